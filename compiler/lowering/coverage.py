"""Finds the values that no clause of a match accepts, and the clauses that no value reaches."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from privity.compiler.diagnostics import Diagnostic
from privity.compiler.names import Name
from privity.compiler.typed import core
from privity.compiler.typed.types import BOOL, STANDARD_LIBRARY

OTHERWISE = Name(STANDARD_LIBRARY, "GHC.Base", "otherwise")
_EXAMPLES = 4
# The search is exponential at worst. A match that needs more steps goes without a warning.
_MAX_STEPS = 20_000


class _Shape(NamedTuple):
    """A constructor applied to patterns, where None is a wildcard."""

    tag: str
    parts: tuple["_Shape | None", ...]
    family: tuple[tuple[str, int], ...]  # The tag and arity of each constructor of the type.


_Row = tuple[_Shape | None, ...]
_LIST = (("[]", 0), ("::", 2))
# A literal, or a view that may fail: it covers nothing for sure.
_UNSURE = _Shape("?", (), ())


def missing_patterns(match: core.Match) -> Diagnostic | None:
    """A warning, for a function or a `case` that some value can fall through."""
    if match.span is None or not match.clauses or not _is_written(match):
        return None
    if any(_has_synonym(pattern) for clause in match.clauses for pattern in clause.patterns):
        return None
    rows = [
        tuple(map(_shape, clause.patterns)) for clause in match.clauses if _is_total(clause.body)
    ]
    examples = list(islice(_Search().missing(rows, len(match.scrutinees)), _EXAMPLES + 1))
    if not examples:
        return None
    shown = [" ".join(_show(each, len(row) > 1) for each in row) for row in examples[:_EXAMPLES]]
    notes = [f"not matched: {text}" if text else "every guard may fail" for text in shown]
    return Diagnostic(
        match.span,
        f"the patterns of this {match.description} do not cover every value",
        (*notes, *(["and more"] if len(examples) > _EXAMPLES else [])),
        severity="warning",
        flag="incomplete-patterns",
    )


def unreachable_clauses(match: core.Match) -> Iterator[Diagnostic]:
    if len(match.clauses) < 2 or match.span is None or not _is_written(match):
        return
    search, earlier = _Search(), list[_Row]()
    for clause in match.clauses:
        row = tuple(map(_shape, clause.patterns))
        if clause.span and search.covers(earlier, row):
            message = "this clause is never used: those above it take all that it would"
            yield Diagnostic(clause.span, message, severity="warning", flag="overlapping-patterns")
        if _is_total(clause.body):
            earlier.append(row)


def _is_written(match: core.Match) -> bool:
    """Bindings and lambdas are left alone: a pattern there is an assertion."""
    return match.description.startswith(("function", "case"))


def _has_synonym(pattern: core.Pattern) -> bool:
    """Only its author knows what a pattern synonym covers."""
    match pattern:
        case core.ViewPattern(synonym=synonym):
            return synonym is not None
        case core.BindPattern(pattern=inner):
            return _has_synonym(inner)
        case core.ConstructorPattern(fields=parts) | core.TuplePattern(items=parts):
            return any(map(_has_synonym, parts))
    return False


def _is_total(guarded: core.Guarded) -> bool:
    match guarded:
        case core.Result():
            return True
        case core.Condition(condition, then):
            return _is_true(condition) and _is_total(then)
        case core.PatternGuard(pattern, _, _, then):
            return _is_irrefutable(pattern) and _is_total(then)
        case core.GuardedLet(then=then):
            return _is_total(then)
        case core.Alternatives(options):
            return any(map(_is_total, options))


def _is_true(condition: core.Expression) -> bool:
    if isinstance(condition, core.Construct):
        return condition.data.name == BOOL.name and condition.constructor.name.text == "True"
    return isinstance(condition, core.Global) and condition.name == OTHERWISE


def _is_irrefutable(pattern: core.Pattern) -> bool:
    return next(_Search().missing([(_shape(pattern),)], 1), None) is None


def _shape(pattern: core.Pattern) -> _Shape | None:
    match pattern:
        case core.WildcardPattern():
            return None
        case core.BindPattern(pattern=inner):
            return _shape(inner)
        case core.LiteralPattern():
            return _UNSURE
        case core.ViewPattern(pattern=inner):
            return None if _is_irrefutable(inner) else _UNSURE
        case core.TuplePattern(items=items):
            return _Shape("()", tuple(map(_shape, items)), (("()", len(items)),))
        case core.ListPattern(items=items, tail=tail):
            shape = _Shape("[]", (), _LIST) if tail is None else _shape(tail)
            for item in reversed(items):
                shape = _Shape("::", (_shape(item), shape), _LIST)
            return shape
        case core.ConstructorPattern(data, constructor, _, fields):
            family = tuple((each.name.text, len(each.fields)) for each in data.constructors)
            return _Shape(constructor.name.text, tuple(map(_shape, fields)), family)


class _Search:
    def __init__(self) -> None:
        self._steps = 0

    def missing(self, rows: list[_Row], width: int) -> Iterator[_Row]:
        self._steps += 1
        if not rows:
            yield (None,) * width
            return
        if self._steps > _MAX_STEPS or any(not any(row) for row in rows):
            return
        family = next((row[0].family for row in rows if row[0] and row[0].family), None)
        if family is None:
            rest = [row[1:] for row in rows if row[0] is None]
            yield from ((None, *example) for example in self.missing(rest, width - 1))
            return
        for tag, arity in family:
            for example in self.missing(_narrow(rows, tag, arity), width - 1 + arity):
                yield (_Shape(tag, example[:arity], family), *example[arity:])

    def covers(self, rows: list[_Row], row: _Row) -> bool:
        """Whether `rows` are sure to take every value that `row` takes."""
        self._steps += 1
        if not rows or self._steps > _MAX_STEPS:
            return False
        if any(not any(each) for each in rows):
            return True
        head, rest = row[0], row[1:]
        if head and head.family:
            return self.covers(_narrow(rows, head.tag, len(head.parts)), (*head.parts, *rest))
        family = next((each[0].family for each in rows if each[0] and each[0].family), (("", 0),))
        return all(
            self.covers(_narrow(rows, tag, arity), (*(None,) * arity, *rest))
            for tag, arity in family
        )


def _narrow(rows: list[_Row], tag: str, arity: int) -> list[_Row]:
    """The rows that accept a constructor in their first column, with its fields in its place."""
    return [
        (*(row[0].parts if row[0] else (None,) * arity), *row[1:])
        for row in rows
        if row[0] is None or row[0].tag == tag
    ]


def _show(shape: _Shape | None, nested: bool) -> str:
    if shape is None:
        return "_"
    if shape.tag == "()":
        return "(" + ", ".join(_show(part, False) for part in shape.parts) + ")"
    if shape.tag == "::":
        text = f"{_show(shape.parts[0], True)} :: {_show(shape.parts[1], False)}"
    else:
        text = " ".join([shape.tag, *(_show(part, True) for part in shape.parts)])
    return f"({text})" if nested and shape.parts else text
