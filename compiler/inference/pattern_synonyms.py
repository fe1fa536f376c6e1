"""Pattern synonyms. Each becomes a matcher, and a builder if it can be used as an expression."""

from collections.abc import Iterator

from privity.compiler.exports import selector_name
from privity.compiler.inference.bindings import check_binding
from privity.compiler.inference.checker import Checker, Origin, Scope, target
from privity.compiler.inference.generalisation import Generalisation
from privity.compiler.inference.patterns import check_pattern, matcher_type
from privity.compiler.inference.polymorphism import Abstraction, open_type, subsume, unreachable
from privity.compiler.inference.printing import count
from privity.compiler.inference.references import look_up
from privity.compiler.inference.type_reader import read_signature
from privity.compiler.inference.unification import split_function
from privity.compiler.names import Name
from privity.compiler.syntax import tree
from privity.compiler.typed import core
from privity.compiler.typed import types as t
from privity.compiler.typed.interface import PatternSynonym


def check_pattern_synonym(
    checker: Checker, declaration: tree.PatternSynonym, signature: tree.Type | None
) -> Iterator[core.Definition]:
    """The matcher and the field selectors. The builder gets its type; `check_builder` checks it."""
    name, span, outer = target(declaration.name), declaration.span, checker.begin_definition()
    if signature is None:
        generalisation = Generalisation(checker, outer)
        scope = generalisation.inner.child()
        fields: list[t.Type] = [scope.unknown() for _ in declaration.parameters]
        matched: t.Type = scope.unknown()
        pattern, values = _check_right_side(checker, declaration, fields, matched, scope)
        abstraction = generalisation.finish([matched, *fields], is_restricted=False)
    else:
        abstraction, fields, matched, scope = _open_signature(
            checker, declaration, signature, outer
        )
        pattern, values = _check_right_side(checker, declaration, fields, matched, scope)
    context = tuple(constraint for _, constraint in abstraction.dictionaries)
    labels = tuple(each.text for each in declaration.parameters) if declaration.is_record else None
    own = checker.environment.own
    synonym = PatternSynonym(name, abstraction.variables, context, tuple(fields), matched, labels)
    own.patterns[name.text] = synonym
    if declaration.builder is not None:
        own.values[f"$b{name.text}"] = abstraction.quantify(t.function_type(fields, matched))

    result, unit = t.Var("r$", t.STAR), core.Tuple(t.UNIT, [])
    on_match = core.Apply(core.Local("$match"), values or [unit])
    otherwise = core.Apply(core.Local("$otherwise"), [unit])
    parameters = [
        ("$value", matched),
        ("$match", t.function_type(fields or [t.UNIT], result)),
        ("$otherwise", t.function_type([t.UNIT], result)),
    ]
    matcher = Abstraction((result, *abstraction.variables), abstraction.dictionaries)
    body = core.Lambda(parameters, _choose(matched, pattern, on_match, otherwise, result))
    type_ = matcher.quantify(matcher_type(fields, matched, result))
    yield core.Definition(f"$m{name.text}", type_, matcher.around(body), span)
    for label, field, value in zip(labels or (), fields, values, strict=False):
        selected = _choose(matched, pattern, value, unreachable(field, f"field {label}"), field)
        selector = abstraction.around(core.Lambda(parameters[:1], selected))
        type_ = abstraction.quantify(t.function_type([matched], field))
        yield core.Definition(selector_name(label, name.text), type_, selector, span)


def check_builder(checker: Checker, declaration: tree.PatternSynonym) -> Iterator[core.Definition]:
    text, span = f"$b{target(declaration.name).text}", declaration.span
    if declaration.builder and (type_ := checker.environment.own.values.get(text)):
        binding = tree.FunctionBinding(span, declaration.name, declaration.builder)
        value = check_binding(checker, binding, type_, checker.begin_definition())
        yield core.Definition(text, type_, value, span)


def _open_signature(
    checker: Checker, declaration: tree.PatternSynonym, signature: tree.Type, outer: Scope
) -> tuple[Abstraction, list[t.Type], t.Type, Scope]:
    declared = read_signature(checker, signature, outer)
    if type(declared) is not t.Forall:
        declared = t.Forall((), (), declared)
    scoped = isinstance(signature, tree.ForallType)
    abstraction, matched, scope = open_type(checker, declared, outer, scoped=scoped)
    fields = []
    for _ in declaration.parameters:
        parts = split_function(matched)
        if parts is None:
            parameters = count(len(declaration.parameters), "parameter")
            checker.error(
                declaration.span, f"this pattern has {parameters}, but its type has fewer"
            )
            parts = scope.unknown(), matched
        fields.append(parts[0])
        matched = parts[1]
    return abstraction, fields, matched, scope.child()


def _check_right_side(
    checker: Checker,
    declaration: tree.PatternSynonym,
    fields: list[t.Type],
    matched: t.Type,
    scope: Scope,
) -> tuple[core.Pattern, list[core.Expression]]:
    pattern = check_pattern(checker, declaration.pattern, matched, scope)
    values = []
    for parameter, field in zip(declaration.parameters, fields, strict=True):
        local = Name("", "", parameter.text)
        found = look_up(checker, local, parameter.span, scope)
        origin = Origin(parameter.span, f"`{parameter}`")
        values.append(subsume(checker, *found, field, origin, scope, f"`{parameter}`"))
    return pattern, values


def _choose(
    matched: t.Type,
    pattern: core.Pattern,
    on_match: core.Expression,
    otherwise: core.Expression,
    result: t.Type,
) -> core.Expression:
    clauses = [
        core.Clause([pattern], core.Result(on_match)),
        core.Clause([core.WildcardPattern()], core.Result(otherwise)),
    ]
    return core.Match([(core.Local("$value"), matched)], clauses, result, "pattern synonym", None)
