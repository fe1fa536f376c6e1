"""Collects the entities that a module defines."""

from collections.abc import Iterator, Sequence

from privity.compiler.diagnostics import Span
from privity.compiler.exports import Entity, Fixity, Sort, selector_name
from privity.compiler.names import Name
from privity.compiler.rename.scope import Scope
from privity.compiler.syntax import tree


def fixities_of(declarations: Sequence[tree.Declaration]) -> dict[str, Fixity]:
    return {
        operator.text: each.fixity
        for declaration in declarations
        for each in getattr(declaration, "fixities", [declaration])
        if isinstance(each, tree.FixityDeclaration)
        for operator in each.operators
    }


class Definitions:
    """Gathers entities in source order, and refuses a name that is defined twice."""

    def __init__(self, scope: Scope, module: tree.Module) -> None:
        self.scope = scope
        self.entities: list[Entity] = []
        self._fixities = fixities_of(module.declarations)
        self._first: dict[tuple[bool, str], tuple[Entity, Span]] = {}
        self._deprecations = {
            name.text: pragma.text
            for pragma in module.declarations
            if isinstance(pragma, tree.Pragma) and pragma.word != "COMPLETE"
            for name in pragma.names
        }

    def define(
        self,
        name: tree.Identifier,
        sort: Sort,
        parent: Name | None = None,
        labels: Sequence[str] = (),
    ) -> None:
        if name.target is not None:
            return  # Generated: no source text can name it.
        text = selector_name(name.text, parent.text) if parent and sort == "field" else name.text
        fixity, deprecation = self._fixities.get(name.text), self._deprecations.get(name.text, "")
        entity = Entity(
            name.text, sort, self.scope.own(text), parent, tuple(labels), fixity, deprecation
        )
        first, span = self._first.setdefault((entity.is_type, name.text), (entity, name.span))
        if first is not entity and not (sort == "field" and first.sort == "field"):
            earlier, later = sorted([span, name.span])
            note = f"its other definition is on line {earlier.line}"
            self.scope.error(later, f"`{name}` is defined twice in this module", note)
        else:
            self.entities.append(entity)

    def define_declaration(self, declaration: tree.Declaration) -> None:
        """All but pattern bindings, whose variables depend on the constructors in scope."""
        match declaration:
            case tree.FunctionBinding():
                self.define(declaration.name, "value")
            case tree.TypeSynonym():
                self.define(declaration.name, "type")
            case tree.DataDeclaration():
                self._define_data(declaration)
            case tree.ClassDeclaration():
                self.define(declaration.name, "class")
                for signature in declaration.signatures:
                    if not signature.is_default:
                        self.define(signature.name, "method", self.scope.own(declaration.name.text))
            case tree.PatternSynonym():
                fields = declaration.parameters if declaration.is_record else []
                self.define(declaration.name, "pattern", labels=[each.text for each in fields])
                for field in fields:
                    self.define(field, "field", self.scope.own(declaration.name.text))

    def _define_data(self, declaration: tree.DataDeclaration) -> None:
        self.define(declaration.name, "type")
        parent = self.scope.own(declaration.name.text)
        for constructor in declaration.constructors:
            labels = [field.label for field in constructor.fields or ()]
            self.define(constructor.name, "constructor", parent, labels)
        for field in _distinct_fields(declaration):
            self.define(tree.Identifier(field.span, field.label), "field", parent)


def _distinct_fields(declaration: tree.DataDeclaration) -> Iterator[tree.Field]:
    seen = set()
    for constructor in declaration.constructors:
        for field in constructor.fields or ():
            if field.label not in seen:
                seen.add(field.label)
                yield field
