"""Relates the standard library that another compiler put in a DAR to ours."""

from collections.abc import Hashable, Mapping

from privity.compiler.names import Name
from privity.compiler.typed import types
from privity.compiler.typed.types import STANDARD_LIBRARY
from privity.engine.identifiers import Identifier, PackageId
from privity.engine.lf import definitions as d
from privity.engine.lf import types as t
from privity.engine.lf.names import unescape
from privity.engine.lf.stable import STABLE_MODULES
from privity.engine.packages import Packages

LIBRARY_PACKAGE_NAMES = ("daml-prim", "daml-stdlib")


class Naming:
    """Gives the definitions of compiled packages the names by which the compiler knows them."""

    def __init__(self, packages: Packages, package_ids: Mapping[str, PackageId]) -> None:
        self.packages = packages
        self._library_id = package_ids[STANDARD_LIBRARY]
        self._keys = {package_id: key for key, package_id in package_ids.items()}
        self._layouts: dict[Identifier, Hashable] = {}
        self._classes: dict[Identifier, Name] = {}

    def key(self, package_id: PackageId) -> str:
        if package_id in STABLE_MODULES:
            return STANDARD_LIBRARY
        return self._keys.get(package_id, package_id)

    def is_library(self, package_id: PackageId) -> bool:
        """Whether this is a standard library or part of one, whoever compiled it."""
        if self.key(package_id) == STANDARD_LIBRARY:
            return True
        return (
            package_id in self.packages
            and self.packages.get(package_id).name in LIBRARY_PACKAGE_NAMES
        )

    def name(self, identifier: Identifier) -> Name:
        key, text = self.key(identifier.package_id), unescape(identifier.name)
        if key == STANDARD_LIBRARY and identifier.module == "DA.Types" and text != "Either":
            return types.tuple_name(int(text.removeprefix("Tuple")))
        return Name(key, unescape(identifier.module), text)

    def class_name(self, identifier: Identifier) -> Name:
        """A library's class is ours if it has the same place and its dictionaries the same type."""
        if identifier not in self._classes:
            ours = identifier._replace(package_id=self._library_id)
            merged = (
                self.is_library(identifier.package_id)
                and self._synonym(ours) is not None
                and self._layout(ours) == self._layout(identifier)
            )
            self._classes[identifier] = self.name(ours if merged else identifier)
        return self._classes[identifier]

    def _synonym(self, identifier: Identifier) -> d.TypeSynonym | None:
        module = self.packages.get(identifier.package_id).modules.get(identifier.module)
        return module.synonyms.get(identifier.name) if module else None

    def _layout(self, identifier: Identifier) -> Hashable:
        if identifier not in self._layouts:
            synonym = self._synonym(identifier)
            closed = synonym and t.forall(synonym.params, synonym.type)
            self._layouts[identifier] = closed and self._canonical(closed, ())
        return self._layouts[identifier]

    def _canonical(self, type_: t.Type, bound: tuple[str, ...]) -> Hashable:
        """The same for types that differ only in their variables' names or their fields' order."""
        match type_:
            case t.TVar(name):
                return bound.index(name) if name in bound else name
            case t.TApp(function, argument):
                return self._canonical(function, bound), self._canonical(argument, bound)
            case t.TForall(name, kind, body):
                return "forall", kind, self._canonical(body, (name, *bound))
            case t.TSyn(identifier, arguments):
                applied = tuple(self._canonical(argument, bound) for argument in arguments)
                return "class", self._layout(identifier), applied
            case t.TStruct(fields):
                return frozenset((label, self._canonical(each, bound)) for label, each in fields)
        return type_
