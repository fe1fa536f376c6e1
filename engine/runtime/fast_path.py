"""The fast path: each `Code` becomes a Python function when it is first called.

One that is called often is written again, with its callees inlined: by then the top-level values
that it uses are known. The fast path shares the CEK machine's builtins and operations. It
recurses on Python's stack; when that runs out, the engine starts again on the machine.
"""

from collections.abc import Callable
from functools import cache
from typing import Final

from privity.engine.runtime import machine
from privity.engine.runtime import normal_form as n
from privity.engine.runtime.data import Datum, Thrown
from privity.engine.runtime.python_source import Source, listed
from privity.engine.runtime.run import Operation, Run
from privity.engine.runtime.translation import Translation, call_text

# Few enough that two functions which call each other become a loop before the stack runs out.
CALLS_BEFORE_INLINING: Final = 200
# What the callees that are inlined into one function may cost together, in steps.
_INLINING_ALLOWANCE: Final = 64


def execute(run: Run, operation: Operation[Datum]) -> Datum:
    try:
        call = next(operation)
        while True:
            function, count = call[0], len(call) - 1
            entry = function[0].entries[count]
            try:
                # Unlike a starred call, these two do not deepen the C stack.
                if count == 1:
                    result = entry(run, function, call[1])
                elif count == 2:
                    result = entry(run, function, call[1], call[2])
                else:
                    result = entry(run, *call)
            except Thrown as thrown:
                call = operation.throw(thrown)
            else:
                call = operation.send(result)
    except StopIteration as finished:
        return finished.value


def link(code: n.Code) -> None:
    source = _source()
    calls_left = source.constant([CALLS_BEFORE_INLINING]).name
    relink = f"{source.constant(_link_inlined).name}({source.constant(code).name})"
    countdown = [f"{calls_left}[0] -= 1", f"if not {calls_left}[0]: {relink}"]
    _install(code, Translation(code, source, allowance=0).function(countdown))


def _link_inlined(code: n.Code) -> None:
    _install(code, Translation(code, _source(), _INLINING_ALLOWANCE).function())


def _source() -> Source:
    return Source({"UNSET": n.UNSET, "execute": execute, "evaluate": machine.execute})


def _install(code: n.Code, function: Callable[..., Datum]) -> None:
    entries = list(_adapters(code.arity))
    entries[code.arity] = function
    code.entries = entries


@cache
def _adapters(arity: int) -> list[Callable[..., Datum]]:
    """The entries for too few and too many arguments. The other two are placeholders."""
    adapters = []
    for count in range(n.MAX_ARITY + 1):
        source = Source({"partial": n.partial_code(count, arity - count)})
        function, *arguments = terms = [source.variable() for _ in range(1 + count)]
        source.begin(f"def entry(run, {listed(terms)})")
        if count <= arity:
            source.line(f"return [partial, {listed(terms)}]")
        else:
            source.line(f"{function.name} = {call_text(function, arguments[:arity])}")
            source.line(f"return {call_text(function, arguments[arity:])}")
        adapters.append(source.compile())
    return adapters
