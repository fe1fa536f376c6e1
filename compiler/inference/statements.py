"""`do` blocks and comprehensions."""

from collections.abc import Mapping, Sequence

from msgspec import Struct

from privity.compiler.diagnostics import Span
from privity.compiler.inference.applications import TypeArgument, unwind
from privity.compiler.inference.bindings import Defined, abstract, check_local_declarations, define
from privity.compiler.inference.checker import Checker, Origin, Scope, Variable
from privity.compiler.inference.library_names import STATEMENT_OPERATORS
from privity.compiler.inference.patterns import can_fail, check_pattern
from privity.compiler.inference.references import use
from privity.compiler.names import Name
from privity.compiler.syntax import tree
from privity.compiler.typed import core
from privity.compiler.typed import types as t

_ACTION_KIND = t.function_type([t.STAR], t.STAR)


class _Step(Struct):
    """An action, and the pattern that its result, of the type `type`, is bound to."""

    action: core.Expression
    type: t.Type
    pattern: core.Pattern
    span: Span
    scope: Scope
    is_bare: bool  # It was written with no pattern.


def check_do(checker: Checker, block: tree.Do, expected: t.Type, scope: Scope) -> core.Expression:
    if not isinstance(block.statements[-1], tree.ExpressionStatement):
        raise ValueError("the parser let through a `do` block that ends with a binding")
    builder = _Block(checker, block.span, block.rebound, "this `do` block", expected, scope)
    for statement in block.statements[:-1]:
        builder.add(statement)
    last = block.statements[-1].value
    returned = _returned(last) if "ApplicativeDo" in checker.extensions else None
    if returned and (applicative := builder.finish_applicative(returned)):
        return applicative
    return builder.finish(checker.check(last, builder.expected, builder.scope))


def check_comprehension(
    checker: Checker, comprehension: tree.Comprehension, expected: t.Type, scope: Scope
) -> core.Expression:
    span, rebound = comprehension.span, comprehension.rebound
    builder = _Block(checker, span, rebound, "this comprehension", expected, scope)
    for statement in comprehension.statements:
        if isinstance(statement, tree.ExpressionStatement):
            builder.add_condition(statement.value)
        else:
            builder.add(statement)
    return builder.finish(builder.pure(comprehension.value))


def _returned(last: tree.Expression) -> tree.Expression | None:
    """The `x` of `pure x` or `return x`."""
    match unwind(last):
        case tree.Variable(_, name), [argument] if name.text in ("pure", "return"):
            return None if isinstance(argument, TypeArgument) else argument
    return None


class _Block:
    """Checks statements in order. How they are combined is decided when all have been seen."""

    def __init__(
        self,
        checker: Checker,
        span: Span,
        rebound: Mapping[str, Name],
        description: str,
        expected: t.Type,
        scope: Scope,
    ) -> None:
        self._checker = checker
        self._span = span
        self._rebound = rebound
        self._description = description
        self.expected = expected
        self.scope = scope
        self._parts: list[_Step | list[Defined]] = []
        self._action: t.Type | None = None
        self._result = scope.unknown()
        self._bound: list[Variable] = []
        self._is_sequential = False  # A statement depends on the result of an earlier one.

    def add(self, statement: tree.Statement) -> None:
        checker, scope = self._checker, self.scope
        if isinstance(statement, tree.LetStatement):
            definitions, self.scope = check_local_declarations(
                checker, statement.declarations, scope
            )
            self._parts.append(definitions)
            return
        type_ = scope.unknown()
        action = checker.check(statement.value, self._of(type_), scope)
        self._is_sequential = self._is_sequential or self._uses_results()
        pattern: core.Pattern = core.WildcardPattern()
        is_bare = not isinstance(statement, tree.BindStatement)
        if isinstance(statement, tree.BindStatement):
            first_serial, self.scope = checker.next_serial(), scope.child()
            pattern = check_pattern(checker, statement.pattern, type_, self.scope)
            if "ApplicativeDo" in checker.extensions and not self._is_sequential:
                variables = self.scope.variables.values()
                self._bound += [each for each in variables if each.serial > first_serial]
                self._is_sequential = can_fail(pattern)
        self._parts.append(_Step(action, type_, pattern, statement.span, scope, is_bare))

    def add_condition(self, test: tree.Expression) -> None:
        guard = self._operator("guard", [t.BOOL], self._of(t.UNIT), test.span, self.scope)
        action = core.Apply(guard, [self._checker.check(test, t.BOOL, self.scope)])
        step = _Step(action, t.UNIT, core.WildcardPattern(), test.span, self.scope, False)
        self._parts.append(step)

    def pure(self, value: tree.Expression) -> core.Expression:
        result = self._of(self._result)
        pure = self._operator("return", [self._result], result, value.span, self.scope)
        return core.Apply(pure, [self._checker.check(value, self._result, self.scope)])

    def finish(self, body: core.Expression) -> core.Expression:
        for part in reversed(self._parts):
            if isinstance(part, _Step):
                body = self._bind(part, body)
            else:
                body = define(part, body, self.expected)
        return body

    def finish_applicative(self, returned: tree.Expression) -> core.Expression | None:
        """`fmap f a <*> b <*> ...`, unless the statements have to run one after another."""
        steps = [part for part in self._parts if isinstance(part, _Step)]
        if self._is_sequential or not steps:
            return None
        end = max(index for index, part in enumerate(self._parts) if part is steps[-1])
        early = [each for part in self._parts[:end] if isinstance(part, list) for each in part]
        late = [each for part in self._parts[end:] if isinstance(part, list) for each in part]
        body = define(late, self._checker.check(returned, self._result, self.scope), self._result)
        types: list[t.Type] = [self._result]
        for step in reversed(steps):
            body = self._continuation(step, body, types[0], [])
            types.insert(0, t.function_type([step.type], types[0]))
        for index, step in enumerate(steps):
            name, function = ("<*>", self._of(types[index])) if index else ("fmap", types[0])
            parameters, result = [function, self._of(step.type)], self._of(types[index + 1])
            operator = self._operator(name, parameters, result, step.span, step.scope)
            body = core.Apply(operator, [body, step.action])
        return define(early, body, self.expected)

    def _uses_results(self) -> bool:
        return any(each.uses for each in self._bound)

    def _of(self, result: t.Type) -> t.Type:
        """The type of this block's actions that return `result`."""
        if self._action is None:
            self._action = self.scope.unknown(_ACTION_KIND)
            own = t.App(self._action, self._result)
            if not self._checker.expect(own, self.expected, self._span, self._description):
                self.expected = own
        return t.App(self._action, result)

    def _operator(
        self, text: str, parameters: Sequence[t.Type], result: t.Type, span: Span, scope: Scope
    ) -> core.Expression:
        name = self._rebound.get(text) or STATEMENT_OPERATORS[text]
        reason = "a pattern that can fail" if text == "fail" else self._description
        type_ = t.function_type(parameters, result)
        return use(self._checker, name, type_, Origin(span, reason), scope)

    def _bind(self, step: _Step, rest: core.Expression) -> core.Expression:
        expected, action_type = self.expected, self._of(step.type)
        if step.is_bare and self._rebound.get(">>") not in (None, STATEMENT_OPERATORS[">>"]):
            then = self._operator(">>", [action_type, expected], expected, step.span, step.scope)
            return core.Apply(then, [step.action, rest])
        otherwise = []
        if can_fail(step.pattern):
            fail = self._operator("fail", [t.TEXT], expected, step.span, step.scope)
            path = self._checker.environment.own.module.replace(".", "/")
            place = f"{path}.daml:{step.span.line}:{step.span.column}"
            message = core.Literal(f"Pattern match failure in do expression at {place}", t.TEXT)
            failure = core.Result(core.Apply(fail, [message]))
            otherwise.append(core.Clause([core.WildcardPattern()], failure))
        parameters = [action_type, t.function_type([step.type], expected)]
        bind = self._operator(">>=", parameters, expected, step.span, step.scope)
        return core.Apply(bind, [step.action, self._continuation(step, rest, expected, otherwise)])

    def _continuation(
        self, step: _Step, rest: core.Expression, result: t.Type, otherwise: list[core.Clause]
    ) -> core.Expression:
        clauses = [core.Clause([step.pattern], core.Result(rest)), *otherwise]
        names, body = abstract(self._checker, clauses, [step.type], result, "do", None)
        return core.Lambda([(names[0], step.type)], body)
