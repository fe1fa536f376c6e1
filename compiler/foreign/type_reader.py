"""Reads Daml-LF types back as Daml's."""

from collections.abc import Iterable, Mapping
from functools import reduce

from privity.compiler.foreign.naming import Naming
from privity.compiler.lowering.adapters import VOID
from privity.compiler.lowering.builtin_types import BUILTIN_TYPES
from privity.compiler.names import Name
from privity.compiler.typed import types
from privity.compiler.typed.types import Type
from privity.engine.lf import types as t
from privity.engine.lf.names import unescape
from privity.engine.lf.stable import stable_id

Variables = Mapping[str, types.Var]

_BUILTIN_NAMES = {builtin: name for name, builtin in BUILTIN_TYPES.items()}
_PROMOTED_TEXT = t.TCon(stable_id("DA.Internal.PromotedText", "PromotedText"))


class Inexpressible(Exception):
    """Daml has no such type, so what has it cannot be imported."""


class TypeReader:
    """Remembers in `mentioned` the module of each type and class that it has come across."""

    def __init__(self, naming: Naming) -> None:
        self._naming = naming
        self.mentioned: set[tuple[str, str]] = set()

    def read(self, type_: t.Type, variables: Variables) -> Type:
        binders = []
        while isinstance(type_, t.TForall):
            binders.append((type_.var, type_.kind))
            type_ = type_.body
        bound = read_binders(binders)
        if bound:
            variables = {**variables, **bound}
        context = []
        head, arguments = t.spine(type_)
        while head == t.ARROW and len(arguments) == 2 and is_constraint(arguments[0]):
            context.append(self.read(arguments[0], variables))
            type_ = arguments[1]
            head, arguments = t.spine(type_)
        if bound or context:
            return types.Forall(tuple(bound.values()), tuple(context), self.read(type_, variables))
        match head, arguments:
            case t.TCon(), [t.TStruct([(label, _)])] if head == _PROMOTED_TEXT:
                return types.Symbol(unescape(label)[1:])
        return reduce(types.apply, self.read_all(arguments, variables), self._head(head, variables))

    def read_all(self, items: Iterable[t.Type], variables: Variables) -> tuple[Type, ...]:
        return tuple([self.read(item, variables) for item in items])

    def _head(self, head: t.Type, variables: Variables) -> Type:
        match head:
            case t.TBuiltin() if head in _BUILTIN_NAMES:
                return types.Con(_BUILTIN_NAMES[head])
            case t.TCon() if head == VOID:
                return types.UNIT
            case t.TCon(identifier):
                return self._mention(self._naming.name(identifier))
            case t.TVar(name) if name in variables:
                return variables[name]
            case t.TNat(value):
                return types.Nat(value)
            case t.TSyn(identifier, arguments):
                name_ = self._naming.class_name(identifier)
                return self._mention(name_, self.read_all(arguments, variables))
            case t.TStruct(fields) if is_constraint(head):
                return types.Con(types.CONSTRAINTS, self.read_all(numbered(fields), variables))
        raise Inexpressible

    def _mention(self, name: Name, arguments: tuple[Type, ...] = ()) -> Type:
        self.mentioned.add((name.package, name.module))
        return types.Con(name, arguments)


def is_constraint(type_: t.Type) -> bool:
    """Only classes become synonyms in the types of values; tuples of them become structs."""
    if isinstance(type_, t.TStruct):
        return all(label.startswith("s_") and is_constraint(each) for label, each in type_.fields)
    return isinstance(type_, t.TSyn)


def numbered(fields: Iterable[tuple[str, t.Type]]) -> list[t.Type]:
    """The types of fields such as `_1`, `_2` ... `_10`, in the order of their numbers."""
    return [type_ for _, type_ in sorted(fields, key=lambda field: (len(field[0]), field[0]))]


def read_binders(binders: Iterable[tuple[str, t.Kind]]) -> dict[str, types.Var]:
    return {name: types.Var(unescape(name), read_kind(kind)) for name, kind in binders}


def read_kind(kind: t.Kind) -> Type:
    if isinstance(kind, t.KArrow):
        return types.function_type([read_kind(kind.param)], read_kind(kind.result))
    return types.NAT_KIND if kind == t.NAT else types.STAR
