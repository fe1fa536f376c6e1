"""Calls that the compiler itself gives a meaning to: lazy operators, and actions in `Update`."""

from collections.abc import Callable
from typing import NamedTuple

from privity.compiler.desugar.interfaces import MAKE_METHOD, MAKE_VIEW
from privity.compiler.desugar.writer import library
from privity.compiler.lowering import terms
from privity.compiler.lowering.dictionaries import select
from privity.compiler.lowering.environment import Environment
from privity.compiler.names import Name
from privity.engine.lf import expressions as e
from privity.engine.lf import types as t

_PRELUDE = "DA.Internal.Prelude"


class Call(NamedTuple):
    """The arguments of a call. For a method, the first ones are its class's and its dictionary."""

    environment: Environment
    types: tuple[t.Type, ...]
    values: list[e.Expr]


def _pure(call: Call, type_: t.Type, value: e.Expr) -> e.Expr:
    if call.types[0] == t.UPDATE:
        return e.Pure(type_, value)
    pure = select(call.environment, "m_pure", call.values[0])
    return terms.apply(terms.instantiate(pure, [type_]), [value])


def _bind(call: Call, continuation: e.Expr) -> e.Expr:
    dictionary, action, _ = call.values
    if call.types[0] == t.UPDATE and isinstance(continuation, e.Abs):
        return terms.bind(*continuation.params[0], action, continuation.body)
    bind = select(call.environment, "m_>>=", dictionary)
    return terms.apply(terms.instantiate(bind, call.types[1:]), [action, continuation])


def _return(call: Call) -> e.Expr:
    type_, (_, value) = call.types[1], call.values
    return _pure(call, type_, value)


def _then(call: Call) -> e.Expr:
    """The second action is not even evaluated until the first has run."""
    return _bind(call, e.Abs(((terms.IGNORED, call.types[1]),), call.values[2]))


def _when(call: Call) -> e.Expr:
    return terms.choose(call.values[1], call.values[2], _pure(call, t.UNIT, terms.UNIT))


def _unless(call: Call) -> e.Expr:
    return terms.choose(call.values[1], _pure(call, t.UNIT, terms.UNIT), call.values[2])


# Each with the number of values that it needs. Given fewer, it is an ordinary function.
SPECIAL_CALLS: dict[Name, tuple[int, Callable[[Call], e.Expr]]] = {
    library("GHC.Classes", "&&"): (
        2,
        lambda call: terms.choose(call.values[0], call.values[1], terms.FALSE),
    ),
    library("GHC.Classes", "||"): (
        2,
        lambda call: terms.choose(call.values[0], terms.TRUE, call.values[1]),
    ),
    library("GHC.Classes", "not"): (
        1,
        lambda call: terms.choose(call.values[0], terms.FALSE, terms.TRUE),
    ),
    library("DA.Action", "when"): (3, _when),
    library("DA.Action", "unless"): (3, _unless),
    library(_PRELUDE, "pure"): (2, _return),
    library(_PRELUDE, "return"): (2, _return),
    library(_PRELUDE, ">>="): (3, lambda call: _bind(call, call.values[2])),
    library(_PRELUDE, ">>"): (3, _then),
    MAKE_METHOD: (2, lambda call: call.values[1]),
    MAKE_VIEW: (2, lambda call: call.values[1]),
}
