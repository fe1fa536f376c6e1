"""Refuses a signature that no call could satisfy without a type argument."""

from privity.compiler.diagnostics import Span
from privity.compiler.inference.checker import Checker
from privity.compiler.inference.placeholders import BROKEN
from privity.compiler.inference.polymorphism import implied
from privity.compiler.inference.unification import leaves
from privity.compiler.typed import types as t


def refuse_ambiguity(checker: Checker, type_: t.Type, span: Span) -> None:
    """Each constrained variable must occur after the `=>`, or follow from those that do."""
    if type(type_) is not t.Forall or "AllowAmbiguousTypes" in checker.extensions:
        return
    variables, context, body = list(type_.variables), list(type_.context), type_.body
    while type(body) is t.Forall:
        variables += body.variables
        context += body.context
        body = body.body
    if not context:
        return
    undecided = _variables(context) & {each.name for each in variables} - _variables([body])
    rules = _dependencies(checker, context) if undecided else []
    while decided := [right for left, right in rules if right & undecided and not left & undecided]:
        undecided = undecided.difference(*decided)
    if undecided:
        names = " or ".join(f"`{name}`" for name in sorted(undecided))
        hint = "turn on the extension AllowAmbiguousTypes, and call it with type arguments"
        checker.error(span, f"this type is ambiguous: nothing can decide {names}", hint=hint)


def _variables(types: list[t.Type]) -> set[str]:
    return {leaf.name for leaf in leaves(types) if type(leaf) is t.Var}


def _dependencies(checker: Checker, context: list[t.Type]) -> list[tuple[set[str], set[str]]]:
    """Sets of variables, each with the variables that it determines."""
    rules = []
    for given in (each for top in context for each in implied(checker.environment, top, BROKEN)):
        constraint = given.constraint
        if type(constraint) is t.Con and (class_ := checker.environment.class_(constraint.name)):
            for positions in class_.dependencies:
                left, right = ([constraint.arguments[each] for each in side] for side in positions)
                rules.append((_variables(left), _variables(right)))
    return rules
