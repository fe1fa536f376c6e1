"""Turns well-typed Daml-LF into the normal form.

This fixes the order of evaluation, which is Canton's: operands from right to left, and a
function after its arguments. Building an update evaluates its operands and does nothing else.

Expressions nest deeper than Python's stack goes, so a method that needs a subexpression yields
the generator that lowers it, and is sent the operand that holds its value.
"""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeAlias

from privity.engine.failures import Position
from privity.engine.identifiers import Identifier
from privity.engine.lf import expressions as e
from privity.engine.runtime import forms, updates
from privity.engine.runtime import normal_form as n
from privity.engine.runtime.builtins.table import BUILTINS, builtin_value
from privity.engine.runtime.code_builder import CodeBuilder, Operand, constant
from privity.engine.runtime.data import UNIT, Datum

if TYPE_CHECKING:
    from privity.engine.runtime.program import Program

_Lowered: TypeAlias = Generator[Any, Any, Any]
_TOKEN = constant(UNIT)


def lower(
    program: "Program", definition: Identifier, parameters: Sequence[str], body: e.Expr
) -> Datum:
    """The function from `parameters` to `body`, which has no other free variables."""
    pending = [_Lowering(program, definition).function(parameters, body)]
    result: Any = None
    while pending:
        try:
            pending.append(pending[-1].send(result))
            result = None
        except StopIteration as finished:
            pending.pop()
            result = finished.value
    return result.value


def _bare(expr: e.Expr) -> e.Expr:
    while True:
        if isinstance(expr, (e.Located, e.TyApp)):
            expr = expr.expr
        elif isinstance(expr, e.TyAbs):
            expr = expr.body
        else:
            return expr


class _Lowering:
    def __init__(self, program: "Program", definition: Identifier) -> None:
        self._program = program
        self._definition = definition
        self._code = CodeBuilder()
        self._scope: dict[str, list[Operand]] = {}

    def function(self, parameters: Sequence[str], body: e.Expr) -> _Lowered:
        names, rest = parameters[: n.MAX_ARITY], parameters[n.MAX_ARITY :]
        # The body runs later, and no longer at the place where the function was written.
        outer, self._code.position = self._code.position, None
        with self._binding(zip(names, self._code.begin_function(len(names)), strict=True)):
            result = yield self.function(rest, body) if rest else self._lower(body)
        self._code.position = outer
        return self._code.end_function(result)

    def _lower(self, expr: e.Expr, perform: bool = False) -> _Lowered:
        """With `perform`, `expr` is an update, and the operand holds the result of running it."""
        match expr:
            case e.Var(name):
                result = self._scope[name][-1]
            case e.Located(location, inner):
                outer = self._code.position
                self._code.position = Position(self._definition, location)
                result = yield self._lower(inner, perform)
                self._code.position = outer
                return result
            case e.TyApp(inner) | e.TyAbs(_, inner):
                return (yield self._lower(inner, perform))
            case e.Val(identifier):
                result = self._code.emit(n.Load(self._program.definition(identifier)))
            case e.App():
                return (yield from self._application(expr, perform))
            case e.Abs():
                return (yield from self._abstraction(expr))
            case e.Let(bindings, body):
                return (yield from self._sequence(bindings, body, False, perform))
            case e.Case():
                return (yield from self._case(expr, perform))
            case e.Builtin(function):
                return constant(builtin_value(function))
            case e.Block() | e.Embed() | e.TryCatch() | e.Pure():
                return (yield from self._control(expr, perform))
            case _ if update := forms.update(expr):
                return (yield from self._update(update, perform))
            case _:
                operands, build = forms.pure(self._program, self._code, expr)
                result = build(*(yield from self._operands(operands)))
        return self._code.call(result, _TOKEN) if perform else result

    def _operands(self, exprs: Sequence[e.Expr]) -> _Lowered:
        operands = []
        for expr in reversed(exprs):
            operands.append((yield self._lower(expr)))
        return operands[::-1]

    def _abstraction(self, expr: e.Abs) -> _Lowered:
        names = [name for name, _ in expr.params]
        while isinstance(inner := _bare(expr.body), e.Abs):
            expr = inner
            names += (name for name, _ in expr.params)
        return (yield self.function(names, expr.body))

    def _application(self, expr: e.App, perform: bool) -> _Lowered:
        exprs = list(expr.args)
        while isinstance(head := _bare(expr.fun), e.App):
            expr = head
            exprs[:0] = expr.args
        arguments = yield from self._operands(exprs)
        if perform:
            arguments.append(_TOKEN)
        builtin = BUILTINS.get(head.function) if isinstance(head, e.Builtin) else None
        if builtin and builtin.arity <= len(arguments):
            slots = self._code.slots(arguments[: builtin.arity])
            result = self._code.emit(n.invoke(builtin.function, slots))
            return self._code.call(result, *arguments[builtin.arity :])
        return self._code.call((yield self._lower(expr.fun)), *arguments)

    def _sequence(
        self, bindings: Sequence[e.Binding], body: e.Expr, of_updates: bool, perform: bool
    ) -> _Lowered:
        for binding in bindings:
            bound = yield self._lower(binding.bound, of_updates)
            self._scope.setdefault(binding.name, []).append(bound)
        result = yield self._lower(body, perform)
        for binding in bindings:
            self._scope[binding.name].pop()
        return result

    def _case(self, expr: e.Case, perform: bool) -> _Lowered:
        scrutinee = yield self._lower(expr.scrutinee)
        reachable = forms.branches(self._program, expr.alternatives)
        if len(reachable) <= 1:
            # Without a branch the type has no constructors, and this is never reached.
            return (yield self._branch(scrutinee, reachable[0], perform)) if reachable else _TOKEN
        chains = {}
        for branch in reachable:
            self._code.begin_chain()
            result = yield self._branch(scrutinee, branch, perform)
            chains[branch.rank] = self._code.end_chain(result)
        # The match is exhaustive, so its last branch needs no test.
        _, otherwise = chains.popitem()
        first = expr.alternatives[0].pattern
        if isinstance(first, (e.PVariant, e.PEnum)):
            rank = self._code.project(scrutinee, 0) if isinstance(first, e.PVariant) else scrutinee
            return self._code.emit(n.Switch(self._code.slot(rank), chains, otherwise))
        then, otherwise = chains.get(True, otherwise), chains.get(False, otherwise)
        return self._code.emit(n.If(self._code.slot(scrutinee), then, otherwise))

    def _branch(self, scrutinee: Operand, branch: forms.Branch, perform: bool) -> _Lowered:
        parts = [(name, self._code.project(scrutinee, index)) for name, index in branch.binders]
        with self._binding(parts):
            return (yield self._lower(branch.body, perform))

    def _control(self, expr: e.Block | e.Embed | e.TryCatch | e.Pure, perform: bool) -> _Lowered:
        early = None
        if isinstance(expr, e.Pure):
            early = yield self._lower(expr.expr)
        elif isinstance(expr, e.Block):
            early = yield self._lower(expr.bindings[0].bound, perform)
        if not perform:
            self._code.begin_function(1)
        result: Any = early
        if isinstance(expr, e.Block):
            first = result if perform else self._code.call(result, _TOKEN)
            with self._binding([(expr.bindings[0].name, first)]):
                result = yield from self._sequence(expr.bindings[1:], expr.body, True, True)
        elif isinstance(expr, e.Embed):
            result = yield self._lower(expr.expr, True)
        elif isinstance(expr, e.TryCatch):
            self._code.begin_function(1)
            body = self._code.end_function((yield self._lower(expr.body, True)))
            handler = yield self.function([expr.binder], expr.handler)
            result = self._perform(updates.try_catch, [body, handler])
        return result if perform else self._code.end_function(result)

    def _update(self, update: forms.Update, perform: bool) -> _Lowered:
        operands = [*map(constant, update.constants), *(yield from self._operands(update.operands))]
        if perform:
            return self._perform(update.operation, operands)
        *parameters, _ = self._code.begin_function(update.awaited + 1)
        return self._code.end_function(self._perform(update.operation, operands + parameters))

    def _perform(self, operation: Callable[..., Any], operands: Sequence[Operand]) -> Operand:
        return self._code.emit(n.invoke(operation, self._code.slots(operands)))

    @contextmanager
    def _binding(self, bindings: Iterable[tuple[str, Operand]]) -> Iterator[None]:
        shadowed = []
        for name, operand in bindings:
            shadowed.append(self._scope.setdefault(name, []))
            shadowed[-1].append(operand)
        yield
        for operands in shadowed:
            operands.pop()
