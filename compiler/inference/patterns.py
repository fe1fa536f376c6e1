"""Checks patterns, and brings their variables into scope."""

from collections.abc import Iterator, Sequence

from privity.compiler.diagnostics import Span
from privity.compiler.inference import library_names
from privity.compiler.inference.checker import Checker, Origin, Scope, target
from privity.compiler.inference.fields import dictionary_count, field_types, variable_pattern
from privity.compiler.inference.literals import check_literal
from privity.compiler.inference.placeholders import Builder, LiteralPattern
from privity.compiler.inference.polymorphism import implied
from privity.compiler.inference.printing import count
from privity.compiler.inference.records import declared_labels
from privity.compiler.inference.references import use
from privity.compiler.inference.type_reader import read_open_type
from privity.compiler.inference.unification import resolve
from privity.compiler.names import Name
from privity.compiler.syntax import tree
from privity.compiler.typed import core
from privity.compiler.typed import types as t

_WHAT = "this pattern"


def check_pattern(
    checker: Checker, pattern: tree.Pattern, expected: t.Type, scope: Scope
) -> core.Pattern:
    """The pattern's variables are added to `scope`."""
    match pattern:
        case tree.VariablePattern(_, name):
            return variable_pattern(checker.bind(target(name).text, expected, scope).name, expected)
        case tree.ConstructorPattern(span, name, arguments):
            if t.tuple_size(target(name)):
                return check_pattern(checker, tree.TuplePattern(span, arguments), expected, scope)
            return _constructor(checker, span, name, arguments, expected, scope)
        case tree.RecordPattern(span, name, fields):
            labels = declared_labels(checker, name, [(each.label, each.span) for each in fields])
            written = {each.label: each.pattern for each in fields}
            arguments = [written.pop(label, tree.WildcardPattern(span)) for label in labels]
            _check_stray(checker, list(written.values()), scope)
            return _constructor(checker, span, name, arguments, expected, scope)
        case tree.TuplePattern(span, elements):
            types = [scope.unknown() for _ in elements]
            checker.expect(t.tuple_type(types), expected, span, _WHAT)
            return core.TuplePattern(expected, _check_all(checker, elements, types, scope))
        case tree.ListPattern() | tree.ConsPattern():
            return _list(checker, pattern, expected, scope)
        case tree.AsPattern(_, name, inner):
            bound = checker.bind(target(name).text, expected, scope).name
            return core.BindPattern(bound, expected, check_pattern(checker, inner, expected, scope))
        case tree.TypedPattern(span, inner, written_type):
            type_ = read_open_type(checker, written_type, scope)
            if type(resolve(type_)) is t.Forall and type(open_ := resolve(expected)) is t.Unknown:
                open_.solution = type_  # Only an annotation makes a parameter polymorphic.
            checker.expect(type_, expected, span, _WHAT)
            return check_pattern(checker, inner, type_, scope)
        case tree.ViewPattern(_, written_function, inner):
            result = scope.unknown()
            function = checker.check(written_function, t.function_type([expected], result), scope)
            return core.ViewPattern(function, result, check_pattern(checker, inner, result, scope))
        case tree.IntLiteral() | tree.DecimalLiteral() | tree.TextLiteral() | tree.CharLiteral():
            return LiteralPattern(check_literal(checker, pattern, expected, scope))
    return core.WildcardPattern()


def binders(pattern: tree.Pattern) -> Iterator[tree.Identifier]:
    parts: Sequence[tree.Pattern] = ()
    match pattern:
        case tree.VariablePattern(_, name):
            yield name
        case tree.AsPattern(_, name, inner):
            yield name
            parts = [inner]
        case tree.ConstructorPattern(_, _, parts) | tree.TuplePattern(_, parts):
            pass
        case tree.ListPattern(_, elements):
            parts = elements
        case tree.ConsPattern(_, head, tail):
            parts = [head, tail]
        case tree.RecordPattern(_, _, fields):
            parts = [each.pattern for each in fields]
        case tree.ViewPattern(_, _, inner) | tree.TypedPattern(_, inner):
            parts = [inner]
    for part in parts:
        yield from binders(part)


def can_fail(pattern: core.Pattern) -> bool:
    match pattern:
        case LiteralPattern() | core.ListPattern():
            return True
        case core.BindPattern(pattern=inner) | core.ViewPattern(pattern=inner):
            return can_fail(inner)
        case core.TuplePattern(items=items):
            return any(map(can_fail, items))
        case core.ConstructorPattern(data=data, fields=fields):
            return len(data.constructors) > 1 or any(map(can_fail, fields))
    return False


def plain_variable(pattern: core.Pattern) -> str | None:
    if type(pattern) is core.BindPattern and type(pattern.pattern) is core.WildcardPattern:
        return pattern.name
    return None


def construct_optional(
    checker: Checker, item_type: t.Type, item: core.Expression | None
) -> core.Expression:
    found = checker.environment.constructor(library_names.SOME if item else library_names.NONE)
    if found is None:
        raise ValueError("the standard library does not define Optional")
    return core.Construct(*found, t.Con(t.OPTIONAL, (item_type,)), [item] if item else [])


def some_pattern(checker: Checker, item_type: t.Type, item: core.Pattern) -> core.Pattern:
    found = checker.environment.constructor(library_names.SOME)
    if found is None:
        raise ValueError("the standard library does not define Optional")
    return core.ConstructorPattern(*found, t.Con(t.OPTIONAL, (item_type,)), [item])


def matcher_type(fields: Sequence[t.Type], matched: t.Type, result: t.Type) -> t.Type:
    """A pattern synonym's matcher takes the value, what to do on a match, and what otherwise."""
    on_match = t.function_type(fields or [t.UNIT], result)
    return t.function_type([matched, on_match, t.function_type([t.UNIT], result)], result)


def _check_all(
    checker: Checker, patterns: Sequence[tree.Pattern], types: Sequence[t.Type], scope: Scope
) -> list[core.Pattern]:
    pairs = zip(patterns, types, strict=False)
    return [check_pattern(checker, pattern, type_, scope) for pattern, type_ in pairs]


def _check_stray(checker: Checker, patterns: Sequence[tree.Pattern], scope: Scope) -> None:
    """Bind the variables of patterns that match nothing, so that one error brings no others."""
    _check_all(checker, patterns, [scope.unknown() for _ in patterns], scope)


def _list(
    checker: Checker, pattern: tree.ListPattern | tree.ConsPattern, expected: t.Type, scope: Scope
) -> core.Pattern:
    item = scope.unknown()
    checker.expect(t.list_type(item), expected, pattern.span, _WHAT)
    if isinstance(pattern, tree.ListPattern):
        items = [check_pattern(checker, each, item, scope) for each in pattern.elements]
        return core.ListPattern(item, items)
    head = check_pattern(checker, pattern.head, item, scope)
    tail = check_pattern(checker, pattern.tail, t.list_type(item), scope)
    return core.ListPattern(item, [head], tail)


def _constructor(
    checker: Checker,
    span: Span,
    name: tree.Identifier,
    arguments: Sequence[tree.Pattern],
    expected: t.Type,
    scope: Scope,
) -> core.Pattern:
    found = checker.environment.constructor(target(name))
    declaration = found[1] if found else checker.environment.pattern_synonym(target(name))
    hidden = dictionary_count(found[1]) if found else 0
    if declaration is None:
        checker.error(span, f"the pattern `{name}` is defined in terms of itself")
    elif len(declaration.fields) - hidden != len(arguments):
        fields = count(len(declaration.fields) - hidden, "field")
        checker.error(span, f"`{name}` has {fields}, but this pattern gives it {len(arguments)}")
    elif found:
        data, constructor = found
        type_ = t.Con(data.name, tuple([scope.unknown(each.kind) for each in data.parameters]))
        checker.expect(type_, expected, span, _WHAT)
        types = field_types(data, constructor, type_)
        patterns = [_dictionary(checker, each, scope) for each in types[:hidden]]
        patterns += _check_all(checker, arguments, types[hidden:], scope)
        return core.ConstructorPattern(data, constructor, type_, patterns)
    else:
        return _synonym(checker, span, target(name), arguments, expected, scope)
    _check_stray(checker, arguments, scope)
    return core.WildcardPattern()


def _dictionary(checker: Checker, constraint: t.Type, scope: Scope) -> core.Pattern:
    name = checker.fresh_name("d")
    scope.givens = (*implied(checker.environment, constraint, core.Local(name)), *scope.givens)
    return variable_pattern(name, constraint)


def _synonym(
    checker: Checker,
    span: Span,
    name: Name,
    arguments: Sequence[tree.Pattern],
    expected: t.Type,
    scope: Scope,
) -> core.Pattern:
    """A view through the synonym's matcher, which gives `Some` of the fields or `None`."""
    types, matched = [scope.unknown() for _ in arguments], scope.unknown()
    packed = t.tuple_type(types)
    result = t.Con(t.OPTIONAL, (packed,))
    origin = Origin(span, f"the pattern `{name.text}`")
    matcher_name = name._replace(text=f"$m{name.text}")
    matcher = use(checker, matcher_name, matcher_type(types, matched, result), origin, scope)
    checker.expect(matched, expected, span, _WHAT)

    def succeed(fields: list[core.Expression]) -> core.Expression:
        item = fields[0] if len(fields) == 1 else core.Tuple(packed, fields)
        return construct_optional(checker, packed, item)

    on_match = Builder("", types or [t.UNIT], succeed)
    otherwise = Builder("", [t.UNIT], lambda _: construct_optional(checker, packed, None))
    view = Builder("", [matched], lambda given: core.Apply(matcher, [*given, on_match, otherwise]))
    patterns = _check_all(checker, arguments, types, scope)
    inner = patterns[0] if len(patterns) == 1 else core.TuplePattern(packed, patterns)
    return core.ViewPattern(view, result, some_pattern(checker, packed, inner), name)
