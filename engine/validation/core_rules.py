"""Typing rules: literals, variables, functions, polymorphism and `let`."""

from privity.engine.lf import expressions as e
from privity.engine.lf import types as t
from privity.engine.lf.signatures import SIGNATURES
from privity.engine.validation.context import Context, Rule
from privity.engine.validation.errors import Invalid
from privity.engine.validation.normal_types import APPLICATION, ATOM, FORALL, Normal


def _constant(type_: t.TBuiltin) -> Rule:
    return lambda context, _: context.types.builtin(type_)


def _numeric(context: Context, expr: e.NumericLit) -> Normal:
    return context.types.builtin(t.NUMERIC, context.types.make(ATOM, expr.scale))


def _located(context: Context, expr: e.Located) -> Normal:
    try:
        return context.infer(expr.expr)
    except Invalid as fault:
        fault.location = fault.location or expr.location
        raise


def _value(context: Context, expr: e.Val) -> Normal:
    kinding = context.kinding
    return kinding.closed(kinding.packages.value_type(kinding.use(expr.id)))


def _builtin(context: Context, expr: e.Builtin) -> Normal:
    return context.kinding.closed(SIGNATURES[expr.function])


def _application(context: Context, expr: e.App) -> Normal:
    type_ = context.infer(expr.fun)
    for arg in expr.args:
        partial = type_.left
        if not (
            type_.form is APPLICATION
            and partial.form is APPLICATION
            and partial.left is context.types.arrow
        ):
            raise context.mismatch(type_, "a function")
        context.check(arg, partial.right)
        type_ = type_.right
    return type_


def _type_application(context: Context, expr: e.TyApp) -> Normal:
    # One substitution serves a whole chain of applications.
    inner, args = expr.expr, list(reversed(expr.types))
    while isinstance(inner, e.TyApp):
        args += reversed(inner.types)
        inner = inner.expr
    context.types.spend(len(args))
    type_ = context.infer(inner)
    pending: list[Normal] = []
    for arg in reversed(args):
        if type_.form is not FORALL:
            type_, pending = context.types.instantiate(type_, tuple(pending)), []
        if type_.form is not FORALL:
            raise context.mismatch(type_, "a polymorphic type")
        pending.append(context.kinding.check(arg, context.scope, type_.left))
        type_ = type_.right
    return context.types.instantiate(type_, tuple(pending))


def _abstraction(context: Context, expr: e.Abs) -> Normal:
    context.types.spend(len(expr.params))
    params = [(name, context.type(type_)) for name, type_ in expr.params]
    shadowed = [context.bind(name, type_) for name, type_ in params]
    result = context.infer(expr.body)
    context.unbind(shadowed)
    for _, param in reversed(params):
        result = context.types.function(param, result)
    return result


def _type_abstraction(context: Context, expr: e.TyAbs) -> Normal:
    context.types.spend(len(expr.params))
    outer = context.scope
    params = [(name, context.kinding.kind(kind)) for name, kind in expr.params]
    for name, kind in params:
        context.scope = context.scope.extended(name, kind)
    result = context.infer(expr.body)
    context.scope = outer
    for _, kind in reversed(params):
        result = context.types.make(FORALL, kind, result)
    return result


def _let(context: Context, expr: e.Let) -> Normal:
    shadowed = []
    for binding in expr.bindings:
        type_ = context.type(binding.type)
        context.check(binding.bound, type_)
        shadowed.append(context.bind(binding.name, type_))
    result = context.infer(expr.body)
    context.unbind(shadowed)
    return result


CORE_RULES: dict[type, Rule] = {
    e.UnitLit: _constant(t.UNIT),
    e.BoolLit: _constant(t.BOOL),
    e.Int64Lit: _constant(t.INT64),
    e.TextLit: _constant(t.TEXT),
    e.TimestampLit: _constant(t.TIMESTAMP),
    e.DateLit: _constant(t.DATE),
    e.FailureCategoryLit: _constant(t.FAILURE_CATEGORY),
    e.NumericLit: _numeric,
    e.Located: _located,
    e.Var: Context.variable,
    e.Val: _value,
    e.Builtin: _builtin,
    e.App: _application,
    e.TyApp: _type_application,
    e.Abs: _abstraction,
    e.TyAbs: _type_abstraction,
    e.Let: _let,
}
