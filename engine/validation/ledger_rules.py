"""Typing rules: updates and interfaces."""

from privity.engine.identifiers import Identifier
from privity.engine.lf import expressions as e
from privity.engine.lf import types as t
from privity.engine.lf.stable import stable_id
from privity.engine.validation.context import Context, Rule, member
from privity.engine.validation.errors import Invalid
from privity.engine.validation.normal_types import Normal


def _update(context: Context, result: Normal) -> Normal:
    return context.types.builtin(t.UPDATE, result)


def _pure(context: Context, expr: e.Pure | e.Embed) -> Normal:
    type_ = context.type(expr.type)
    update = _update(context, type_)
    context.check(expr.expr, type_ if isinstance(expr, e.Pure) else update)
    return update


def _block(context: Context, expr: e.Block) -> Normal:
    shadowed = []
    for binding in expr.bindings:
        type_ = context.type(binding.type)
        context.check(binding.bound, _update(context, type_))
        shadowed.append(context.bind(binding.name, type_))
    result = context.infer(expr.body)
    context.unbind(shadowed)
    if result.left is not context.types.builtin(t.UPDATE):
        raise context.mismatch(result, "an update")
    return result


def _try_catch(context: Context, expr: e.TryCatch) -> Normal:
    update = _update(context, context.type(expr.type))
    context.check(expr.body, update)
    exception = (expr.binder, context.types.builtin(t.ANY_EXCEPTION))
    context.check_under([exception], expr.handler, context.types.builtin(t.OPTIONAL, update))
    return update


def _time(context: Context, expr: e.GetTime | e.LedgerTimeLT) -> Normal:
    timestamp = context.types.builtin(t.TIMESTAMP)
    if isinstance(expr, e.GetTime):
        return _update(context, timestamp)
    context.check(expr.time, timestamp)
    return _update(context, context.types.builtin(t.BOOL))


def _target(
    context: Context, expr: e.Create | e.Fetch | e.CreateInterface | e.FetchInterface
) -> Identifier:
    if isinstance(expr, e.Create | e.Fetch):
        context.template(expr.template)
        return expr.template
    context.interface(expr.interface)
    return expr.interface


def _create(context: Context, expr: e.Create | e.CreateInterface) -> Normal:
    target = _target(context, expr)
    context.check(expr.arg, context.types.data(target))
    return _update(context, context.contract_id(target))


def _fetch(context: Context, expr: e.Fetch | e.FetchInterface) -> Normal:
    target = _target(context, expr)
    context.check(expr.contract_id, context.contract_id(target))
    return _update(context, context.types.data(target))


def _key_type(context: Context, template: Identifier) -> Normal:
    key = context.template(template).key
    if key is None:
        raise Invalid(f"the template {template} has no key")
    return context.kinding.closed(key.type)


def _exercise(context: Context, expr: e.Exercise | e.ExerciseInterface | e.ExerciseByKey) -> Normal:
    if isinstance(expr, e.ExerciseInterface):
        target, choices = expr.interface, context.interface(expr.interface).choices
    else:
        target, choices = expr.template, context.template(expr.template).choices
    choice = member(choices, expr.choice, "choice", target)
    if isinstance(expr, e.ExerciseByKey):
        context.check(expr.key, _key_type(context, target))
    else:
        context.check(expr.contract_id, context.contract_id(target))
    context.check(expr.arg, context.kinding.closed(choice.arg_type))
    return _update(context, context.kinding.closed(choice.return_type))


def _by_key(context: Context, expr: e.FetchByKey | e.QueryNByKey) -> Normal:
    types, key = context.types, _key_type(context, expr.template)
    pair = stable_id("DA.Types", "Tuple2")
    found = types.data(pair, context.contract_id(expr.template), types.data(expr.template))
    if isinstance(expr, e.FetchByKey):
        return types.function(key, _update(context, found))
    several = types.builtin(t.OPTIONAL, types.builtin(t.LIST, found))
    return types.function(types.builtin(t.INT64), types.function(key, _update(context, several)))


def _upcast(context: Context, expr: e.ToInterface | e.ToRequiredInterface) -> Normal:
    wide, narrow = _cast_ends(context, expr)
    context.check(expr.expr, context.types.data(narrow))
    return context.types.data(wide)


_Downcast = (
    e.FromInterface
    | e.UnsafeFromInterface
    | e.FromRequiredInterface
    | e.UnsafeFromRequiredInterface
)


def _downcast(context: Context, expr: _Downcast) -> Normal:
    wide, narrow = _cast_ends(context, expr)
    context.check(expr.expr, context.types.data(wide))
    if isinstance(expr, e.FromInterface | e.FromRequiredInterface):
        return context.types.builtin(t.OPTIONAL, context.types.data(narrow))
    context.check(expr.contract_id, context.contract_id(wide))
    return context.types.data(narrow)


def _cast_ends(
    context: Context, expr: _Downcast | e.ToInterface | e.ToRequiredInterface
) -> tuple[Identifier, Identifier]:
    """An interface, and the template that implements it or the interface that requires it."""
    if isinstance(expr, e.ToInterface | e.FromInterface | e.UnsafeFromInterface):
        context.interface(expr.interface)
        if expr.interface not in context.template(expr.template).implements:
            raise Invalid(f"{expr.template} does not implement {expr.interface}")
        return expr.interface, expr.template
    context.interface(expr.required)
    if expr.required not in context.interface(expr.requiring).requires:
        raise Invalid(f"{expr.requiring} does not require {expr.required}")
    return expr.required, expr.requiring


def _interface_part(
    context: Context,
    expr: e.CallInterface
    | e.ViewInterface
    | e.SignatoryInterface
    | e.ObserverInterface
    | e.InterfaceTemplateTypeRep,
) -> Normal:
    interface = context.interface(expr.interface)
    context.check(expr.expr, context.types.data(expr.interface))
    match expr:
        case e.CallInterface(method=name):
            return context.kinding.closed(member(interface.methods, name, "method", expr.interface))
        case e.ViewInterface():
            return context.kinding.closed(interface.view)
        case e.InterfaceTemplateTypeRep():
            return context.types.builtin(t.TYPE_REP)
    return context.parties()


LEDGER_RULES: dict[type, Rule] = {
    e.Block: _block,
    e.TryCatch: _try_catch,
    **dict.fromkeys((e.Pure, e.Embed), _pure),
    **dict.fromkeys((e.GetTime, e.LedgerTimeLT), _time),
    **dict.fromkeys((e.Create, e.CreateInterface), _create),
    **dict.fromkeys((e.Fetch, e.FetchInterface), _fetch),
    **dict.fromkeys((e.Exercise, e.ExerciseInterface, e.ExerciseByKey), _exercise),
    **dict.fromkeys((e.FetchByKey, e.QueryNByKey), _by_key),
    **dict.fromkeys((e.ToInterface, e.ToRequiredInterface), _upcast),
    **dict.fromkeys((e.FromInterface, e.FromRequiredInterface), _downcast),
    **dict.fromkeys((e.UnsafeFromInterface, e.UnsafeFromRequiredInterface), _downcast),
    **dict.fromkeys(
        (e.CallInterface, e.ViewInterface, e.InterfaceTemplateTypeRep), _interface_part
    ),
    **dict.fromkeys((e.SignatoryInterface, e.ObserverInterface), _interface_part),
}
