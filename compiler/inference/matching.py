"""Compares a constraint with instances and with other constraints, and solves no unknown."""

from collections.abc import Sequence

from privity.compiler.inference.unification import resolve
from privity.compiler.typed.interface import Instance
from privity.compiler.typed.types import App, Con, Type, Unknown, Var, expand

# The outcomes of a comparison. That of a whole is the greatest among its parts.
MATCH = 0
RIGID = 1  # They would match, were a type variable of the constraint something else.
UNDECIDED = 2  # It depends on an unknown.
APART = 3

Bindings = dict[str, Type]


def compare_all(
    patterns: Sequence[Type], targets: Sequence[Type], bindings: Bindings | None = None
) -> int:
    """With `bindings`, the variables of `patterns` may stand for anything, and are recorded."""
    if len(patterns) != len(targets):
        return APART
    worst = MATCH
    for index, pattern in enumerate(patterns):
        outcome = compare(pattern, targets[index], bindings)
        if outcome == APART:
            return APART
        if outcome > worst:
            worst = outcome
    return worst


def compare(pattern: Type, target: Type, bindings: Bindings | None = None) -> int:
    if type(pattern) is Var and bindings is not None:
        bound = bindings.setdefault(pattern.name, target)
        return MATCH if bound is target else compare(bound, target)
    pattern, target = resolve(pattern), resolve(target)
    if type(pattern) is Con and type(target) is Con:
        if pattern.name != target.name:
            return APART
        return compare_all(pattern.arguments, target.arguments, bindings)
    if type(pattern) is Unknown or type(target) is Unknown:
        return MATCH if pattern is target else UNDECIDED
    if type(pattern) is Var or type(target) is Var:
        same = type(pattern) is Var and type(target) is Var and pattern.name == target.name
        return MATCH if same else RIGID
    if type(pattern) is App or type(target) is App:
        one, other = _split(pattern), _split(target)
        return compare_all(one, other, bindings) if one and other else APART
    return MATCH if expand(pattern) == expand(target) else APART


def _split(type_: Type) -> tuple[Type, Type] | None:
    if type(type_) is App:
        return type_.function, type_.argument
    if type(type_) is Con and type_.arguments:
        return Con(type_.name, type_.arguments[:-1]), type_.arguments[-1]
    return None


def is_instance_of(special: Instance, general: Instance) -> bool:
    return compare_all(general.arguments, special.arguments, {}) == MATCH


class Choice:
    """Which of `candidates` serve for a class applied to `arguments`."""

    def __init__(self, candidates: Sequence[Instance], arguments: Sequence[Type]) -> None:
        self.matches: list[tuple[Instance, Bindings]] = []
        self.rivals: list[Instance] = []  # Those that might match, were more known.
        self.undecided = False
        for instance in candidates:
            bindings: Bindings = {}
            outcome = compare_all(instance.arguments, arguments, bindings)
            if outcome == MATCH:
                self.matches.append((instance, bindings))
            elif outcome != APART and instance.overlap != "incoherent":
                self.rivals.append(instance)
                self.undecided = self.undecided or outcome == UNDECIDED
        if len(self.matches) > 1:
            self._drop_overlapped()

    def winner(self) -> tuple[Instance, Bindings] | None:
        if len(self.matches) != 1:
            return None
        chosen = self.matches[0]
        return chosen if not self.rivals or chosen[0].overlap == "incoherent" else None

    def _drop_overlapped(self) -> None:
        for match in list(self.matches):
            others = [other for other, _ in self.matches if other is not match[0]]
            if any(_gives_way(match[0], other) for other in others):
                self.matches.remove(match)


def _gives_way(general: Instance, special: Instance) -> bool:
    if not is_instance_of(special, general):
        return general.overlap == "incoherent" and not is_instance_of(general, special)
    if is_instance_of(general, special):
        # Two packages may each carry the same instance. The one added last, the nearest, stays.
        return True
    either_way = ("overlaps", "incoherent")
    return general.overlap in ("overlappable", *either_way) or special.overlap in (
        "overlapping",
        *either_way,
    )
