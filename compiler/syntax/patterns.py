"""Parses patterns, and the literals and record fields that expressions share with them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TypeVar

from privity.compiler.diagnostics import Span, error_at
from privity.compiler.syntax import lexer, tree
from privity.compiler.syntax.lexer import CONSTRUCTOR, VARIABLE
from privity.compiler.syntax.literals import decimal_value, integer_value, text_value
from privity.compiler.syntax.types import TypeParser

T = TypeVar("T")

LITERALS = frozenset({lexer.INTEGER, lexer.DECIMAL, lexer.TEXT, lexer.CHARACTER})
_ATOM_STARTS = LITERALS | {VARIABLE, CONSTRUCTOR, "_", "(", "["}


def negated(number: tree.IntLiteral | tree.DecimalLiteral, sign: Span) -> tree.Constant:
    span = sign.to(number.span)
    if isinstance(number, tree.IntLiteral):
        return tree.IntLiteral(span, -number.value)
    digits = number.value
    return tree.DecimalLiteral(span, digits[1:] if digits[0] == "-" else f"-{digits}")


class PatternParser(TypeParser, ABC):
    @abstractmethod
    def expression(self) -> tree.Expression: ...

    def literal(self) -> tree.Constant:
        token = self.advance()
        if token.kind == lexer.INTEGER:
            return tree.IntLiteral(token.span, integer_value(token.text, token.span))
        if token.kind == lexer.DECIMAL:
            return tree.DecimalLiteral(token.span, decimal_value(token.text, token.span))
        value = text_value(token.text[1:-1], token.span)
        if token.kind == lexer.TEXT:
            return tree.TextLiteral(token.span, value)
        return tree.CharLiteral(token.span, value)

    def record_fields(self, field: Callable[[], T]) -> tuple[list[T], bool]:
        """The fields in braces or after `with`, and whether `..` ends them."""
        wildcard = False

        def entry() -> T | None:
            nonlocal wildcard
            if wildcard:
                raise error_at(self.token.span, "`..` must come after all the fields")
            wildcard = self.accept("..")
            return None if wildcard else field()

        def starts(position: int) -> bool:
            return not wildcard and self.tokens[position].kind in (VARIABLE, "..")

        entries = self.block(entry, starts=starts) if self.accept("with") else self.braces(entry)
        return [each for each in entries if each is not None], wildcard

    def typed_pattern(self) -> tree.Pattern:
        pattern = self.pattern()
        if not self.accept(":"):
            return pattern
        type_ = self.type()
        return tree.TypedPattern(self.since(pattern.span), pattern, type_)

    def pattern(self) -> tree.Pattern:
        start = self.token.span
        operands, operators = [self._applied_pattern()], []
        while self.at_constructor_operator():
            operators.append(self.operator())
            operands.append(self._applied_pattern())
        if not operators:
            return operands[0]
        return tree.PatternOperators(self.since(start), operands, operators)

    def _applied_pattern(self) -> tree.Pattern:
        start = self.token.span
        if self.at_word("-") and self.peek() in (lexer.INTEGER, lexer.DECIMAL):
            self.advance()
            number = self.literal()
            if isinstance(number, tree.IntLiteral | tree.DecimalLiteral):
                return negated(number, start)
        is_constructor = self.kind == CONSTRUCTOR or self.at_parenthesized(
            lexer.CONSTRUCTOR_OPERATOR
        )
        head = self.atomic_pattern()
        if is_constructor and isinstance(head, tree.ConstructorPattern):
            head.arguments = self.atomic_patterns()
            head.span = self.since(start)
        return head

    def atomic_patterns(self) -> list[tree.Pattern]:
        patterns = []
        while self.kind in _ATOM_STARTS or self.at_strictness_mark():
            patterns.append(self.atomic_pattern())
        return patterns

    def at_strictness_mark(self) -> bool:
        """`~p` or `!p`. Evaluation is strict either way."""
        if not (self.at_word("~") or (self.at_word("!") and "BangPatterns" in self.extensions)):
            return False
        return self.tokens[self.position + 1].span.column == self.token.span.end_column

    def atomic_pattern(self) -> tree.Pattern:
        kind, start = self.kind, self.token.span
        if kind == VARIABLE or self.at_parenthesized(lexer.OPERATOR):
            name = self.binder(VARIABLE, "a variable")
            if not (self.accept("@") or self.accept(lexer.TYPE_AT)):
                return tree.VariablePattern(name.span, name)
            inner = self.atomic_pattern()
            return tree.AsPattern(self.since(start), name, inner)
        if kind == CONSTRUCTOR or self.at_parenthesized(lexer.CONSTRUCTOR_OPERATOR):
            name = self.name(CONSTRUCTOR, "a constructor")
            if self.kind not in ("{", "with"):
                return tree.ConstructorPattern(name.span, name, [])
            fields, wildcard = self.record_fields(self._field_pattern)
            return tree.RecordPattern(self.since(start), name, fields, wildcard)
        if kind == "_":
            return tree.WildcardPattern(self.advance().span)
        if kind in LITERALS:
            return self.literal()
        if kind == "(":
            items = self.enclosed(self._element_pattern, ")")
            return items[0] if len(items) == 1 else tree.TuplePattern(self.since(start), items)
        if kind == "[":
            items = self.enclosed(self._element_pattern, "]")
            written = tree.ListPattern(self.since(start), items)
            if "OverloadedLists" not in self.extensions:
                return written
            view = tree.Variable(written.span, tree.Identifier(written.span, "toList"))
            return tree.ViewPattern(written.span, view, written)
        if self.at_strictness_mark():
            self.advance()
            return self.atomic_pattern()
        raise self.unexpected("a pattern")

    def _field_pattern(self) -> tree.FieldPattern:
        label = self.identifier(VARIABLE, "the name of a field")
        if self.accept("="):
            pattern = self._element_pattern()
        else:
            pattern = tree.VariablePattern(label.span, tree.Identifier(label.span, label.text))
        return tree.FieldPattern(self.since(label.span), label.text, pattern)

    def _element_pattern(self) -> tree.Pattern:
        if not self._at_view():
            return self.typed_pattern()
        function = self.expression()
        self.expect("->")
        pattern = self._element_pattern()
        return tree.ViewPattern(self.since(function.span), function, pattern)

    def _at_view(self) -> bool:
        """Whether `->` comes before the end of this element, which brackets must enclose."""
        if self.tokens[self.position - 1].kind == "=" and self.indent:
            return False  # After `with`, the arrow is that of a `case` alternative.
        depth = 0
        for position in range(self.position, len(self.tokens)):
            kind = self.tokens[position].kind
            depth += (kind in ("(", "[", "{")) - (kind in (")", "]", "}"))
            if depth < 0 or (depth == 0 and kind in ("->", ",", ":")):
                return kind == "->"
        return False
