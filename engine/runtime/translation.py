"""Writes a `Code` as a Python function. It can put the body of a known callee in place of a call.

The function charges the steps that the CEK machine charges. It may put a charge off and add it to
the next, but never past anything that can fail or be seen, so a run ends at the same count.
"""

from collections.abc import Callable, Sequence
from typing import Final, TypeAlias

from privity.engine.runtime import normal_form as n
from privity.engine.runtime.builtins import comparisons, containers, integers
from privity.engine.runtime.data import Datum, list_items
from privity.engine.runtime.python_source import Source, Term, listed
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
_FOLDS: Final = (containers.fold_left, containers.fold_right)

# Python compiles at most 20 nested loops and 100 levels of indentation.
_MAX_INDENTATION: Final = 10
_MAX_NESTED_CALLEES: Final = 16
_MAX_CALLEE_COST: Final = 4
_MAX_UNROLLED_ITEMS: Final = 4

# An instruction gives a term, or None if it has written the function's every way out.
_Result: TypeAlias = Term | None


def call_text(function: Term, arguments: Sequence[Term]) -> str:
    name = function.name
    return f"{name}[0].entries[{len(arguments):d}](run, {name}, {listed(arguments)})"


class Translation:
    """`source` knows `execute`, `evaluate` and `UNSET`. Inlined callees may cost `allowance`.

    A method with `tail` set may return from the function; without, it must give a term.
    """

    def __init__(self, code: n.Code, source: Source, allowance: int) -> None:
        self._code = code
        self._source = source
        self._allowance = allowance
        self._parameters = [source.variable() for _ in range(code.arity)]
        self._callees: list[n.Code] = []
        self._steps_owed = 0

    def function(self, prologue: Sequence[str] = ()) -> Callable[..., Datum]:
        code, source = self._code, self._source
        source.begin(f"def entry(run, closure, {listed(self._parameters)})")
        for line in prologue:
            source.line(line)
        captured = [source.variable() for _ in range(code.captured_count)]
        if captured:
            source.line(f"_, {listed(captured)} = closure")
        source.begin("while True")
        self._deliver(self._enter(code, self._parameters, captured, tail=True), None)
        return source.compile()

    def _enter(
        self, code: n.Code, arguments: Sequence[Term], captured: Sequence[Term], tail: bool
    ) -> _Result:
        slots = dict(enumerate([*captured, *arguments], -len(captured)))
        for slot, value in enumerate(code.locals, code.arity):
            if value is not n.UNSET:
                slots[slot] = self._source.constant(value)
        self._steps_owed += code.cost
        self._callees.append(code)
        result = self._chain(code.body, slots, tail)
        self._callees.pop()
        return result

    def _chain(self, control: n.Instruction, slots: dict[n.Slot, Term], tail: bool) -> _Result:
        while True:
            last = tail and control.next is None
            if isinstance(control, (n.If, n.Switch)):
                tests, otherwise = _open_branches(control, slots)
                if last:
                    # Each of these returns, so a long chain of tests stays flat.
                    for test, body in tests:
                        self._branch(f"if {test}", body, slots, None)
                    control = otherwise
                    continue
                result = self._join(tests, otherwise, slots)
            else:
                result = self._instruction(control, slots, last)
            if control.next is None or result is None:
                return result
            slots[control.target] = result
            control = control.next

    def _join(
        self,
        tests: Sequence[tuple[str, n.Instruction]],
        otherwise: n.Instruction,
        slots: dict[n.Slot, Term],
    ) -> _Result:
        if not tests:
            return self._chain(otherwise, slots, tail=False)
        result = self._source.variable()
        for index, (test, body) in enumerate(tests):
            self._branch(f"{'elif' if index else 'if'} {test}", body, slots, result)
        self._branch("else", otherwise, slots, result)
        self._steps_owed = 0
        return result

    def _branch(
        self, header: str, body: n.Instruction, slots: dict[n.Slot, Term], target: Term | None
    ) -> None:
        owed = self._steps_owed
        self._source.begin(header)
        self._deliver(self._chain(body, slots, tail=target is None), target)
        self._source.end()
        self._steps_owed = owed

    def _instruction(
        self, control: n.Instruction, slots: dict[n.Slot, Term], tail: bool
    ) -> _Result:
        source = self._source
        match control:
            case n.Call(function=function, arguments=arguments):
                return self._apply(slots[function], [slots[each] for each in arguments], tail)
            case n.Load(definition=definition):
                return self._load(definition)
            case n.Project(source=whole, key=key):
                return source.part(slots[whole], key)
            case n.Pack(items=items):
                parts = [slots[each] for each in items]
                return source.pure(f"({listed(parts)},)", parts) if parts else source.constant(())
            case n.Close(code=code, captured=captured):
                return self._closure(code, [slots[each] for each in captured])
            case n.Move(source=slot):
                return slots[slot]
            case n.Primitive(function=primitive, arguments=arguments):
                return self._primitive(primitive, [slots[each] for each in arguments])
            case n.Perform(function=operation, arguments=arguments):
                return self._perform(operation, [slots[each] for each in arguments])
        raise TypeError(f"{type(control).__name__} is not an instruction")

    def _apply(self, function: Term, arguments: Sequence[Term], tail: bool) -> _Result:
        parts = self._source.parts(function)
        if not parts:
            return self._effect(call_text(function, arguments))
        code: n.Code = parts[0].constant
        missing = code.arity - len(arguments)
        if missing > 0:
            return self._closure(n.partial_code(len(arguments), missing), [function, *arguments])
        if tail and not missing and code is self._code and not code.captured_count:
            self._pay()
            self._source.line(f"{listed(self._parameters)} = {listed(arguments)}")
            self._source.line("continue")
            return None
        if not self._may_inline(code):
            return self._effect(call_text(function, arguments))
        self._allowance -= code.cost or 1
        result = self._enter(code, arguments[: code.arity], parts[1:], tail and not missing)
        return self._apply(result, arguments[missing:], tail) if result and missing else result

    def _may_inline(self, code: n.Code) -> bool:
        return (
            self._allowance > 0
            and code.cost <= _MAX_CALLEE_COST
            and self._source.depth < _MAX_INDENTATION
            and len(self._callees) < _MAX_NESTED_CALLEES
            # Twice, since a fold's function often holds a fold. More would be recursion.
            and (self._callees.count(code) < 2 or not code.cost)
        )

    def _closure(self, code: n.Code, captured: Sequence[Term]) -> Term:
        parts = [self._source.constant(code), *captured]
        return self._source.pure(f"[{listed(parts)}]", parts)

    def _load(self, definition: n.Global) -> Term:
        if definition.value is not n.UNSET:
            return self._source.constant(definition.value)
        cell = self._source.constant(definition).name
        # It runs once, which the machine does sooner than Python compiles it.
        evaluation = f"evaluate(run, {cell}.evaluate(run))"
        return self._effect(f"known if (known := {cell}.value) is not UNSET else {evaluation}")

    def _primitive(self, primitive: Callable[..., Datum], operands: Sequence[Term]) -> Term:
        """A call, behind a short cut where the operands are plain integers."""
        text = f"{self._source.constant(primitive).name}(run, {listed(operands)})"
        if operator := _ARITHMETIC.get(primitive):
            exact = f"(exact := {operands[0].name} {operator} {operands[1].name})"
            text = f"exact if {MIN_INT64} <= {exact} <= {MAX_INT64} else {text}"
        elif operator := _COMPARISONS.get(primitive):
            left, right = (operand.name for operand in operands)
            text = f"{left} {operator} {right} if type({left}) is int else {text}"
        return self._effect(text)

    def _perform(self, operation: Callable[..., Datum], operands: Sequence[Term]) -> _Result:
        if operation in _FOLDS and self._source.depth < _MAX_INDENTATION:
            return self._fold(*operands, from_left=operation is containers.fold_left)
        name = self._source.constant(operation).name
        return self._effect(f"execute(run, {name}(run, {listed(operands)}))")

    def _fold(self, function: Term, start: Term, cells: Term, *, from_left: bool) -> _Result:
        """As `containers` has them: the left fold pays item by item, the right one beforehand."""
        source = self._source

        def step(result: Term, item: Term) -> Term:
            self._steps_owed += from_left
            operands = [result, item] if from_left else [item, result]
            return self._apply(function, operands, tail=False) or result

        if self._allowance > 0 and (items := self._known_items(cells)) is not None:
            self._steps_owed += 0 if from_left else len(items)
            for item in items if from_left else reversed(items):
                start = step(start, item)
            return start
        result, rest, item = source.variable(), source.variable(), source.variable()
        source.line(f"{result.name} = {start.name}")
        if from_left:
            source.line(f"{rest.name} = {cells.name}")
            self._pay()
            source.begin(f"while {rest.name}")
            source.line(f"{item.name}, {rest.name} = {rest.name}")
        else:
            source.line(f"{rest.name} = {source.constant(list_items).name}({cells.name})")
            self._charge(f"{self._steps_owed:d} - len({rest.name})")
            source.begin(f"for {item.name} in reversed({rest.name})")
        self._deliver(step(result, item), result)
        source.end()
        return result

    def _known_items(self, cells: Term) -> list[Term] | None:
        items: list[Term] = []
        while len(items) < _MAX_UNROLLED_ITEMS and (parts := self._source.parts(cells)):
            item, cells = parts
            items.append(item)
        return items if cells.constant is None else None

    def _effect(self, expression: str) -> Term:
        """Names an expression that may fail, or call code that charges for itself."""
        result = self._source.variable()
        self._pay()
        self._source.line(f"{result.name} = {expression}")
        return result

    def _deliver(self, result: _Result, target: Term | None) -> None:
        if result:
            self._pay()
            self._source.line(
                f"{target.name} = {result.name}" if target else f"return {result.name}"
            )

    def _pay(self) -> None:
        if self._steps_owed:
            self._charge(f"{self._steps_owed:d}")

    def _charge(self, subtrahends: str) -> None:
        self._source.line(f"run.steps_left = left = run.steps_left - {subtrahends}")
        self._source.line("if left < 0: raise run.exhausted()")
        self._steps_owed = 0


def _open_branches(
    control: n.If | n.Switch, slots: dict[n.Slot, Term]
) -> tuple[list[tuple[str, n.Instruction]], n.Instruction]:
    """The tests that are left to the run, each with its branch, and the branch for all else."""
    if isinstance(control, n.If):
        condition = slots[control.condition]
        if condition.constant is n.UNSET and not condition.parts:
            return [(condition.name, control.then)], control.otherwise
        return [], control.then if condition.parts or condition.constant else control.otherwise
    rank = slots[control.rank]
    if rank.constant is not n.UNSET:
        return [], control.branches.get(rank.constant, control.otherwise)
    tests = [(f"{rank.name} == {key:d}", body) for key, body in control.branches.items()]
    return tests, control.otherwise
