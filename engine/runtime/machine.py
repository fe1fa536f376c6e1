"""The CEK machine: the reference for what the normal form means.

Control is an instruction, the environment is a list of slots, and the continuation is
`run.stack`, on the heap, so that recursion is as deep as its limit allows. A frame is one of:

    (instruction, slots)    store the result in the instruction's target, and go on
    [argument, ...]         apply the result to these
    an operation            send it the result
"""

from types import GeneratorType
from typing import Final, TypeAlias

from privity.engine.failures import LimitExceeded, Position
from privity.engine.identifiers import PackageId
from privity.engine.runtime import normal_form as n
from privity.engine.runtime.data import Datum, Thrown
from privity.engine.runtime.run import MAX_STACK_FRAMES, Operation, Run

# A traced run keeps the frames of tail calls, but only this many, so that loops still work.
_TRACED_FRAMES: Final = 1000

# An instruction and its slots, or None and a result for the topmost frame.
_State: TypeAlias = tuple[n.Instruction | None, Datum]


class Trace:
    """Where a run has been, for the diagnosis of its failure."""

    def __init__(self) -> None:
        self._latest: dict[PackageId, Position] = {}
        self._at_throw: tuple[tuple[Position, ...], tuple[Position, ...]] | None = None
        self._thrown: object = None

    def reach(self, position: Position) -> None:
        self._latest.pop(position.definition.package_id, None)
        self._latest[position.definition.package_id] = position

    def throw(self, run: Run, thrown: Thrown) -> None:
        if thrown.exception is not self._thrown:
            self._at_throw = self.positions(run, None)
            self._thrown = thrown.exception

    def positions(
        self, run: Run, exception: object
    ) -> tuple[tuple[Position, ...], tuple[Position, ...]]:
        """The stack and the recent positions: now, or when `exception` was thrown."""
        if self._at_throw and exception is self._thrown:
            return self._at_throw
        stack: list[Position] = []
        for frame in reversed(run.stack[-_TRACED_FRAMES:]):
            if type(frame) is tuple and frame[0].position and [frame[0].position] != stack[-1:]:
                stack.append(frame[0].position)
        return tuple(stack), tuple(reversed(self._latest.values()))


def execute(run: Run, operation: Operation[Datum], trace: Trace | None = None) -> Datum:
    run.stack.append(operation)
    state: _State = None, None
    thrown: Thrown | None = None
    while True:
        try:
            if thrown is not None:
                state = _resume(run, run.stack.pop(), None, thrown)
            return _run(run, state, trace)
        except Thrown as error:
            thrown = error.with_traceback(None)
        if trace:
            trace.throw(run, thrown)
        while run.stack and type(run.stack[-1]) is not GeneratorType:
            run.stack.pop()
        if not run.stack:
            raise thrown


def _run(run: Run, state: _State, trace: Trace | None) -> Datum:
    stack = run.stack
    while True:
        control, value = state
        if control is not None:
            state = _evaluate(run, control, value, trace)
        elif not stack:
            return value
        elif type(frame := stack.pop()) is tuple:
            instruction, slots = frame
            if instruction.next is not None:
                slots[instruction.target] = value
                state = instruction.next, slots
        elif type(frame) is list:
            state = _apply(run, value, frame)
        else:
            state = _resume(run, frame, value, None)


def _evaluate(run: Run, control: Datum, slots: list[Datum], trace: Trace | None) -> _State:
    """Run a chain until it ends or hands control elsewhere."""
    while True:
        if trace and control.position:
            trace.reach(control.position)
        kind = type(control)
        if kind is n.Project:
            value = slots[control.source][control.key]
        elif kind is n.Load and control.definition.value is not n.UNSET:
            value = control.definition.value
        elif kind is n.Primitive:
            value = control.function(run, *map(slots.__getitem__, control.arguments))
        elif kind is n.Pack:
            value = tuple(map(slots.__getitem__, control.items))
        elif kind is n.Close:
            value = [control.code, *map(slots.__getitem__, control.captured)]
        elif kind is n.Move:
            value = slots[control.source]
        else:
            if control.next is not None or (trace and len(run.stack) < _TRACED_FRAMES):
                run.stack.append((control, slots))
            if kind is n.Call:
                arguments = [*map(slots.__getitem__, control.arguments)]
                return _apply(run, slots[control.function], arguments)
            if kind is n.If:
                return (control.then if slots[control.condition] else control.otherwise), slots
            if kind is n.Switch:
                return control.branches.get(slots[control.rank], control.otherwise), slots
            if kind is n.Load:
                return _resume(run, control.definition.evaluate(run), None, None)
            operation = control.function(run, *map(slots.__getitem__, control.arguments))
            return _resume(run, operation, None, None)
        if control.next is None:
            return None, value
        slots[control.target] = value
        control = control.next


def _apply(run: Run, function: Datum, arguments: list[Datum]) -> _State:
    code: n.Code = function[0]
    missing = code.arity - len(arguments)
    if missing > 0:
        return None, [n.partial_code(len(arguments), missing), function, *arguments]
    if missing < 0:
        run.stack.append(arguments[missing:])
        arguments = arguments[:missing]
    run.charge(code.cost)
    if len(run.stack) > run.stack_limit:
        raise LimitExceeded(f"recursion is more than {MAX_STACK_FRAMES} frames deep")
    # Unlike a display with stars, a sum has no spare room, which counts in a deep recursion.
    return code.body, arguments + code.locals + function


def _resume(run: Run, operation: Operation[Datum], value: Datum, thrown: Thrown | None) -> _State:
    try:
        function, *arguments = operation.throw(thrown) if thrown else operation.send(value)
    except StopIteration as finished:
        return None, finished.value
    run.stack.append(operation)
    return _apply(run, function, arguments)
