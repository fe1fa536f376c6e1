"""Relates the standard library that another compiler put in a DAR to ours."""

from collections.abc import Hashable, Mapping

from privity.compiler.names import Name
from privity.compiler.typed import types
from privity.compiler.typed.types import STANDARD_LIBRARY
from privity.engine.identifiers import Identifier, PackageId
from privity.engine.lf import types as t
from privity.engine.lf.names import escape, unescape
from privity.engine.lf.stable import STABLE_MODULES
from privity.engine.packages import Packages

LIBRARY_PACKAGE_NAMES = ("daml-prim", "daml-stdlib")
_CALL_STACK = ("GHC.Stack.Types", "CallStack")


class Naming:
    """Gives the definitions of compiled packages the names by which the compiler knows them."""

    def __init__(self, packages: Packages, package_ids: Mapping[str, PackageId]) -> None:
        self.packages = packages
        self._library_id = package_ids[STANDARD_LIBRARY]
        self._keys = {package_id: key for key, package_id in package_ids.items()}
        self._layouts: dict[tuple[Identifier, bool], Hashable] = {}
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
            merged = self._is_like_ours(identifier, any_stack=False)
            ours = identifier._replace(package_id=self._library_id)
            self._classes[identifier] = self.name(ours if merged else identifier)
        return self._classes[identifier]

    def is_twin(self, class_name: Name) -> bool:
        """Whether another library's class differs from ours in nothing but its `CallStack`."""
        if class_name.package == STANDARD_LIBRARY:
            return False
        identifier = Identifier(class_name.package, class_name.module, escape(class_name.text))
        return self._is_like_ours(identifier, any_stack=True)

    def _is_like_ours(self, identifier: Identifier, any_stack: bool) -> bool:
        if not self.is_library(identifier.package_id):
            return False
        ours = self._layout(identifier._replace(package_id=self._library_id), any_stack)
        return ours is not None and ours == self._layout(identifier, any_stack)

    def _layout(self, identifier: Identifier, any_stack: bool) -> Hashable:
        """The same for classes that differ only in their variables' names or methods' order."""

        def canonical(type_: t.Type, bound: tuple[str, ...]) -> Hashable:
            match type_:
                case t.TVar(name):
                    return bound.index(name) if name in bound else name
                case t.TApp(function, argument):
                    return canonical(function, bound), canonical(argument, bound)
                case t.TForall(name, kind, body):
                    return "forall", kind, canonical(body, (name, *bound))
                case t.TSyn(class_, arguments):
                    applied = tuple(canonical(argument, bound) for argument in arguments)
                    return "class", self._layout(class_, any_stack), applied
                case t.TStruct(fields):
                    return frozenset((label, canonical(each, bound)) for label, each in fields)
                case t.TCon(data) if any_stack and data[1:] == _CALL_STACK:
                    return _CALL_STACK
            return type_

        if (identifier, any_stack) not in self._layouts:
            synonym = self.packages.module(identifier).synonyms.get(identifier.name)
            layout = synonym and canonical(t.forall(synonym.params, synonym.type), ())
            self._layouts[identifier, any_stack] = layout
        return self._layouts[identifier, any_stack]
