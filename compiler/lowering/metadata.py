"""What Daml-LF cannot say of a module, encoded in the types of dummy values.

The encoding is the official compiler's, so `privity.compiler.foreign` reads both alike.
"""

from collections.abc import Iterable, Iterator, Sequence

from privity.compiler.exports import Entity, Exports
from privity.compiler.lowering import terms
from privity.compiler.lowering.environment import Environment, binders
from privity.compiler.names import Name
from privity.compiler.typed.interface import Class, ModuleTypes
from privity.compiler.typed.types import STANDARD_LIBRARY
from privity.engine.lf import definitions as d
from privity.engine.lf import expressions as e
from privity.engine.lf import types as t
from privity.engine.lf.names import escape

ASSOCIATIVITIES = {"left": "L", "right": "R", "none": "N"}


def describe_module(
    environment: Environment,
    module: ModuleTypes,
    exports: Exports,
    imports: Sequence[tuple[str, str]],
) -> Iterator[d.ValueDefinition]:
    description = _Description(environment, module)
    for name, type_ in description.entries(exports):
        yield d.ValueDefinition(escape(name), type_, terms.abort(type_, "undefined"))
    yield description.imports(imports, exports)


def _tagged(tag: str, content: t.Type = t.UNIT) -> t.Type:
    return t.TStruct(((escape(tag), content),))


def _sequence(items: Iterable[t.Type]) -> t.Type:
    fields = tuple((f"_{index}", item) for index, item in enumerate(items, 1))
    return t.TStruct(fields) if fields else t.UNIT


def _occurrence(entity: Entity, text: str) -> t.Type:
    is_constructor = entity.sort in ("constructor", "pattern")
    namespace = "TcClsName" if entity.is_type else "DataName" if is_constructor else "VarName"
    return _sequence([_tagged(namespace), _tagged(text)])


class _Description:
    def __init__(self, environment: Environment, module: ModuleTypes) -> None:
        self._environment, self._module = environment, module

    def imports(self, imports: Sequence[tuple[str, str]], exports: Exports) -> d.ValueDefinition:
        """It refers to each package that the metadata mentions, so that the DAR must hold them."""
        imported = sorted({each for each in imports if each[0] != STANDARD_LIBRARY})
        type_ = _sequence(_sequence(self._place(Name(*each, ""))) for each in imported)
        value = terms.abort(type_, "undefined")
        mentioned = dict(sorted({*imported, *(entity.target[:2] for entity in exports)}))
        for package, module in mentioned.items():
            identifier = self._environment.identifier(Name(package, module, "$$imports"))
            if identifier.package_id != d.SELF and (other := self._environment.value(identifier)):
                value = terms.let(terms.IGNORED, other.type, e.Val(identifier), value)
        return d.ValueDefinition(escape("$$imports"), type_, value)

    def entries(self, exports: Exports) -> Iterator[tuple[str, t.Type]]:
        for class_ in self._module.classes.values():
            yield from _describe_class(class_)
        for instance in self._module.instances:
            if instance.overlap != "none":
                yield f"$$om{instance.name.text}", _tagged(instance.overlap.upper())
        for name, pattern in self._module.patterns.items():
            if pattern.labels is not None:
                fields = [
                    Entity(each, "value", pattern.name._replace(text=each))
                    for each in pattern.labels
                ]
                yield f"$mfields{name}", _sequence(map(self._qualified, fields))
        own = [entity for entity in exports if self._is_own(entity.target)]
        for index, (entity, fixity) in enumerate(
            (each, each.fixity) for each in own if each.fixity
        ):
            direction = _tagged(ASSOCIATIVITIES[fixity.associativity])
            encoded = _sequence([_tagged(f"_{fixity.precedence}"), direction])
            yield f"$$fixity{index}", _sequence([_occurrence(entity, entity.spelling), encoded])
        if self._environment.key == STANDARD_LIBRARY:
            # Nobody imports the library from its Daml-LF: only its classes are looked at.
            return
        yield "$$explicitExports", t.UNIT
        for index, encoded in enumerate(self._exports(own)):
            yield f"$$explicitExport{index}", encoded
        others = [entity for entity in exports if not self._is_own(entity.target)]
        for index, encoded in enumerate(self._exports(others)):
            yield f"$$export{index}", encoded

    def _is_own(self, name: Name) -> bool:
        return (name.package, name.module) == (self._module.package, self._module.module)

    def _place(self, name: Name) -> list[t.Type]:
        package_id = self._environment.package_id(name.package)
        package = t.UNIT if package_id == d.SELF else _tagged(package_id)
        return [package, _sequence(map(_tagged, name.module.split(".")))]

    def _qualified(self, entity: Entity) -> t.Type:
        return _sequence([*self._place(entity.target), _occurrence(entity, entity.target.text)])

    def _exports(self, entities: list[Entity]) -> Iterator[t.Type]:
        """A type or a class goes together with its constructors, fields or methods."""
        families: dict[Name, list[Entity]] = {each.target: [] for each in entities if each.is_type}
        for entity in entities:
            if entity.is_type or _is_generated(entity):
                continue
            if entity.parent in families:
                families[entity.parent].append(entity)
            else:
                tag = "ExportInfoPattern" if entity.sort == "pattern" else "ExportInfoVal"
                yield _tagged(tag, _sequence([self._qualified(entity)]))
        for name, members in families.items():
            pieces = [self._qualified(each) for each in members if each.sort != "field"]
            fields = [
                _sequence([_tagged(each.spelling), _tagged("True"), self._qualified(each)])
                for each in members
                if each.sort == "field"
            ]
            head = self._qualified(Entity(name.text, "type", name))
            yield _tagged("ExportInfoTC", _sequence([head, _sequence(pieces), _sequence(fields)]))


def _is_generated(entity: Entity) -> bool:
    return entity.spelling.startswith("$") and entity.spelling[1:2].isalpha()


def _describe_class(class_: Class) -> Iterator[tuple[str, t.Type]]:
    names = [name for name, _ in binders(class_.parameters)]

    def variables(positions: Iterable[int]) -> t.Type:
        return _sequence(t.TVar(names[position]) for position in positions)

    if class_.dependencies:
        arrows = (t.function(*map(variables, sides)) for sides in class_.dependencies)
        quantified = t.forall([(name, t.STAR) for name in names], _sequence(arrows))
        yield f"$$fd{class_.name.text}", quantified
    if class_.minimal is not None:
        options = (
            _tagged("And", _sequence(_tagged("Var", _tagged(method)) for method in option))
            for option in class_.minimal
        )
        yield f"$$minimal{class_.name.text}", _tagged("Or", _sequence(options))
