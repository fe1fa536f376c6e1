"""The state of checking one module, and what is in scope at a point of it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

from msgspec import Struct

from privity.compiler.diagnostics import Diagnostic, Span
from privity.compiler.inference.environment import Environment
from privity.compiler.inference.mismatches import explain_mismatch
from privity.compiler.inference.placeholders import Decimal, Hole
from privity.compiler.inference.unification import Unifier, resolve, split_function
from privity.compiler.names import Name
from privity.compiler.syntax import tree
from privity.compiler.typed import core
from privity.compiler.typed import types as t


class Variable(Struct, eq=False):
    """A local variable. No two in one top-level definition have the same `name` in core."""

    name: str
    type: t.Type
    serial: int
    is_closed: bool = False  # It depends on no parameter, so its users can be generalised.
    uses: int = 0
    define: Callable[[Span], None] | None = None  # Checks its definition, when it is first used.


class Given(Struct):
    constraint: t.Type
    evidence: core.Expression


class Scope(Struct):
    """`level` counts the signatures and generalised definitions around this point."""

    variables: dict[str, Variable]
    type_variables: dict[str, t.Type]
    givens: tuple[Given, ...]
    level: int

    def child(self) -> Scope:
        """A scope to which variables can be added."""
        return Scope(self.variables.copy(), self.type_variables, self.givens, self.level)

    def deeper(self) -> Scope:
        return Scope(self.variables, self.type_variables, self.givens, self.level + 1)

    def unknown(self, kind: t.Type = t.STAR) -> t.Unknown:
        return t.Unknown(kind, self.level)


class Origin(Struct):
    """Why a constraint is needed: `description` completes "needed by". A call names a `callee`."""

    span: Span
    description: str = ""
    callee: str = ""

    def __str__(self) -> str:
        return self.description or f"this use of `{self.callee}`"


class Wanted(Struct, eq=False):
    """A constraint to be solved. Its dictionary goes into `hole`."""

    constraint: t.Type
    origin: Origin
    scope: Scope
    hole: Hole
    definition: int
    parent: Wanted | None = None  # The constraint whose instance asks for this one.
    depth: int = 0


class Checker(ABC):
    def __init__(
        self, environment: Environment, extensions: frozenset[str], warnings: list[Diagnostic]
    ) -> None:
        self.warnings = warnings
        self.environment = environment
        self.extensions = extensions
        self.unifier = Unifier(environment.kind_of)
        self.wanted: list[Wanted] = []
        self.decimals: list[Decimal] = []
        self.inferring: dict[Name, tuple[core.Expression, t.Type]] = {}
        self.oldest_open_use = 0  # The least serial among the variables used that are not closed.
        # The argument being checked: its place, its number, the call and the function's type.
        self.argument: tuple[Span, int, Origin, t.Type] | None = None
        self.instance_names: set[str] = set()
        self.definition = 0  # Numbers the top-level definitions.
        self.failed_definitions: set[int] = set()
        self._reports: list[Callable[[], Diagnostic]] = []
        self._serial = 0
        self._taken: set[str] = set()

    @abstractmethod
    def check(self, expression: tree.Expression, expected: t.Type, scope: Scope) -> core.Expression:
        """Elaborate an expression that must have the type `expected`."""

    def infer(self, expression: tree.Expression, scope: Scope) -> tuple[core.Expression, t.Type]:
        found = scope.unknown()
        return self.check(expression, found, scope), found

    def begin_definition(self) -> Scope:
        self.definition += 1
        self._taken.clear()
        return Scope({}, {}, (), 0)

    def next_serial(self) -> int:
        self._serial += 1
        return self._serial

    def fresh_name(self, stem: str) -> str:
        return f"{stem}${self.next_serial()}"

    def bind(self, text: str, type_: t.Type, scope: Scope) -> Variable:
        name = self.fresh_name(text) if text in self._taken else text
        self._taken.add(text)
        variable = scope.variables[text] = Variable(name, type_, self.next_serial())
        return variable

    def want(self, constraint: t.Type, origin: Origin, scope: Scope) -> Hole:
        hole = Hole("")
        self.wanted.append(Wanted(constraint, origin, scope, hole, self.definition))
        return hole

    def expect(self, found: t.Type, expected: t.Type, span: Span, what: str = "") -> bool:
        """Unify, or report that `what`, by default an expression, has the wrong type."""
        unifier = self.unifier
        if unifier.unify(expected, found):
            return True
        obstacle, unifier.obstacle = unifier.obstacle, ""
        argument = self.argument if self.argument and self.argument[0] is span else None
        callee = (argument[2].callee, argument[1], argument[3]) if argument else None
        self.report_later(lambda: explain_mismatch(span, what, expected, found, obstacle, callee))
        return False

    def as_function(self, type_: t.Type, scope: Scope) -> tuple[t.Type, t.Type] | None:
        """The parameter and result of a type that is, or can be made, a function's."""
        if parts := split_function(type_):
            return parts
        if not isinstance(resolve(type_), t.Unknown | t.App):
            return None
        parts = scope.unknown(), scope.unknown()
        return parts if self.unifier.unify(type_, t.Con(t.ARROW, parts)) else None

    def error(self, span: Span, message: str, *notes: str, hint: str = "") -> None:
        self.report_later(lambda: Diagnostic(span, message, notes, hint))

    def report_later(self, explain: Callable[[], Diagnostic]) -> None:
        """Errors are worded at the end, when most is known about the types that they show."""
        self.failed_definitions.add(self.definition)
        self._reports.append(explain)

    def errors(self) -> list[Diagnostic]:
        """In source order. Generated code can repeat the user's, so there is one for each span."""
        by_span: dict[Span, Diagnostic] = {}
        for explain in self._reports:
            diagnostic = explain()
            by_span.setdefault(diagnostic.span, diagnostic)
        return [by_span[span] for span in sorted(by_span)]


def target(identifier: tree.Identifier) -> Name:
    if identifier.target is None:
        raise ValueError(f"`{identifier}` has not been renamed")
    return identifier.target
