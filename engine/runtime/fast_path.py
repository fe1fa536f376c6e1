"""The fast path: each `Code` becomes a Python function when it is first called.

It charges the steps that the CEK machine charges, in the same order, and shares its builtins and
operations. It recurses on Python's stack; when that runs out, the engine starts again on the CEK
machine. The source written here holds only fixed words and numbers: every name, text and
constant of a package reaches it as an object in the function's globals.
"""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, Final

from privity.engine.runtime import machine
from privity.engine.runtime import normal_form as n
from privity.engine.runtime.builtins import comparisons, integers
from privity.engine.runtime.data import Datum, Thrown
from privity.engine.runtime.run import Operation, Run
from privity.engine.values import MAX_INT64, MIN_INT64

_ARITHMETIC: Final[dict[object, str]] = {
    integers.add: "+",
    integers.subtract: "-",
    integers.multiply: "*",
}
_COMPARISONS: Final[dict[object, str]] = {
    comparisons.equal: "==",
    comparisons.less: "<",
    comparisons.less_or_equal: "<=",
    comparisons.greater: ">",
    comparisons.greater_or_equal: ">=",
}


def execute(run: Run, operation: Operation[Datum]) -> Datum:
    try:
        call = next(operation)
        while True:
            entry = call[0][0].entries[len(call) - 1]
            try:
                # Unlike a starred call, these two do not deepen the C stack.
                if len(call) == 2:
                    result = entry(run, call[0], call[1])
                elif len(call) == 3:
                    result = entry(run, call[0], call[1], call[2])
                else:
                    result = entry(run, *call)
            except Thrown as thrown:
                call = operation.throw(thrown)
            else:
                call = operation.send(result)
    except StopIteration as finished:
        return finished.value


def link(code: n.Code) -> None:
    entries = list(_adapters(code.arity))
    entries[code.arity] = _Writer(code).function()
    code.entries = entries


@cache
def _adapters(arity: int) -> list[Callable[..., Datum]]:
    """The entries for too few and too many arguments. The other two are placeholders."""
    adapters = []
    for count in range(n.MAX_ARITY + 1):
        names = [f"a{index}" for index in range(count)]
        lines = [f"def entry(run, f, {', '.join(names)}):"]
        if count <= arity:
            lines.append(f" return [partial, f, {', '.join(names)}]")
        else:
            lines.append(f" f = {_call('f', names[:arity])}")
            lines.append(f" return {_call('f', names[arity:])}")
        adapters.append(_define(lines, {"partial": n.partial_code(count, arity - count)}))
    return adapters


def _call(function: str, arguments: list[str]) -> str:
    return f"{function}[0].entries[{len(arguments)}](run, {function}, {', '.join(arguments)})"


def _define(lines: Iterable[str], objects: dict[str, Any]) -> Callable[..., Datum]:
    exec(compile("\n".join(lines), "<daml>", "exec"), objects)
    entry: Callable[..., Datum] = objects["entry"]
    return entry


class _Writer:
    """Writes one function. A destination is the variable to assign, or None to return."""

    def __init__(self, code: n.Code) -> None:
        self._code = code
        self._objects: dict[str, Any] = {"UNSET": n.UNSET, "execute": execute}
        self._lines: list[str] = []
        self._itself: set[n.Slot] = set()
        self._parameters = ", ".join(self._names(range(code.arity)))

    def function(self) -> Callable[..., Datum]:
        code = self._code
        self._lines.append(f"def entry(run, closure, {self._parameters}):")
        if code.captured_count:
            self._line(1, f"_, {', '.join(self._names(range(-code.captured_count, 0)))} = closure")
        self._line(1, "while True:")
        if code.cost:
            self._line(2, f"run.steps_left = left = run.steps_left - {code.cost:d}")
            self._line(2, "if left < 0: raise run.exhausted()")
        self._chain(2, code.body, None)
        return _define(self._lines, self._objects)

    def _chain(self, depth: int, control: n.Instruction | None, destination: str | None) -> None:
        while control is not None:
            target = self._name(control.target) if control.next else destination
            if isinstance(control, (n.If, n.Switch)):
                self._branches(depth, control, target)
                if target is None:
                    # Every other branch has returned, so a long chain of tests stays flat.
                    control = control.otherwise
                    continue
                self._line(depth, "else:")
                self._chain(depth + 1, control.otherwise, target)
            elif target is None and isinstance(control, n.Call) and self._is_loop(control):
                self._line(depth, f"{self._parameters} = {self._list(control.arguments)}")
                self._line(depth, "continue")
            else:
                value = self._expression(control)
                self._line(depth, f"{target} = {value}" if target else f"return {value}")
            control = control.next

    def _branches(self, depth: int, control: n.If | n.Switch, destination: str | None) -> None:
        if isinstance(control, n.If):
            tests = [(self._name(control.condition), control.then)]
        else:
            rank = self._name(control.rank)
            tests = [(f"{rank} == {key:d}", body) for key, body in control.branches.items()]
        for index, (test, body) in enumerate(tests):
            self._line(depth, f"{'elif' if index and destination else 'if'} {test}:")
            self._chain(depth + 1, body, destination)

    def _is_loop(self, call: n.Call) -> bool:
        return call.function in self._itself and len(call.arguments) == self._code.arity

    def _expression(self, control: n.Instruction) -> str:
        match control:
            case n.Call():
                return _call(self._name(control.function), self._names(control.arguments))
            case n.Load():
                return self._load(control)
            case n.Project(source=source, key=key):
                index = f"{key:d}" if isinstance(key, int) else self._object(key)
                return f"{self._name(source)}[{index}]"
            case n.Pack(items=items):
                return f"({self._list(items)},)" if items else "()"
            case n.Close(code=code, captured=captured):
                return f"[{self._object(code)}, {self._list(captured)}]"
            case n.Move(source=source):
                return self._name(source)
            case n.Primitive():
                return self._primitive(control)
            case n.Perform(function=function, arguments=arguments):
                return f"execute(run, {self._object(function)}(run, {self._list(arguments)}))"
        raise TypeError(f"{type(control).__name__} is not an expression")

    def _load(self, load: n.Load) -> str:
        value = load.definition.value
        if value is n.UNSET:
            cell = self._object(load.definition)
            # It runs once, which the machine does sooner than Python compiles it.
            evaluate = f"{self._object(machine.execute)}(run, {cell}.evaluate(run))"
            return f"known if (known := {cell}.value) is not UNSET else {evaluate}"
        if type(value) is list and value[0] is self._code and not self._code.captured_count:
            self._itself.add(load.target)
        return self._object(value)

    def _primitive(self, primitive: n.Primitive) -> str:
        """A call, behind a short cut where the operands are plain integers."""
        names = self._names(primitive.arguments)
        call = f"{self._object(primitive.function)}(run, {', '.join(names)})"
        if operator := _ARITHMETIC.get(primitive.function):
            exact = f"(exact := {names[0]} {operator} {names[1]})"
            return f"exact if {MIN_INT64} <= {exact} <= {MAX_INT64} else {call}"
        if operator := _COMPARISONS.get(primitive.function):
            return f"{names[0]} {operator} {names[1]} if type({names[0]}) is int else {call}"
        return call

    def _line(self, depth: int, text: str) -> None:
        self._lines.append(" " * depth + text)

    def _object(self, value: object) -> str:
        name = f"k{len(self._objects)}"
        self._objects[name] = value
        return name

    def _name(self, slot: n.Slot) -> str:
        index = slot - self._code.arity
        if index >= 0 and self._code.locals[index] is not n.UNSET:
            return self._object(self._code.locals[index])
        return f"v{slot:d}" if slot >= 0 else f"c{-slot:d}"

    def _names(self, slots: Iterable[n.Slot]) -> list[str]:
        return [self._name(slot) for slot in slots]

    def _list(self, slots: Iterable[n.Slot]) -> str:
        return ", ".join(self._names(slots))
