"""Administrative normal form: what both the CEK machine and the fast path run.

Every lambda is lifted to a `Code`, whose body is a chain of instructions. An instruction reads
slots, writes its result to the slot `target`, and goes on to `next`; the last one's result is
that of the chain. A call's slots are its arguments, then `Code.locals`, then the closure itself,
so the values that the closure captured have negative numbers.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from inspect import isgeneratorfunction
from typing import Any, Final, TypeAlias

from msgspec import Struct

from privity.engine.failures import LimitExceeded, Position
from privity.engine.identifiers import Identifier
from privity.engine.runtime.data import UNIT, Datum, Thrown
from privity.engine.runtime.run import MAX_STACK_FRAMES, Operation, Run

# Longer calls and lambdas are split, so that each `Code` has a short table of entries.
MAX_ARITY: Final = 8
UNSET: Final[Any] = object()

Slot: TypeAlias = int


class Instruction(Struct, kw_only=True, eq=False):
    target: Slot = 0
    next: "Instruction | None" = None
    position: Position | None = None


class Move(Instruction):
    source: Slot


class Load(Instruction):
    definition: "Global"


class Pack(Instruction):
    """Builds a tuple."""

    items: Sequence[Slot]


class Project(Instruction):
    """Reads a tuple by index, or a struct by name."""

    source: Slot
    key: int | str


class Close(Instruction):
    code: "Code"
    captured: Sequence[Slot]


class Call(Instruction):
    function: Slot
    arguments: Sequence[Slot]


class Primitive(Instruction):
    """Calls `function(run, argument, ...)`."""

    function: Callable[..., Datum]
    arguments: Sequence[Slot]


class Perform(Instruction):
    """Runs the operation `function(run, argument, ...)` to its end."""

    function: Callable[..., Operation[Datum]]
    arguments: Sequence[Slot]


class If(Instruction):
    """Takes `then` for True, for a list with a head and for Some."""

    condition: Slot
    then: Instruction
    otherwise: Instruction


class Switch(Instruction):
    rank: Slot
    branches: Mapping[int, Instruction]
    otherwise: Instruction


def _link_and_enter(run: Run, function: Datum, *arguments: Datum) -> Datum:
    run.program.link(function[0])
    return function[0].entries[len(arguments)](run, function, *arguments)


_UNLINKED: Final = (_link_and_enter,) * (MAX_ARITY + 1)


class Code(Struct, eq=False):
    """`locals` holds the constants, and UNSET elsewhere. Entering the body takes `cost` steps.

    On the fast path, `entries[n](run, closure, argument, ...)` applies it to n arguments.
    """

    arity: int
    body: Instruction
    locals: list[Datum] = []
    captured_count: int = 0
    cost: int = 1
    entries: Sequence[Callable[..., Datum]] = _UNLINKED


@cache
def partial_code(held: int, missing: int) -> Code:
    """The code of `[code, function, held argument, ...]`, which waits for the other arguments."""
    body = Call(-held - 1, (*range(-held, 0), *range(missing)))
    return Code(missing, body, captured_count=held + 1, cost=0)


def invoke(function: Callable[..., Datum], arguments: Sequence[Slot]) -> Instruction:
    """The instruction that calls Python code, whether that is a primitive or an operation."""
    return (Perform if isgeneratorfunction(function) else Primitive)(function, arguments)


def native(arity: int, function: Callable[..., Datum]) -> Datum:
    """A Daml function that calls `function(run, argument, ...)`."""
    return [Code(arity, invoke(function, range(arity)))]


class Global:
    """A top-level value. It is lowered and evaluated on first use, once for all runs."""

    __slots__ = ("id", "value")

    def __init__(self, identifier: Identifier) -> None:
        self.id = identifier
        self.value: Datum = UNSET

    def evaluate(self, run: Run) -> Operation[Datum]:
        """Whether this has to run depends on a node's past, so it has limits of its own."""
        if self in run.failed:
            raise Thrown(run.failed[self])
        if self in run.evaluating:
            raise LimitExceeded(f"the value of {self.id} depends on itself")
        thunk = run.program.thunk(self.id)
        steps_left, stack_limit = run.steps_left, run.stack_limit
        run.steps_left, run.stack_limit = run.budget, len(run.stack) + MAX_STACK_FRAMES
        run.evaluating.add(self)
        try:
            self.value = yield thunk, UNIT
        except Thrown as thrown:
            run.failed[self] = thrown.exception
        run.steps_left, run.stack_limit = steps_left, stack_limit
        if self in run.failed:
            raise Thrown(run.failed[self])
        return self.value
