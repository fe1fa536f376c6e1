"""Groups a flat chain of operators by precedence and associativity."""

from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeVar

from privity.compiler.exports import Fixity
from privity.compiler.rename.scope import Scope
from privity.compiler.syntax import tree

T = TypeVar("T")

CONS_FIXITY = Fixity("right", 5)
_MINUS_FIXITY = Fixity("left", 6)


class Operand(NamedTuple, Generic[T]):
    value: T
    negate: Callable[[T], T] | None = None  # Set if a minus sign stands before the operand.


def associate(
    scope: Scope,
    operands: Sequence[Operand[T]],
    operators: Sequence[tuple[tree.Identifier, Fixity]],
    combine: Callable[[tree.Identifier, T, T], T],
) -> T:
    values: list[T] = []
    pending: list[tuple[tree.Identifier | Callable[[T], T], Fixity]] = []

    def reduce() -> None:
        action, right = pending.pop()[0], values.pop()
        if isinstance(action, tree.Identifier):
            values.append(combine(action, values.pop(), right))
        else:
            values.append(action(right))

    for index, operand in enumerate(operands):
        if operand.negate:
            pending.append((operand.negate, _MINUS_FIXITY))
        values.append(operand.value)
        if index < len(operators):
            while pending and _binds_first(scope, *pending[-1], *operators[index]):
                reduce()
            pending.append(operators[index])
    while pending:
        reduce()
    return values[0]


def _binds_first(
    scope: Scope, earlier: object, left: Fixity, later: tree.Identifier, right: Fixity
) -> bool:
    if left.precedence != right.precedence:
        return left.precedence > right.precedence
    if left.associativity != right.associativity or left.associativity == "none":
        first = earlier if isinstance(earlier, tree.Identifier) else "-"
        message = f"`{first}` and `{later}` have the same precedence and do not associate"
        scope.error(later.span, message, hint="add parentheses")
    return left.associativity != "right"
