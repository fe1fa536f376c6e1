"""Assembles `Code`: numbers the slots, links the chains, and finds what a lambda captures."""

from collections.abc import Iterable

from privity.engine.failures import Position
from privity.engine.runtime import normal_form as n
from privity.engine.runtime.data import Datum

# A call costs one step, and one more for this many instructions and operands in its body.
_SIZE_PER_STEP = 32


class Operand:
    """A slot of the function being built or of one around it, or else a constant."""

    __slots__ = ("owner", "value")

    def __init__(self, owner: "_Function | None", value: Datum) -> None:
        self.owner = owner
        self.value = value


def constant(value: Datum) -> Operand:
    return Operand(None, value)


class _Function:
    def __init__(self, arity: int) -> None:
        self.arity = arity
        self.locals: list[Datum] = []
        self.captured: dict[Operand, n.Slot] = {}
        self.size = 0

    def new_slot(self, content: Datum) -> n.Slot:
        self.locals.append(content)
        return self.arity + len(self.locals) - 1


class CodeBuilder:
    def __init__(self) -> None:
        self.position: Position | None = None
        self._functions: list[_Function] = []
        self._chains: list[list[n.Instruction]] = []

    def slot(self, operand: Operand) -> n.Slot:
        function = self._functions[-1]
        function.size += 1
        if operand.owner is None:
            return function.new_slot(operand.value)
        if operand.owner is function:
            return int(operand.value)
        return function.captured.setdefault(operand, -1 - len(function.captured))

    def slots(self, operands: Iterable[Operand]) -> tuple[n.Slot, ...]:
        return tuple(self.slot(operand) for operand in operands)

    def emit(self, instruction: n.Instruction) -> Operand:
        function, chain = self._functions[-1], self._chains[-1]
        function.size += 1
        instruction.target = function.new_slot(n.UNSET)
        instruction.position = self.position
        if chain:
            chain[-1].next = instruction
        chain.append(instruction)
        return Operand(function, instruction.target)

    def call(self, function: Operand, *arguments: Operand) -> Operand:
        for start in range(0, len(arguments), n.MAX_ARITY):
            slots = self.slots(arguments[start : start + n.MAX_ARITY])
            function = self.emit(n.Call(self.slot(function), slots))
        return function

    def pack(self, *items: Operand) -> Operand:
        if all(item.owner is None for item in items):
            return constant(tuple(item.value for item in items))
        return self.emit(n.Pack(self.slots(items)))

    def project(self, source: Operand, key: int | str) -> Operand:
        return self.emit(n.Project(self.slot(source), key))

    def begin_chain(self) -> None:
        self._chains.append([])

    def end_chain(self, result: Operand) -> n.Instruction:
        chain = self._chains[-1]
        if not (chain and result.owner is self._functions[-1] and result.value == chain[-1].target):
            self.emit(n.Move(self.slot(result)))
        return self._chains.pop()[0]

    def begin_function(self, arity: int) -> list[Operand]:
        """Returns the parameters."""
        function = _Function(arity)
        self._functions.append(function)
        self.begin_chain()
        return [Operand(function, slot) for slot in range(arity)]

    def end_function(self, result: Operand) -> Operand:
        """Returns the closure, which is a constant if it captures nothing."""
        body = self.end_chain(result)
        function = self._functions.pop()
        cost = 1 + function.size // _SIZE_PER_STEP
        code = n.Code(function.arity, body, function.locals, len(function.captured), cost)
        if not function.captured:
            return constant([code])
        return self.emit(n.Close(code, self.slots(reversed(function.captured))))
