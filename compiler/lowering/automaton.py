"""A match as a backtracking automaton: each clause stands in it once, so its size is linear."""

from __future__ import annotations

from collections.abc import Callable

from msgspec import Struct

from privity.compiler.lowering import terms
from privity.engine.lf import expressions as e
from privity.engine.lf import types as t


class Done(Struct):
    value: e.Expr


class Fail(Struct):
    """Go on with the second part of the nearest `Try` around."""


class Bind(Struct):
    name: str
    type: t.Type
    value: e.Expr
    then: Step


class Switch(Struct):
    scrutinee: e.Expr
    branches: list[tuple[e.Pattern, Step]]


class Try(Struct):
    first: Step
    second: Step


Step = Done | Fail | Bind | Switch | Try
FAIL = Fail()


def only_if(condition: e.Expr, then: Step) -> Step:
    if condition == terms.TRUE:
        return then
    return Switch(condition, [(e.PBool(True), then), (e.PBool(False), FAIL)])


def in_turn(steps: list[Step]) -> Step:
    result = steps[-1] if steps else FAIL
    for step in reversed(steps[:-1]):
        result = Try(step, result)
    return result


def failures(step: Step) -> int:
    """In how many places the step gives up."""
    match step:
        case Done():
            return 0
        case Fail():
            return 1
        case Bind():
            return failures(step.then)
        case Switch():
            return sum(failures(branch) for _, branch in step.branches)
        case Try():
            return failures(step.second) if failures(step.first) else 0


def emit(step: Step, failure: e.Expr, result: t.Type, fresh: Callable[[str], str]) -> e.Expr:
    """The code of the automaton, which has the type `result` and ends in `failure` if it fails."""
    match step:
        case Done():
            return step.value
        case Fail():
            return failure
        case Bind():
            then = emit(step.then, failure, result, fresh)
            return terms.let(step.name, step.type, step.value, then)
        case Switch():
            alternatives = [
                e.Alternative(pattern, emit(branch, failure, result, fresh))
                for pattern, branch in step.branches
            ]
            return e.Case(step.scrutinee, tuple(alternatives))
        case Try():
            uses = failures(step.first)
            second = emit(step.second, failure, result, fresh) if uses else failure
            if uses <= 1 or _is_small(second):
                return emit(step.first, second, result, fresh)
            name = fresh("$else")
            first = emit(step.first, e.App(e.Var(name), (terms.UNIT,)), result, fresh)
            return terms.let(name, t.function(t.UNIT, result), terms.delay(second), first)


def _is_small(expr: e.Expr) -> bool:
    if isinstance(expr, e.App):
        return isinstance(expr.fun, e.Var) and expr.args == (terms.UNIT,)
    return isinstance(expr, e.Var | e.BoolLit | e.EnumCon)
