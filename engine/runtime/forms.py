"""The forms of Daml-LF that bind nothing: their operands, and what is done with them."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Final, NamedTuple, TypeAlias

from privity.engine.lf import expressions as e
from privity.engine.lf import types as t
from privity.engine.lf.builtins import FailureCategory
from privity.engine.runtime import dynamic, updates
from privity.engine.runtime import normal_form as n
from privity.engine.runtime.code_builder import CodeBuilder, Operand, constant
from privity.engine.runtime.data import UNIT, Datum, TypeRep
from privity.engine.runtime.run import Run
from privity.errors import Category

if TYPE_CHECKING:
    from privity.engine.runtime.program import Program

# The subexpressions, and how to build the result once they are evaluated.
Form: TypeAlias = tuple[Sequence[e.Expr], Callable[..., Operand]]

_ANY_RANK: Final = -1
_CATEGORIES: Final = {
    FailureCategory.INVALID_INDEPENDENT_OF_SYSTEM_STATE: Category.INVALID_ARGUMENT,
    FailureCategory.INVALID_GIVEN_CURRENT_SYSTEM_STATE_OTHER: Category.FAILED_PRECONDITION,
}


class Update(NamedTuple):
    """The operation takes the constants, the operands, and then `awaited` further arguments."""

    operation: Callable[..., Any]
    constants: Sequence[object] = ()
    operands: Sequence[e.Expr] = ()
    awaited: int = 0


class Branch(NamedTuple):
    """`binders` names parts of the matched tuple, by index."""

    rank: int
    binders: Sequence[tuple[str, int]]
    body: e.Expr


def update(expr: e.Expr) -> Update | None:
    match expr:
        case e.Create(template, argument):
            return Update(updates.create, [template], [argument])
        case e.CreateInterface(_, argument):
            return Update(updates.create_by_interface, [], [argument])
        case e.Fetch(template, contract_id):
            return Update(updates.fetch, [template], [contract_id])
        case e.FetchInterface(interface, contract_id):
            return Update(updates.fetch_by_interface, [interface], [contract_id])
        case e.Exercise(template, choice, contract_id, argument):
            return Update(updates.exercise, [template, choice], [contract_id, argument])
        case e.ExerciseInterface(interface, choice, contract_id, argument):
            operands = [contract_id, argument]
            return Update(updates.exercise_by_interface, [interface, choice], operands)
        case e.ExerciseByKey(template, choice, key, argument):
            return Update(updates.exercise_by_key, [template, choice], [key, argument])
        case e.FetchByKey(template):
            return Update(updates.fetch_by_key, [template], awaited=1)
        case e.QueryNByKey(template):
            return Update(updates.query_by_key, [template], awaited=2)
        case e.GetTime():
            return Update(updates.get_time)
        case e.LedgerTimeLT(time):
            return Update(updates.is_before, [], [time])
    return None


def pure(program: "Program", code: CodeBuilder, expr: e.Expr) -> Form:
    if form := _data(program, code, expr) or _dynamic(code, expr):
        return form
    value = _literal(program, expr)
    return (), lambda: constant(value)


def branches(program: "Program", alternatives: Sequence[e.Alternative]) -> list[Branch]:
    """The alternatives that can be taken. False, nil and None have rank 0; their opposites 1."""
    reachable: dict[int, Branch] = {}
    for alternative in alternatives:
        rank, binders = _pattern(program, alternative.pattern)
        reachable.setdefault(rank, Branch(rank, binders, alternative.body))
        if rank == _ANY_RANK:
            break
    return list(reachable.values())


def _pattern(program: "Program", pattern: e.Pattern) -> tuple[int, list[tuple[str, int]]]:
    match pattern:
        case e.PVariant(tycon, constructor, binder):
            return program.ranks(tycon)[constructor], [(binder, 1)]
        case e.PEnum(tycon, constructor):
            return program.ranks(tycon)[constructor], []
        case e.PBool(value):
            return int(value), []
        case e.PNil() | e.PNone():
            return 0, []
        case e.PCons(head, tail):
            return 1, [(head, 0), (tail, 1)]
        case e.PSome(binder):
            return 1, [(binder, 0)]
    return _ANY_RANK, []


def _literal(program: "Program", expr: e.Expr) -> Datum:
    match expr:
        case e.BoolLit() | e.Int64Lit() | e.TextLit():
            return expr.value
        case e.UnitLit():
            return UNIT
        case e.Nil() | e.OptionalNone():
            return None
        case e.NumericLit(unscaled, scale):
            return unscaled, scale
        case e.TimestampLit(count) | e.DateLit(count):
            return count
        case e.EnumCon(tycon, constructor):
            return program.ranks(tycon)[constructor]
        case e.TypeRep(type_):
            return TypeRep(type_)
        case e.FailureCategoryLit(category):
            return _CATEGORIES[category].value
    raise TypeError(f"{type(expr).__name__} is not an expression")


def _data(program: "Program", code: CodeBuilder, expr: e.Expr) -> Form | None:
    match expr:
        case e.RecCon(fields=fields):
            return [value for _, value in fields], code.pack
        case e.RecProj(tycon, _, field, record):
            return [record], lambda source: code.project(source, program.ranks(tycon)[field])
        case e.RecUpd(tycon, _, field, record, value):
            return [record, value], _invoke(code, _update_record, program.ranks(tycon)[field])
        case e.VariantCon(tycon, _, constructor, value):
            rank = constant(program.ranks(tycon)[constructor])
            return [value], lambda payload: code.pack(rank, payload)
        case e.StructCon(fields):
            layout = sorted((name, index) for index, (name, _) in enumerate(fields))
            return [value for _, value in fields], _invoke(code, _make_struct, layout)
        case e.StructProj(field, struct):
            return [struct], lambda source: code.project(source, field)
        case e.StructUpd(field, struct, value):
            return [struct, value], _invoke(code, _update_struct, field)
        case e.Cons(_, front, tail):
            return [*front, tail], lambda *operands: _cons(code, operands)
        case e.OptionalSome(_, value):
            return [value], code.pack
    return None


def _dynamic(code: CodeBuilder, expr: e.Expr) -> Form | None:
    match expr:
        case e.ToAny(type_, value) | e.ToAnyException(type_, value):
            return [value], _invoke(code, dynamic.to_any, TypeRep(type_))
        case e.FromAny(type_, value) | e.FromAnyException(type_, value):
            return [value], _invoke(code, dynamic.from_any, TypeRep(type_))
        case e.Throw(_, type_, value):
            return [value], _invoke(code, dynamic.throw, TypeRep(type_))
        case e.ToInterface(_, template, value):
            return [value], _invoke(code, dynamic.to_any, TypeRep(t.TCon(template)))
        case e.FromInterface(_, template, value):
            return [value], _invoke(code, dynamic.from_interface, template)
        case e.UnsafeFromInterface(_, template, contract_id, value):
            return [contract_id, value], _invoke(code, dynamic.unsafe_from_interface, template)
        case e.CallInterface(interface, method, value):
            return [value], _dispatch(code, dynamic.method, interface, method)
        case e.ViewInterface(interface, value):
            return [value], _invoke(code, dynamic.view, interface)
        case e.SignatoryInterface(_, value):
            return [value], _dispatch(code, dynamic.signatories)
        case e.ObserverInterface(_, value):
            return [value], _dispatch(code, dynamic.observers)
        case e.InterfaceTemplateTypeRep(_, value):
            return [value], lambda source: code.project(source, 0)
        case e.ToRequiredInterface(_, _, value):
            return [value], lambda operand: operand
        case e.FromRequiredInterface(_, requiring, value):
            return [value], _invoke(code, dynamic.from_required, requiring)
        case e.UnsafeFromRequiredInterface(required, requiring, contract_id, value):
            build = _invoke(code, dynamic.unsafe_from_required, required, requiring)
            return [contract_id, value], build
    return None


def _invoke(
    code: CodeBuilder, function: Callable[..., Datum], *constants: object
) -> Callable[..., Operand]:
    def build(*operands: Operand) -> Operand:
        return code.emit(n.invoke(function, code.slots([*map(constant, constants), *operands])))

    return build


def _dispatch(
    code: CodeBuilder, select: Callable[..., Datum], *constants: object
) -> Callable[..., Operand]:
    """Calls the function that `select` finds for an interface value, on the record inside it."""
    find = _invoke(code, select, *constants)
    return lambda value: code.call(find(value), code.project(value, 1))


def _cons(code: CodeBuilder, operands: Sequence[Operand]) -> Operand:
    cells = operands[-1]
    for head in reversed(operands[:-1]):
        cells = code.pack(head, cells)
    return cells


def _update_record(run: Run, index: int, record: Datum, value: Datum) -> Datum:
    run.charge(len(record) // 16)
    fields = list(record)
    fields[index] = value
    return tuple(fields)


def _make_struct(run: Run, layout: Sequence[tuple[str, int]], *values: Datum) -> Datum:
    return {name: values[index] for name, index in layout}


def _update_struct(run: Run, field: str, struct: Datum, value: Datum) -> Datum:
    run.charge(len(struct) // 16)
    return {**struct, field: value}
