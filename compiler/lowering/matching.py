"""Compiles nested patterns and guards to Daml-LF's flat `case`."""

from collections.abc import Callable, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple, Protocol

from privity.compiler.lowering import terms
from privity.compiler.lowering.automaton import FAIL, Bind, Done, Step, Switch, in_turn, only_if
from privity.compiler.lowering.builtin_types import FAILURE_CATEGORY
from privity.compiler.lowering.data import (
    applied,
    failure_category,
    labels_of,
    payload_identifier,
    shape_of,
    tuple_labels,
)
from privity.compiler.lowering.environment import Environment
from privity.compiler.typed import core, types
from privity.engine.identifiers import Identifier
from privity.engine.lf import expressions as e
from privity.engine.lf.names import escape

Scope = Mapping[str, e.Expr]
"""What each local variable stands for: a variable of Daml-LF, or a field of one."""

_Test = tuple[e.Expr, core.Pattern]


class Lowering(Protocol):
    environment: Environment

    def lower(self, expression: core.Expression, scope: Scope) -> e.Expr: ...

    def fresh(self, name: str) -> str: ...


class _Row(NamedTuple):
    """A clause, with the tests that it has yet to pass."""

    tests: Sequence[_Test]
    scope: Scope
    body: core.Guarded


class Matcher:
    def __init__(self, lowering: Lowering) -> None:
        self._lowering = lowering
        self._environment = lowering.environment

    def match(self, match: core.Match, scope: Scope) -> Step:
        def after(index: int, values: list[e.Expr]) -> Step:
            if index < len(match.scrutinees):
                expression, type_ = match.scrutinees[index]
                value = self._lowering.lower(expression, scope)
                return self._named("$x", value, type_, lambda x: after(index + 1, [*values, x]))
            return self._rows(
                [
                    _Row(list(zip(values, clause.patterns, strict=True)), scope, clause.body)
                    for clause in match.clauses
                ]
            )

        return after(0, [])

    def _named(
        self, name: str, value: e.Expr, type_: types.Type, then: Callable[[e.Expr], Step]
    ) -> Step:
        """Evaluate `value` once, for `then` to use as often as it likes."""
        if is_path(value):
            return then(value)
        name = self._lowering.fresh(name)
        return Bind(name, self._environment.type(type_), value, then(e.Var(name)))

    def _rows(self, rows: list[_Row]) -> Step:
        """Adjacent rows that ask for the constructor of the same value share one `case`."""
        steps: list[Step] = []
        for scrutinee, run in groupby(map(self._advance, rows), key=_switched):
            if scrutinee is None:
                steps += map(self._row, run)
            else:
                steps.append(self._switch(scrutinee, list(run)))
        return in_turn(steps)

    def _advance(self, row: _Row) -> _Row:
        """Pass the leading tests that cannot fail."""
        pending, scope = list(reversed(row.tests)), dict(row.scope)
        while pending:
            value, pattern = pending[-1]
            match pattern:
                case core.WildcardPattern():
                    inner: list[_Test] = []
                case core.BindPattern():
                    scope[pattern.name] = value
                    inner = [(value, pattern.pattern)]
                case core.ListPattern(_, [], tail) if tail is not None:
                    inner = [(value, tail)]
                case core.TuplePattern(type_, items):
                    inner = self._fields(type_, None, tuple_labels(len(items)), value, items)
                case core.ConstructorPattern(data) if shape_of(data) == "record":
                    labels = labels_of(pattern.constructor)
                    inner = self._fields(pattern.type, None, labels, value, pattern.fields)
                case _:
                    break
            pending[-1:] = reversed(inner)
        return _Row(pending[::-1], scope, row.body)

    def _fields(
        self,
        type_: types.Type,
        record: Identifier | None,
        labels: list[str],
        value: e.Expr,
        patterns: list[core.Pattern],
    ) -> list[_Test]:
        identifier, arguments = applied(self._environment, type_)
        return [
            (e.RecProj(record or identifier, arguments, label, value), pattern)
            for label, pattern in zip(labels, patterns, strict=True)
            if not isinstance(pattern, core.WildcardPattern)
        ]

    def _row(self, row: _Row) -> Step:
        """A row whose next test, if it has one, is a comparison or a view."""
        if not row.tests:
            return self._guarded(row.body, row.scope)
        (value, pattern), *others = row.tests

        def then(*tests: _Test) -> Step:
            return self._rows([_Row([*tests, *others], row.scope, row.body)])

        match pattern:
            case core.ViewPattern():
                viewed = terms.apply(self._lowering.lower(pattern.function, row.scope), [value])
                inner = pattern.pattern
                return self._named("$x", viewed, pattern.type, lambda x: then((x, inner)))
            case core.LiteralPattern(literal):
                expected, type_ = self._lowering.lower(literal, {}), literal.type
            case core.ConstructorPattern(data, constructor, type_):
                expected = failure_category(data, constructor)
            case _:
                raise ValueError(f"a pattern that needs no comparison: {pattern}")
        return only_if(terms.equal(self._environment.type(type_), value, expected), then())

    def _switch(self, scrutinee: e.Expr, rows: list[_Row]) -> Step:
        cases: dict[str, tuple[e.Pattern, list[_Row]]] = {}
        for row in rows:
            pattern = row.tests[0][1]
            tag = _tag(pattern)
            if tag not in cases:
                cases[tag] = self._flat_pattern(pattern), []
            flat, members = cases[tag]
            members.append(row._replace(tests=[*self._parts(pattern, flat), *row.tests[1:]]))
        branches = [(flat, self._rows(members)) for flat, members in cases.values()]
        first = rows[0].tests[0][1]
        possible = len(first.data.constructors) if isinstance(first, core.ConstructorPattern) else 2
        if len(branches) < possible:
            branches.append((e.PDefault(), FAIL))
        return Switch(scrutinee, branches)

    def _flat_pattern(self, pattern: core.Pattern) -> e.Pattern:
        fresh, tag = self._lowering.fresh, _tag(pattern)
        if not isinstance(pattern, core.ConstructorPattern):
            return e.PNil() if tag == "[]" else e.PCons(fresh("$x"), fresh("$x"))
        data = pattern.data
        if data.name == types.BOOL.name:
            return e.PBool(tag == "True")
        if data.name == types.OPTIONAL:
            return e.PSome(fresh("$x")) if pattern.fields else e.PNone()
        identifier = self._environment.data_identifier(data.name)
        if shape_of(data) == "enum":
            return e.PEnum(identifier, escape(tag))
        return e.PVariant(identifier, escape(tag), fresh("$x"))

    def _parts(self, pattern: core.Pattern, flat: e.Pattern) -> list[_Test]:
        """The tests on what the flat pattern has bound."""
        match pattern, flat:
            case core.ListPattern(item_type, [head, *items], tail), e.PCons(first, rest):
                remainder = core.ListPattern(item_type, items, tail)
                return [(e.Var(first), head), (e.Var(rest), remainder)]
            case core.ConstructorPattern(_, constructor, type_, fields), e.PVariant(
                variant, _, binder
            ) if constructor.labels:
                record = payload_identifier(variant, constructor)
                return self._fields(type_, record, labels_of(constructor), e.Var(binder), fields)
            case core.ConstructorPattern(fields=[field]), e.PVariant(binder=binder) | e.PSome(
                binder
            ):
                return [(e.Var(binder), field)]
        return []

    def _guarded(self, guarded: core.Guarded, scope: Scope) -> Step:
        lower = self._lowering.lower
        match guarded:
            case core.Result(value):
                return Done(lower(value, scope))
            case core.Condition(condition, then):
                return only_if(lower(condition, scope), self._guarded(then, scope))
            case core.PatternGuard(pattern, value, type_, then):
                return self._named(
                    "$x",
                    lower(value, scope),
                    type_,
                    lambda x: self._rows([_Row([(x, pattern)], scope, then)]),
                )
            case core.GuardedLet(name, type_, value, then):
                return self._named(
                    name,
                    lower(value, scope),
                    type_,
                    lambda x: self._guarded(then, {**scope, name: x}),
                )
            case core.Alternatives(options):
                return in_turn([self._guarded(option, scope) for option in options])


def is_path(value: e.Expr) -> bool:
    """Whether the value is a variable or a field of one: cheap enough to repeat, and safe."""
    while isinstance(value, e.RecProj):
        value = value.record
    return isinstance(value, e.Var)


def _switched(row: _Row) -> e.Expr | None:
    """The value whose constructor the row asks for next, if that is what it does."""
    if not row.tests:
        return None
    value, pattern = row.tests[0]
    if isinstance(pattern, core.ConstructorPattern):
        return None if pattern.data.name == FAILURE_CATEGORY else value
    return value if isinstance(pattern, core.ListPattern) else None


def _tag(pattern: core.Pattern) -> str:
    if isinstance(pattern, core.ConstructorPattern):
        return pattern.constructor.name.text
    return "::" if isinstance(pattern, core.ListPattern) and pattern.items else "[]"
