"""Makes an inferred type polymorphic in whatever its definition left open."""

from collections.abc import Sequence

from privity.compiler.inference.checker import Checker, Scope, Wanted
from privity.compiler.inference.matching import MATCH, compare
from privity.compiler.inference.polymorphism import Abstraction
from privity.compiler.inference.solver import solve
from privity.compiler.inference.unification import leaves, resolve, unknowns
from privity.compiler.inference.unsolved import is_undecided
from privity.compiler.typed import core
from privity.compiler.typed import types as t


class Generalisation:
    """Spans the checking of definitions that have no signature. They are checked in `inner`."""

    def __init__(self, checker: Checker, scope: Scope) -> None:
        self._checker = checker
        self._level = scope.level
        self._first_wanted = len(checker.wanted)
        self._first_decimal = len(checker.decimals)
        self.inner = scope.deeper()

    def abandon(self, types: Sequence[t.Type]) -> None:
        """Leave the types as they are: their unknowns now belong to the enclosing scope."""
        constraints = [each.constraint for each in self._checker.wanted[self._first_wanted :]]
        self._release([*types, *constraints])

    def finish(self, types: Sequence[t.Type], *, is_restricted: bool) -> Abstraction:
        """Quantify. A restricted definition, one with no parameters, takes no dictionaries."""
        checker = self._checker
        stuck = solve(checker, checker.wanted[self._first_wanted :])
        # Daml-LF has no literal of a variable scale.
        self._release([each.scale for each in checker.decimals[self._first_decimal :]])
        if is_restricted and "NoMonomorphismRestriction" not in checker.extensions:
            self._release([each.constraint for each in stuck])
        open_unknowns, abstracted = self._reach(types, stuck)
        variables = []
        for unknown in open_unknowns:
            unknown.solution = t.Var(checker.fresh_name("a"), unknown.kind, self.inner.level)
            variables.append(unknown.solution)
        checker.wanted[self._first_wanted :] = [each for each in stuck if each not in abstracted]
        self.abandon(())
        return Abstraction(tuple(variables), self._dictionaries(abstracted))

    def _release(self, types: Sequence[t.Type]) -> None:
        for unknown in self._open(types):
            unknown.level = self._level

    def _open(self, types: Sequence[t.Type]) -> list[t.Unknown]:
        return [each for each in unknowns(types) if each.level > self._level]

    def _reach(
        self, types: Sequence[t.Type], stuck: list[Wanted]
    ) -> tuple[list[t.Unknown], list[Wanted]]:
        """The unknowns in `types`, the constraints on them, the unknowns in those, and so on."""
        reached = dict.fromkeys(self._open(types))
        abstracted: list[Wanted] = []
        candidates = [each for each in stuck if self._can_abstract(each)] if reached else []
        while True:
            found = [
                each
                for each in candidates
                if each not in abstracted and any(u in reached for u in unknowns([each.constraint]))
            ]
            if not found:
                return list(reached), abstracted
            abstracted += found
            reached.update(dict.fromkeys(self._open([each.constraint for each in found])))

    def _can_abstract(self, wanted: Wanted) -> bool:
        is_local = any(
            type(leaf) is t.Var and leaf.level > self._level for leaf in leaves([wanted.constraint])
        )
        constraint = resolve(wanted.constraint)
        # Its instance may be in the caller's module.
        is_about_unknown = type(constraint) is t.Con and any(
            isinstance(resolve(each), t.Unknown | t.App) for each in constraint.arguments[:1]
        )
        return not is_local and (
            is_about_unknown or is_undecided(self._checker.environment, constraint)
        )

    def _dictionaries(self, abstracted: list[Wanted]) -> list[tuple[str, t.Type]]:
        dictionaries: dict[str, t.Type] = {}
        for wanted in abstracted:
            same = (n for n, c in dictionaries.items() if compare(c, wanted.constraint) == MATCH)
            name = next(same, None) or self._checker.fresh_name("d")
            dictionaries[name] = wanted.constraint
            wanted.hole.value = core.Local(name)
        return list(dictionaries.items())
