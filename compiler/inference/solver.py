"""Finds the dictionary for each constraint: from a signature's context, or from an instance."""

from collections.abc import Sequence
from itertools import islice

from msgspec.structs import replace

from privity.compiler.inference import library_names
from privity.compiler.inference.call_stacks import call_stack_evidence
from privity.compiler.inference.checker import Checker, Wanted
from privity.compiler.inference.fields import find_field
from privity.compiler.inference.matching import (
    MATCH,
    UNDECIDED,
    Bindings,
    Choice,
    compare,
    compare_all,
)
from privity.compiler.inference.placeholders import BROKEN, Builder, Hole
from privity.compiler.inference.polymorphism import implied, specialise
from privity.compiler.inference.unification import resolve
from privity.compiler.inference.unsolved import describe_dependent_type
from privity.compiler.typed import core
from privity.compiler.typed import types as t
from privity.compiler.typed.interface import Class, Instance

_DEEPEST_INSTANCE_CHAIN = 100


def solve(checker: Checker, wanted: list[Wanted], *, is_last_try: bool = False) -> list[Wanted]:
    """Solve what can be solved now, and return the rest."""
    return _Solver(checker, is_last_try).run(wanted) if wanted else []


class _Solver:
    def __init__(self, checker: Checker, is_last_try: bool) -> None:
        self._checker = checker
        self._environment = checker.environment
        self._is_last_try = is_last_try
        self._queue: list[Wanted] = []
        self._improved = False

    def run(self, wanted: list[Wanted]) -> list[Wanted]:
        while True:
            self._queue, self._improved = wanted, False
            stuck = []
            for each in self._queue:  # The queue grows by what instances ask for.
                each.hole.value = self._evidence(each)
                if each.hole.value is None:
                    stuck.append(each)
            if stuck and not self._improved:
                self._improve_by_each_other(stuck)
            if stuck and not self._improved:
                self._improve_by_superclasses(stuck)
            if not stuck or not self._improved:
                return stuck
            wanted = stuck

    def _evidence(self, wanted: Wanted) -> core.Expression | None:
        constraint = resolve(wanted.constraint)
        if type(constraint) is not t.Con:
            return self._from_givens(wanted, constraint, None)[0]
        if constraint.name == t.CONSTRAINTS:
            parts = enumerate(constraint.arguments, 1)
            return core.Dictionary(constraint, [(f"s_{n}", self._ask(c, wanted)) for n, c in parts])
        if built_in := self._built_in(wanted, constraint):
            return built_in
        class_ = self._environment.class_(constraint.name)
        if wanted.scope.givens:
            evidence, must_wait = self._from_givens(wanted, constraint, class_)
            if evidence or must_wait:
                return evidence
        if class_ is None or wanted.depth > _DEEPEST_INSTANCE_CHAIN:
            return None
        candidates = self._environment.instances(constraint.name, constraint.arguments)
        if class_.dependencies and not self._improve(wanted, constraint, class_, candidates):
            return BROKEN
        if constraint.name == library_names.SERIALIZABLE and not candidates:
            return self._serializable(wanted, constraint)
        winner = Choice(candidates, constraint.arguments).winner()
        return winner and self._from_instance(wanted, *winner)

    def _ask(self, constraint: t.Type, parent: Wanted) -> Hole:
        hole = Hole("")
        origin, scope, depth = parent.origin, parent.scope, parent.depth + 1
        self._queue.append(
            Wanted(constraint, origin, scope, hole, parent.definition, parent, depth)
        )
        return hole

    def _from_givens(
        self, wanted: Wanted, constraint: t.Type, class_: Class | None
    ) -> tuple[core.Expression | None, bool]:
        """The evidence, or else whether a given might yet come to match."""
        must_wait = False
        for given in wanted.scope.givens:
            if class_ and type(constraint) is t.Con and type(given.constraint) is t.Con:
                if given.constraint.name != constraint.name:
                    continue
                if not self._agree(wanted, constraint, given.constraint, class_):
                    return BROKEN, False
            outcome = compare(given.constraint, constraint)
            if outcome == MATCH:
                return given.evidence, False
            must_wait = must_wait or outcome == UNDECIDED
        return None, must_wait and not self._is_last_try

    def _from_instance(
        self, wanted: Wanted, instance: Instance, bindings: Bindings
    ) -> core.Expression:
        _complete(bindings, instance, wanted)
        types = [bindings[each.name] for each in instance.variables]
        holes = [self._ask(t.substitute(each, bindings), wanted) for each in instance.context]
        return specialise(core.Global(instance.name), types, holes)

    def _built_in(self, wanted: Wanted, constraint: t.Con) -> core.Expression | None:
        if constraint.name == library_names.IMPLICIT_PARAMETER:
            return call_stack_evidence(self._environment, wanted, constraint)
        if constraint.name not in (library_names.GET_FIELD, library_names.SET_FIELD):
            return None
        label, record, value = resolve(constraint.arguments[0]), *constraint.arguments[1:]
        field = (
            find_field(self._environment, record, label.text) if type(label) is t.Symbol else None
        )
        if field is None:
            return None
        self._equate(wanted, constraint, field.type, value)
        if constraint.name == library_names.GET_FIELD:
            getter = Builder("", [record], lambda arguments: field.get(*arguments))
            return core.Dictionary(constraint, [("m_getField", getter)])
        setter = Builder("", [value, record], lambda arguments: field.set(*arguments))
        return core.Dictionary(constraint, [("m_setField", setter)])

    def _serializable(self, wanted: Wanted, constraint: t.Con) -> core.Expression | None:
        """Any data type will do if its arguments do. Lowering checks what a ledger has to store."""
        subject = resolve(constraint.arguments[0])
        if type(subject) is not t.Con or subject.name == t.ARROW:
            return None
        for argument in subject.arguments:
            if self._environment.kind_of(argument) == t.STAR:
                self._ask(t.Con(constraint.name, (argument,)), wanted)
        result = t.Var("b$", t.STAR)
        second = core.Lambda([("$_", subject), ("$result", result)], core.Local("$result"))
        return core.Dictionary(constraint, [("m_serializable", core.TypeLambda((result,), second))])

    def _improve(
        self, wanted: Wanted, constraint: t.Con, class_: Class, candidates: Sequence[Instance]
    ) -> bool:
        """Learn the types that an instance determines. False if they clash with what is known."""
        for left, right in class_.dependencies:
            known = [constraint.arguments[index] for index in left]
            heads = [(each, [each.arguments[index] for index in left]) for each in candidates]
            fitting = [pair for pair in heads if compare_all(pair[1], known, {}) == MATCH]
            if not fitting:
                continue
            instance, head = fitting[-1]
            for other, other_head in fitting[:-1]:
                if compare_all(other_head, head, {}) != MATCH:
                    instance, head = other, other_head
            bindings: Bindings = {}
            compare_all(head, known, bindings)
            for index in right:
                pattern, actual = instance.arguments[index], constraint.arguments[index]
                if compare(pattern, actual, dict(bindings)) != MATCH:
                    _complete(bindings, instance, wanted)
                    if not self._equate(
                        wanted, constraint, t.substitute(pattern, bindings), actual
                    ):
                        return False
        return True

    def _agree(self, wanted: Wanted, constraint: t.Con, other: t.Con, class_: Class) -> bool:
        """Where two constraints agree on determining types, make them agree on the determined."""
        mine, theirs = constraint.arguments, other.arguments
        for left, right in class_.dependencies:
            if all(compare(mine[index], theirs[index]) == MATCH for index in left):
                for index in right:
                    if not self._equate(wanted, constraint, theirs[index], mine[index]):
                        return False
        return True

    def _improve_by_each_other(self, stuck: list[Wanted]) -> None:
        earlier: dict[object, list[t.Con]] = {}
        for wanted in stuck:
            constraint = resolve(wanted.constraint)
            if type(constraint) is t.Con:
                class_ = self._environment.class_(constraint.name)
                if class_ and class_.dependencies:
                    for other in earlier.setdefault(constraint.name, []):
                        self._agree(wanted, constraint, other, class_)
                    earlier[constraint.name].append(constraint)

    def _improve_by_superclasses(self, stuck: list[Wanted]) -> None:
        """Whatever solves a constraint satisfies its superclasses, and so their dependencies."""
        implications = [
            replace(wanted, constraint=given.constraint)
            for wanted in stuck
            for given in islice(implied(self._environment, wanted.constraint, BROKEN), 1, None)
        ]
        for wanted in implications:
            constraint = resolve(wanted.constraint)
            if type(constraint) is not t.Con:
                continue
            class_ = self._environment.class_(constraint.name)
            if class_ and class_.dependencies and not self._built_in(wanted, constraint):
                self._from_givens(wanted, constraint, class_)
                candidates = self._environment.instances(constraint.name, constraint.arguments)
                self._improve(wanted, constraint, class_, candidates)
        if implications and not self._improved:
            self._improve_by_each_other([*stuck, *implications])

    def _equate(self, wanted: Wanted, constraint: t.Con, found: t.Type, expected: t.Type) -> bool:
        if compare(found, expected) == MATCH:
            return True
        checker = self._checker
        if checker.unifier.unify(expected, found):
            self._improved = True
            return True
        checker.failed_definitions.add(wanted.definition)
        return checker.expect(
            found, expected, wanted.origin.span, describe_dependent_type(constraint)
        )


def _complete(bindings: Bindings, instance: Instance, wanted: Wanted) -> None:
    for variable in instance.variables:
        if variable.name not in bindings:
            bindings[variable.name] = wanted.scope.unknown(variable.kind)
