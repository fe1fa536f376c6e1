"""Typing rules: building data and taking it apart, Any and exceptions."""

from typing import get_args

from privity.engine.identifiers import Identifier
from privity.engine.lf import definitions as d
from privity.engine.lf import expressions as e
from privity.engine.lf import types as t
from privity.engine.validation.context import Context, Rule, member
from privity.engine.validation.errors import Invalid
from privity.engine.validation.normal_types import STRUCT, Normal


class _Applied:
    """A data type of the expected shape, applied to its arguments."""

    def __init__(
        self, context: Context, tycon: Identifier, args: tuple[t.Type, ...], shape: type
    ) -> None:
        kinding = context.kinding
        definition = kinding.data_type(tycon)
        if not isinstance(definition.shape, shape):
            raise Invalid(f"{tycon} is no {shape.__name__.lower()}")
        kinds = tuple(kinding.kind(kind) for _, kind in definition.params)
        self._types, self._tycon = context.types, tycon
        self._args = kinding.arguments(tycon, args, kinds, context.scope)
        self.members = kinding.members(tycon)
        self.type = context.types.data(tycon, *self._args)

    def member(self, name: str) -> Normal:
        generic = member(self.members, name, "field or constructor", self._tycon)
        return self._types.instantiate(generic, self._args)


def _record(context: Context, expr: e.RecCon | e.RecProj | e.RecUpd) -> Normal:
    record = _Applied(context, expr.tycon, expr.type_args, d.Record)
    if isinstance(expr, e.RecCon):
        if [name for name, _ in expr.fields] != list(record.members):
            raise Invalid(f"{expr.tycon} needs the fields {list(record.members)}, in that order")
        for name, value in expr.fields:
            context.check(value, record.member(name))
        return record.type
    context.check(expr.record, record.type)
    if isinstance(expr, e.RecProj):
        return record.member(expr.field)
    context.check(expr.value, record.member(expr.field))
    return record.type


def _variant(context: Context, expr: e.VariantCon) -> Normal:
    variant = _Applied(context, expr.tycon, expr.type_args, d.Variant)
    context.check(expr.arg, variant.member(expr.constructor))
    return variant.type


def _enum(context: Context, expr: e.EnumCon) -> Normal:
    enum = _Applied(context, expr.tycon, (), d.Enumeration)
    enum.member(expr.constructor)
    return enum.type


def _struct(context: Context, expr: e.StructCon) -> Normal:
    return context.types.struct([(name, context.infer(value)) for name, value in expr.fields])


def _struct_field(context: Context, expr: e.StructProj | e.StructUpd) -> Normal:
    struct = context.infer(expr.struct)
    if struct.form is not STRUCT or expr.field not in struct.left:
        raise context.mismatch(struct, f"a struct with the field {expr.field}")
    context.types.spend(len(struct.left) // 16)
    field: Normal = struct.right[struct.left.index(expr.field)]
    if isinstance(expr, e.StructProj):
        return field
    context.check(expr.value, field)
    return struct


def _list(context: Context, expr: e.Nil | e.Cons) -> Normal:
    element = context.type(expr.type)
    result = context.types.builtin(t.LIST, element)
    if isinstance(expr, e.Cons):
        for item in expr.front:
            context.check(item, element)
        context.check(expr.tail, result)
    return result


def _optional(context: Context, expr: e.OptionalNone | e.OptionalSome) -> Normal:
    element = context.type(expr.type)
    if isinstance(expr, e.OptionalSome):
        context.check(expr.value, element)
    return context.types.builtin(t.OPTIONAL, element)


def _case(context: Context, expr: e.Case) -> Normal:
    scrutinee = context.infer(expr.scrutinee)
    result, covered = None, set()
    for alternative in expr.alternatives:
        constructor, binders = _pattern(context, alternative.pattern, scrutinee)
        covered.add(constructor)
        shadowed = [context.bind(name, type_) for name, type_ in binders]
        if result is None:
            result = context.infer(alternative.body)
        else:
            context.check(alternative.body, result)
        context.unbind(shadowed)
    if result is None:
        raise Invalid("a case has no alternatives")
    if None not in covered:
        missing = [name for name in _constructors(context, scrutinee) if name not in covered]
        if missing:
            raise Invalid(f"a case of {context.show(scrutinee)} does not cover {missing[0]}")
    return result


_BUILTIN_CONSTRUCTORS = {
    t.UNIT.name: ("()",),
    t.BOOL.name: ("False", "True"),
    t.LIST.name: ("[]", "::"),
    t.OPTIONAL.name: ("None", "Some"),
}


def _constructors(context: Context, matched: Normal) -> tuple[str, ...]:
    head = matched.spine()[0].left
    return _BUILTIN_CONSTRUCTORS.get(head) or tuple(context.kinding.members(head))


def _pattern(
    context: Context, pattern: e.Pattern, scrutinee: Normal
) -> tuple[str | None, list[tuple[str, Normal]]]:
    """The constructor that the pattern covers (None for all), and the variables that it binds."""
    head, args = scrutinee.spine()
    match pattern, head.left:
        case e.PDefault(), _:
            return None, []
        case e.PUnit(), t.UNIT.name:
            return "()", []
        case e.PBool(value), t.BOOL.name:
            return str(value), []
        case e.PNil(), t.LIST.name:
            return "[]", []
        case e.PCons(first, rest), t.LIST.name:
            if first == rest:
                raise Invalid(f"a pattern binds {first} twice")
            return "::", [(first, args[0]), (rest, scrutinee)]
        case e.PNone(), t.OPTIONAL.name:
            return "None", []
        case e.PSome(binder), t.OPTIONAL.name:
            return "Some", [(binder, args[0])]
        case e.PEnum(tycon, constructor), _ if head is context.types.data(tycon):
            _Applied(context, tycon, (), d.Enumeration).member(constructor)
            return constructor, []
        case e.PVariant(tycon, constructor, binder), _ if head is context.types.data(tycon):
            if isinstance(context.kinding.data_type(tycon).shape, d.Variant):
                generic = member(context.kinding.members(tycon), constructor, "constructor", tycon)
                return constructor, [(binder, context.types.instantiate(generic, args))]
    raise Invalid(f"the pattern {pattern} cannot match a value of {context.show(scrutinee)}")


def _tagged_type(context: Context, type_: t.Type, *, thrown: bool) -> Normal:
    """A type that a value carries at run time."""
    normal = context.type(type_)
    if not isinstance(type_, t.TCon):
        raise context.mismatch(normal, "a data type without parameters")
    if thrown:
        context.kinding.packages.exception(type_.id)
    return normal


def _dynamic(context: Context, expr: e.DynamicExpr) -> Normal:
    if isinstance(expr, e.Throw):
        context.check(expr.expr, _tagged_type(context, expr.exception_type, thrown=True))
        return context.type(expr.return_type)
    thrown = isinstance(expr, e.ToAnyException | e.FromAnyException)
    type_ = _tagged_type(context, expr.type, thrown=thrown)
    if isinstance(expr, e.TypeRep):
        return context.types.builtin(t.TYPE_REP)
    box = context.types.builtin(t.ANY_EXCEPTION if thrown else t.ANY)
    if isinstance(expr, e.ToAny | e.ToAnyException):
        context.check(expr.expr, type_)
        return box
    context.check(expr.expr, box)
    return context.types.builtin(t.OPTIONAL, type_)


DATA_RULES: dict[type, Rule] = {
    **dict.fromkeys((e.RecCon, e.RecProj, e.RecUpd), _record),
    e.VariantCon: _variant,
    e.EnumCon: _enum,
    e.StructCon: _struct,
    **dict.fromkeys((e.StructProj, e.StructUpd), _struct_field),
    **dict.fromkeys((e.Nil, e.Cons), _list),
    **dict.fromkeys((e.OptionalNone, e.OptionalSome), _optional),
    e.Case: _case,
    **dict.fromkeys(get_args(e.DynamicExpr), _dynamic),
}
