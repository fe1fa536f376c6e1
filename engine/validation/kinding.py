"""Checks the kinds of types, and brings them into normal form."""

from collections.abc import Iterable
from typing import NamedTuple

from privity.engine.identifiers import Identifier, PackageId
from privity.engine.lf import definitions as d
from privity.engine.lf import types as t
from privity.engine.lf.signatures import KINDS
from privity.engine.packages import Packages
from privity.engine.validation.errors import Invalid
from privity.engine.validation.normal_types import (
    ATOM,
    FORALL,
    KIND_ARROW,
    VARIABLE,
    Normal,
    NormalTypes,
    show,
)


def distinct(what: str, names: Iterable[str]) -> None:
    seen: set[str] = set()
    for name in names:
        if name in seen:
            raise Invalid(f"the {what} {name} is declared twice")
        seen.add(name)


class Scope:
    """The type variables in reach. Equal scopes are shared, and remember what they resolved."""

    def __init__(self, parent: "Scope | None" = None, binder: tuple[str, Normal] | None = None):
        self.parent, self.binder = parent, binder
        self.depth: int = parent.depth + 1 if parent else 0
        # By `id`, as comparing types could take exponential time. The entry keeps the id in use.
        self.resolved: dict[int, tuple[Normal, Normal, t.Type]] = {}
        self._children: dict[tuple[str, Normal], Scope] = {}

    def extended(self, name: str, kind: Normal) -> "Scope":
        if (name, kind) not in self._children:
            self._children[name, kind] = Scope(self, (name, kind))
        return self._children[name, kind]

    def binders(self) -> list[tuple[str, Normal]]:
        """Outermost first."""
        found, scope = [], self
        while scope.parent and scope.binder:
            found.append(scope.binder)
            scope = scope.parent
        return found[::-1]


class Synonym(NamedTuple):
    kinds: tuple[Normal, ...]
    body: Normal


class Kinding:
    """Serves the check of one package, and notes which modules its definitions use."""

    def __init__(self, packages: Packages, steps: int) -> None:
        self.packages = packages
        self.types = NormalTypes(steps)
        self.top = Scope()
        self.used: set[tuple[PackageId, str]] = set()
        self._kinds: dict[int, tuple[Normal, t.Kind]] = {}
        self._synonyms: dict[Identifier, Synonym | None] = {}
        self._members: dict[Identifier, dict[str, Normal]] = {}

    def start_module(self) -> None:
        """Forget resolved types, which would hide the next module's use of other modules."""
        self.top, self.used = Scope(), set()

    def use(self, identifier: Identifier) -> Identifier:
        self.used.add(identifier[:2])
        return identifier

    def kind(self, kind: t.Kind) -> Normal:
        if not isinstance(kind, t.KArrow):
            return self.types.star if isinstance(kind, t.KStar) else self.types.nat
        if id(kind) not in self._kinds:
            if isinstance(kind.result, t.KNat):
                raise Invalid("the kind nat stands to the right of an arrow")
            arrow = self.types.make(KIND_ARROW, self.kind(kind.param), self.kind(kind.result))
            self._kinds[id(kind)] = arrow, kind
        return self._kinds[id(kind)][0]

    def scope_of(self, params: tuple[tuple[str, t.Kind], ...]) -> Scope:
        distinct("type parameter", (name for name, _ in params))
        scope = self.top
        for name, kind in params:
            scope = scope.extended(name, self.kind(kind))
        return scope

    def check(self, type_: t.Type, scope: Scope, kind: Normal) -> Normal:
        normal, found, _ = scope.resolved.get(id(type_)) or self._resolve(type_, scope)
        if found is not kind:
            shown = show(normal, [name for name, _ in scope.binders()])
            raise Invalid(f"{shown} has the kind {show(found)}, where {show(kind)} is expected")
        return normal

    def closed(self, type_: t.Type) -> Normal:
        return self.check(type_, self.top, self.types.star)

    def arguments(
        self, owner: Identifier, args: tuple[t.Type, ...], kinds: tuple[Normal, ...], scope: Scope
    ) -> tuple[Normal, ...]:
        if len(args) != len(kinds):
            raise Invalid(f"{owner} takes {len(kinds)} type arguments, but is given {len(args)}")
        self.types.spend(len(args))
        return tuple([self.check(arg, scope, kind) for arg, kind in zip(args, kinds, strict=True)])

    def data_type(self, identifier: Identifier) -> d.DataType:
        return self.packages.data_type(self.use(identifier))

    def members(self, identifier: Identifier) -> dict[str, Normal]:
        """The fields or constructors of a data type, under the binders of its parameters."""
        if identifier not in self._members:
            definition, star = self.data_type(identifier), self.types.star
            scope = self.scope_of(definition.params)
            members = members_of(definition.shape)
            distinct("field or constructor", (name for name, _ in members))
            self._members[identifier] = {
                name: self.check(type_, scope, star) for name, type_ in members
            }
        return self._members[identifier]

    def synonym(self, identifier: Identifier) -> Synonym:
        definition = self.packages.synonym(self.use(identifier))
        if identifier not in self._synonyms:
            self._synonyms[identifier] = None
            body = self.check(definition.type, self.scope_of(definition.params), self.types.star)
            kinds = tuple(self.kind(kind) for _, kind in definition.params)
            self._synonyms[identifier] = Synonym(kinds, body)
        synonym = self._synonyms[identifier]
        if synonym is None:
            raise Invalid(f"the type synonym {identifier} is defined by means of itself")
        return synonym

    def _resolve(self, type_: t.Type, scope: Scope) -> tuple[Normal, Normal, t.Type]:
        self.types.spend()
        normal, kind = self._infer(type_, scope)
        resolved = scope.resolved[id(type_)] = normal, kind, type_
        return resolved

    def _infer(self, type_: t.Type, scope: Scope) -> tuple[Normal, Normal]:
        types = self.types
        match type_:
            case t.TApp(fun, arg):
                head, kind, _ = scope.resolved.get(id(fun)) or self._resolve(fun, scope)
                if kind.form is not KIND_ARROW:
                    raise Invalid(f"{show(head)} takes no further type argument")
                return types.apply(head, self.check(arg, scope, kind.left)), kind.right
            case t.TBuiltin():
                return types.builtin(type_), self.kind(KINDS[type_])
            case t.TCon(identifier):
                kind, params = types.star, self.data_type(identifier).params
                types.spend(len(params))
                for _, param in reversed(params):
                    kind = types.make(KIND_ARROW, self.kind(param), kind)
                return types.data(identifier), kind
            case t.TVar(name):
                return self._variable(name, scope)
            case t.TNat(scale):
                return types.make(ATOM, scale), types.nat
            case t.TSyn(identifier, args):
                kinds, expansion = self.synonym(identifier)
                checked = self.arguments(identifier, args, kinds, scope)
                return types.instantiate(expansion, checked), types.star
            case t.TForall(name, binder_kind, body):
                kind = self.kind(binder_kind)
                inner = self.check(body, scope.extended(name, kind), types.star)
                return types.make(FORALL, kind, inner), types.star
            case t.TStruct(fields):
                members = [(name, self.check(field, scope, types.star)) for name, field in fields]
                return types.struct(members), types.star

    def _variable(self, name: str, scope: Scope) -> tuple[Normal, Normal]:
        self.types.spend(scope.depth // 16)
        for index, (bound, kind) in enumerate(reversed(scope.binders())):
            if bound == name:
                return self.types.make(VARIABLE, index), kind
        raise Invalid(f"the type variable {name} is not in scope")


def members_of(shape: d.DataShape) -> tuple[tuple[str, t.Type], ...]:
    """An enum's constructors count as taking Unit."""
    match shape:
        case d.Record(members) | d.Variant(members):
            return members
        case d.Enumeration(constructors):
            return tuple((constructor, t.UNIT) for constructor in constructors)
    return ()
