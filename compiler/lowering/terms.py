"""Builds Daml-LF expressions, and merges nested forms as it goes."""

from collections.abc import Sequence

from privity.engine.lf import expressions as e
from privity.engine.lf import types as t
from privity.engine.lf.builtins import BuiltinFunction
from privity.engine.lf.stable import stable_id

UNIT = e.UnitLit()
TRUE = e.BoolLit(True)
FALSE = e.BoolLit(False)
IGNORED = "_"
PRIMITIVE_PARAMETER = "$$p"
"""The prefix of a primitive's parameters. No other variable has it."""


def apply(function: e.Expr, arguments: Sequence[e.Expr]) -> e.Expr:
    if not arguments:
        return function
    if isinstance(function, e.App):
        return apply(function.fun, (*function.args, *arguments))
    if isinstance(function, e.Abs) and len(function.params) <= len(arguments):
        # No argument can mention a parameter: each variable of a definition has its own name.
        body = function.body
        for (name, type_), argument in reversed(
            list(zip(function.params, arguments, strict=False))
        ):
            body = let(name, type_, argument, body)
        return apply(body, arguments[len(function.params) :])
    return e.App(function, tuple(arguments))


def instantiate(function: e.Expr, arguments: Sequence[t.Type]) -> e.Expr:
    if not arguments:
        return function
    if isinstance(function, e.TyApp):
        return e.TyApp(function.expr, (*function.types, *arguments))
    return e.TyApp(function, tuple(arguments))


def function(parameters: Sequence[tuple[str, t.Type]], body: e.Expr) -> e.Expr:
    if not parameters:
        return body
    if isinstance(body, e.Abs):
        return e.Abs((*parameters, *body.params), body.body)
    return e.Abs(tuple(parameters), body)


def generalize(parameters: Sequence[tuple[str, t.Kind]], body: e.Expr) -> e.Expr:
    return e.TyAbs(tuple(parameters), body) if parameters else body


def delay(body: e.Expr) -> e.Expr:
    return e.Abs(((IGNORED, t.UNIT),), body)


def let(name: str, type_: t.Type, value: e.Expr, body: e.Expr) -> e.Expr:
    binding = e.Binding(name, type_, value)
    if isinstance(body, e.Let):
        return e.Let((binding, *body.bindings), body.body)
    return e.Let((binding,), body)


def bind(name: str, type_: t.Type, update: e.Expr, body: e.Expr) -> e.Expr:
    binding = e.Binding(name, type_, update)
    if isinstance(body, e.Block):
        return e.Block((binding, *body.bindings), body.body)
    return e.Block((binding,), body)


def choose(condition: e.Expr, then: e.Expr, otherwise: e.Expr) -> e.Expr:
    return e.Case(
        condition, (e.Alternative(e.PBool(True), then), e.Alternative(e.PBool(False), otherwise))
    )


def equal(type_: t.Type, left: e.Expr, right: e.Expr) -> e.Expr:
    return e.App(e.TyApp(e.Builtin(BuiltinFunction.EQUAL), (type_,)), (left, right))


def throw(result: t.Type, exception: str, message: e.Expr) -> e.Expr:
    """Throw one of the library's own exceptions, such as `GeneralError`."""
    identifier = stable_id(f"DA.Exception.{exception}", exception)
    return e.Throw(result, t.TCon(identifier), e.RecCon(identifier, (), (("message", message),)))


def abort(result: t.Type, message: str) -> e.Expr:
    """Fail in a way that no handler can catch."""
    return e.App(e.TyApp(e.Builtin(BuiltinFunction.ERROR), (result,)), (e.TextLit(message),))


def split_function(type_: t.Type) -> tuple[list[t.Type], t.Type]:
    """The parameters of a function type, and its final result."""
    parameters = []
    while isinstance(type_, t.TApp) and isinstance(type_.fun, t.TApp) and type_.fun.fun == t.ARROW:
        parameters.append(type_.fun.arg)
        type_ = type_.arg
    return parameters, type_
