"""Kinds that are not known yet, and what they become once a declaration has been read."""

from collections.abc import Sequence

from privity.compiler.inference.unification import resolve, split_function
from privity.compiler.typed import types as t


def unknown_kind() -> t.Type:
    return t.Unknown(t.STAR, 0)


def settle_kind(kind: t.Type) -> t.Type:
    """The kind as inferred, with `*` wherever nothing decided it."""
    kind = resolve(kind)
    if type(kind) is t.Unknown:
        kind.solution = t.STAR
        return t.STAR
    if parts := split_function(kind):
        return t.Con(t.ARROW, (settle_kind(parts[0]), settle_kind(parts[1])))
    return kind


def settle_variables(variables: Sequence[t.Var]) -> tuple[t.Var, ...]:
    return tuple([t.Var(each.name, settle_kind(each.kind), each.level) for each in variables])


def settle_kinds(type_: t.Type) -> t.Type:
    """The type, with the kinds of its variables settled."""
    if type(type_) is t.Con:
        return t.Con(type_.name, _settle_all(type_.arguments)) if type_.arguments else type_
    match type_:
        case t.Var():
            return settle_variables([type_])[0]
        case t.App(function, argument):
            return t.App(settle_kinds(function), settle_kinds(argument))
        case t.Alias(name, arguments, expansion):
            return t.Alias(name, _settle_all(arguments), settle_kinds(expansion))
        case t.Forall(variables, context, body):
            return t.Forall(settle_variables(variables), _settle_all(context), settle_kinds(body))
        case t.Unknown():
            type_.kind = settle_kind(type_.kind)
    return type_


def _settle_all(types: Sequence[t.Type]) -> tuple[t.Type, ...]:
    return tuple([settle_kinds(each) for each in types])
