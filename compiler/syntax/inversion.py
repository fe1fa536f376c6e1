"""Turns the pattern of `pattern P x = ...` into the function that builds what it matches."""

from privity.compiler.diagnostics import error_at
from privity.compiler.syntax import tree


def builder_of(parameters: list[tree.Identifier], pattern: tree.Pattern) -> tree.Clause:
    value = _invert(pattern)
    patterns: list[tree.Pattern] = [tree.VariablePattern(name.span, name) for name in parameters]
    return tree.Clause(pattern.span, patterns, [tree.Guarded(pattern.span, [], value)])


def _invert(pattern: tree.Pattern) -> tree.Expression:
    span = pattern.span
    match pattern:
        case tree.VariablePattern():
            return tree.Variable(span, pattern.name)
        case tree.ConstructorPattern():
            result: tree.Expression = tree.Constructor(span, pattern.constructor)
            for argument in pattern.arguments:
                result = tree.Apply(span, result, _invert(argument))
            return result
        case tree.RecordPattern():
            fields = [
                tree.FieldValue(field.span, [field.label], _invert(field.pattern))
                for field in pattern.fields
            ]
            return tree.RecordConstruction(span, pattern.constructor, fields, pattern.wildcard)
        case tree.PatternOperators():
            return tree.Operators(span, [*map(_invert, pattern.operands)], pattern.operators)
        case tree.TuplePattern():
            return tree.Tuple(span, [*map(_invert, pattern.elements)])
        case tree.ListPattern():
            return tree.List(span, [*map(_invert, pattern.elements)])
        case tree.TypedPattern():
            return _invert(pattern.pattern)
        case tree.IntLiteral() | tree.DecimalLiteral() | tree.TextLiteral() | tree.CharLiteral():
            return pattern
    hint = "write `<-` for `=` to declare a pattern that only matches"
    raise error_at(span, "no value can be built from this pattern", hint=hint)
