"""What lowering knows of the package under construction and of its dependencies."""

from collections.abc import Iterable, Mapping

from privity.compiler.diagnostics import Span
from privity.compiler.lowering.builtin_types import BUILTIN_TYPES
from privity.compiler.lowering.substitution import substitute
from privity.compiler.names import Name
from privity.compiler.typed import types
from privity.compiler.typed.types import STANDARD_LIBRARY, Type
from privity.engine.identifiers import Identifier, PackageId
from privity.engine.lf import definitions as d
from privity.engine.lf import expressions as e
from privity.engine.lf import types as t
from privity.engine.lf.names import escape
from privity.engine.lf.stable import STABLE_PACKAGE_IDS, stable_id
from privity.engine.packages import Packages


class Environment:
    """One for each package that is built.

    `package_ids` gives the id behind a package key; a key that it lacks is itself an id. No type
    of a `utility` package is serializable, which exempts the package from upgrade checks.
    """

    def __init__(
        self,
        key: str,
        language_version: d.LanguageVersion,
        packages: Packages,
        package_ids: Mapping[str, PackageId],
        utility: bool = False,
    ) -> None:
        self.key = key
        self.language_version = language_version
        self.utility = utility
        self.modules: dict[str, d.Module] = {}
        self._packages = packages
        self._package_ids = {**package_ids, key: d.SELF}
        self._types: dict[Type, t.Type] = {}
        self._identifiers: dict[Name, Identifier] = {}

    def package_id(self, key: str) -> PackageId:
        return self._package_ids.get(key, key)

    def identifier(self, name: Name) -> Identifier:
        """Where a value or a class is defined."""
        found = self._identifiers.get(name)
        if found is None:
            module = escape_dotted(name.module)
            found = Identifier(self.package_id(name.package), module, escape(name.text))
            self._identifiers[name] = found
        return found

    def data_identifier(self, name: Name) -> Identifier:
        """Where a data type is defined: many of the library's are in stable packages."""
        if name.package == STANDARD_LIBRARY:
            if size := types.tuple_size(name):
                return stable_id("DA.Types", f"Tuple{size}")
            if is_stable(name):
                return stable_id(name.module, name.text)
        return self.identifier(name)

    def module_of(self, identifier: Identifier) -> d.Module | None:
        if identifier.package_id == d.SELF:
            return self.modules.get(identifier.module)
        return self._packages.get(identifier.package_id).modules.get(identifier.module)

    def data_type(self, identifier: Identifier) -> d.DataType | None:
        module = self.module_of(identifier)
        return module.data_types.get(identifier.name) if module else None

    def value(self, identifier: Identifier) -> d.ValueDefinition | None:
        module = self.module_of(identifier)
        return module.values.get(identifier.name) if module else None

    def is_interface(self, identifier: Identifier) -> bool:
        data = self.data_type(identifier)
        return data is not None and isinstance(data.shape, d.InterfaceType)

    def expand(self, type_: t.Type) -> t.Type:
        """The struct behind a class; any other type as it is."""
        if isinstance(type_, t.TSyn) and (module := self.module_of(type_.id)):
            synonym = module.synonyms[type_.id.name]
            names = (name for name, _ in synonym.params)
            return substitute(synonym.type, dict(zip(names, type_.args, strict=True)))
        return type_

    def type(self, type_: Type) -> t.Type:
        found = self._types.get(type_)
        if found is None:
            found = self._types[type_] = self._lower_type(type_)
        return found

    def type_arguments(self, arguments: Iterable[Type]) -> tuple[t.Type, ...]:
        return tuple([self.type(argument) for argument in arguments])

    def _lower_type(self, type_: Type) -> t.Type:
        match type_:
            case types.Con():
                return self._lower_constructor(type_)
            case types.Var():
                return t.TVar(escape(type_.name))
            case types.App():
                return t.TApp(self.type(type_.function), self.type(type_.argument))
            case types.Forall():
                body = t.function(*self.type_arguments(type_.context), self.type(type_.body))
                return t.forall(binders(type_.variables), body)
            case types.Nat():
                return t.TNat(type_.value)
            case types.Symbol():
                text = t.TStruct(((escape(f"_{type_.text}"), t.UNIT),))
                return t.TApp(t.TCon(stable_id("DA.Internal.PromotedText", "PromotedText")), text)
            case types.Alias():
                return self.type(type_.expansion)
        raise ValueError("a type that inference left open has reached lowering")

    def _lower_constructor(self, type_: types.Con) -> t.Type:
        name, arguments = type_.name, self.type_arguments(type_.arguments)
        if name in BUILTIN_TYPES:
            return t.apply(BUILTIN_TYPES[name], *arguments)
        if name == types.CONSTRAINTS:
            fields = tuple((f"s_{index}", each) for index, each in enumerate(arguments, 1))
            return t.TStruct(fields) if fields else t.UNIT
        identifier = self.data_identifier(name)
        module = self.module_of(identifier)
        if module is not None and identifier.name in module.synonyms:
            return t.TSyn(identifier, arguments)
        return t.apply(t.TCon(identifier), *arguments)


def is_stable(name: Name) -> bool:
    """Whether a stable package defines the type of this name."""
    if name.package != STANDARD_LIBRARY or name.module not in STABLE_PACKAGE_IDS:
        return False
    return name.module != "GHC.Types" or name.text == "Ordering"


def escape_dotted(module: str) -> str:
    return ".".join(map(escape, module.split(".")))


def lower_kind(kind: Type) -> t.Kind:
    """Constraints and type-level strings are ordinary types in Daml-LF."""
    if kind == types.NAT_KIND:
        return t.NAT
    if isinstance(kind, types.Con) and kind.name == types.ARROW:
        return t.KArrow(lower_kind(kind.arguments[0]), lower_kind(kind.arguments[1]))
    return t.STAR


def binders(variables: Iterable[types.Var]) -> tuple[tuple[str, t.Kind], ...]:
    return tuple([(escape(variable.name), lower_kind(variable.kind)) for variable in variables])


def location(module: str, span: Span) -> e.Location | None:
    if not span.line:
        return None
    return e.Location(
        d.SELF, module, span.line - 1, span.column - 1, span.end_line - 1, span.end_column - 1
    )
