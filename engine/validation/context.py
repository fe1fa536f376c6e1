"""What the typing rules share: the variables in scope, and the definitions they look up."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias, TypeVar

from privity.engine.identifiers import Identifier
from privity.engine.lf import definitions as d
from privity.engine.lf import expressions as e
from privity.engine.lf import types as t
from privity.engine.validation.errors import Invalid
from privity.engine.validation.kinding import Kinding
from privity.engine.validation.normal_types import Normal, show

T = TypeVar("T")
Rule: TypeAlias = Callable[["Context", Any], Normal]
# A variable's type, and how many type variables were in scope where it was bound.
_Variable: TypeAlias = tuple[Normal, int]
Shadowed: TypeAlias = list[tuple[str, _Variable | None]]


class Context:
    """Types the expressions of one definition. `rules` has a rule for each class of node."""

    def __init__(self, kinding: Kinding, rules: Mapping[type, Rule]) -> None:
        self.kinding = kinding
        self.types = kinding.types
        self.scope = kinding.top
        self._rules = rules
        self._variables: dict[str, _Variable | None] = {}

    def infer(self, expr: e.Expr) -> Normal:
        self.types.spend()
        return self._rules[type(expr)](self, expr)

    def check(self, expr: e.Expr, expected: Normal) -> None:
        found = self.infer(expr)
        if found is not expected:
            fault = self.mismatch(found, self.show(expected))
            fault.location = expr.location if isinstance(expr, e.Located) else None
            raise fault

    def check_under(
        self, binders: Iterable[tuple[str, Normal]], expr: e.Expr, type_: Normal
    ) -> None:
        shadowed = [self.bind(name, bound) for name, bound in binders]
        self.check(expr, type_)
        self.unbind(shadowed)

    def show(self, type_: Normal) -> str:
        return show(type_, [name for name, _ in self.scope.binders()])

    def mismatch(self, found: Normal, expected: str) -> Invalid:
        return Invalid(f"type mismatch: expected {expected}, but found {self.show(found)}")

    def type(self, type_: t.Type) -> Normal:
        return self.kinding.check(type_, self.scope, self.types.star)

    def bind(self, name: str, type_: Normal) -> tuple[str, _Variable | None]:
        """Gives what `unbind` needs."""
        outer = self._variables.get(name)
        self._variables[name] = type_, self.scope.depth
        return name, outer

    def unbind(self, shadowed: Shadowed) -> None:
        self._variables.update(reversed(shadowed))

    def variable(self, expr: e.Var) -> Normal:
        variable = self._variables.get(expr.name)
        if variable is None:
            raise Invalid(f"the variable {expr.name} is not in scope")
        return self.types.shift(variable[0], self.scope.depth - variable[1])

    def template(self, identifier: Identifier) -> d.Template:
        return self.kinding.packages.template(self.kinding.use(identifier))

    def interface(self, identifier: Identifier) -> d.Interface:
        return self.kinding.packages.interface(self.kinding.use(identifier))

    def contract_id(self, identifier: Identifier) -> Normal:
        return self.types.builtin(t.CONTRACT_ID, self.types.data(identifier))

    def parties(self) -> Normal:
        return self.types.builtin(t.LIST, self.types.builtin(t.PARTY))


def member(members: Mapping[str, T], name: str, what: str, owner: object) -> T:
    if name not in members:
        raise Invalid(f"{owner} has no {what} {name}")
    return members[name]
