"""Parses expressions. Operators stay in a flat chain until the renamer knows their fixities."""

from privity.compiler.diagnostics import Span, error_at
from privity.compiler.syntax import lexer, tree
from privity.compiler.syntax.bindings import BindingParser
from privity.compiler.syntax.cursor import OPERATORS
from privity.compiler.syntax.lexer import CONSTRUCTOR, FIELD_DOT, VARIABLE, Token
from privity.compiler.syntax.patterns import LITERALS

_BLOCK_STARTS = frozenset({"do", "\\", "case", "if", "let", "try"})
_ATOM_STARTS = LITERALS | _BLOCK_STARTS | {VARIABLE, CONSTRUCTOR, "(", "[", "_", lexer.IMPLICIT}


def name_expression(name: tree.Identifier) -> tree.Expression:
    """The variable or constructor that a name or an operator stands for."""
    if name.text == "::":
        return tree.ConsConstructor(name.span)
    if name.text[0] == ":" or (name.text[0].isalpha() and name.text[0].istitle()):
        return tree.Constructor(name.span, name)
    return tree.Variable(name.span, name)


class ExpressionParser(BindingParser):
    def expression(self) -> tree.Expression:
        start = self.token.span
        value = self.operator_expression()
        if not self.accept(":"):
            return value
        type_ = self.type()
        return tree.Typed(self.since(start), value, type_)

    def operator_expression(self) -> tree.Expression:
        start = self.token.span
        is_negative = self.at_word("-")
        first = self._operand()
        if self.kind not in OPERATORS and not is_negative:
            return first
        operands, operators = [first], []
        while self.kind in OPERATORS and self.peek(3 if self.kind == "`" else 1) != ")":
            operators.append(self.operator())
            operands.append(self._operand())
        return tree.Operators(self.since(start), operands, operators)

    def _operand(self) -> tree.Expression:
        start = self.token.span
        if self.kind == lexer.OPERATOR and self.accept_word("-"):
            operand = self._application()
            return tree.Negate(self.since(start), operand)
        return self._application()

    def _application(self) -> tree.Expression:
        start = self.token.span
        result = self._argument()
        while True:
            if self.kind in _ATOM_STARTS:
                if self.in_choice_header and (self.kind == "do" or self.at_word("controller")):
                    return result
                argument = self._argument()
                result = tree.Apply(self.since(start), result, argument)
            elif self.accept(lexer.TYPE_AT):
                type_ = self.atomic_type()
                result = tree.ApplyType(self.since(start), result, type_)
            else:
                return result

    def _argument(self) -> tree.Expression:
        if self.kind in _BLOCK_STARTS:
            return self._block_expression()
        start = self.token.span
        result = self._atom()
        while True:
            if self.kind == FIELD_DOT:
                result = self._projection(result, start)
            elif self.kind == "with" or self.kind == "{":
                result = self._record(result, start)
            else:
                return result

    def _projection(self, record: tree.Expression, start: Span) -> tree.Expression:
        self.advance()
        label = self.expect(VARIABLE, "the name of a field")
        return tree.Projection(self.since(start), record, label.text, label.span)

    def _record(self, head: tree.Expression, start: Span) -> tree.Expression:
        fields, wildcard = self.record_fields(self._field_value)
        span = self.since(start)
        if isinstance(head, tree.Constructor):
            for field in fields:
                if len(field.path) > 1:
                    raise error_at(field.span, "only an update can set a nested field")
            return tree.RecordConstruction(span, head.name, fields, wildcard)
        if wildcard:
            dots = self.tokens[self.position - 1].span
            raise error_at(dots, "`..` can follow only a record's constructor, not a value")
        return tree.RecordUpdate(span, head, fields) if fields else head

    def _field_value(self) -> tree.FieldValue:
        labels = self.separated(lambda: self.expect(VARIABLE, "the name of a field"), FIELD_DOT)
        last = labels[-1]
        if self.accept("="):
            value = self.expression()
        else:
            value = tree.Variable(last.span, tree.Identifier(last.span, last.text))
        return tree.FieldValue(self.since(labels[0].span), [each.text for each in labels], value)

    def _atom(self) -> tree.Expression:
        kind, token = self.kind, self.token
        if kind == VARIABLE or kind == "_":
            self.advance()
            return tree.Variable(
                token.span, tree.Identifier(token.span, token.text, token.qualifier)
            )
        if kind == CONSTRUCTOR:
            return tree.Constructor(token.span, self.identifier(CONSTRUCTOR, "a constructor"))
        if kind in LITERALS:
            return self.literal()
        if kind == "(" or kind == "[":
            in_header, self.in_choice_header = self.in_choice_header, False
            opener = self.advance()
            result = self._parenthesized(opener) if kind == "(" else self._list(opener)
            self.in_choice_header = in_header
            return result
        if self.accept(lexer.IMPLICIT):
            name = self.advance()
            return tree.ImplicitParameter(self.since(token.span), name.text)
        raise self.unexpected("an expression")

    def _parenthesized(self, opener: Token) -> tree.Expression:
        start = opener.span
        if self.accept(")"):
            return tree.Tuple(self.since(start), [])
        if self.kind == FIELD_DOT:
            return self._getter(opener)
        elements = self.separated(lambda: None if self.kind in (",", ")") else self._element())
        self.close(")", opener)
        given = [element for element in elements if element is not None]
        if len(elements) == 1:
            return given[0]
        if len(given) == len(elements):
            return tree.Tuple(self.since(start), given)
        if given:
            return tree.TupleSection(self.since(start), elements)
        return tree.TupleConstructor(self.since(start), len(elements))

    def _getter(self, opener: Token) -> tree.Expression:
        start = opener.span
        body: tree.Expression = tree.Variable(start, tree.Identifier(start, "$record"))
        while self.kind == FIELD_DOT:
            body = self._projection(body, start)
        self.close(")", opener)
        parameter = tree.VariablePattern(start, tree.Identifier(start, "$record"))
        return tree.Lambda(self.since(start), [parameter], body)

    def _element(self) -> tree.Expression:
        """An expression, a section or a bare operator."""
        start = self.token.span
        if self.kind in OPERATORS and (not self.at_word("-") or self.peek() == ")"):
            operator = name_expression(self.operator())
            if self.kind == ")":
                return operator
            right = self.operator_expression()
            return tree.RightSection(self.since(start), operator, right)
        value = self.expression()
        if self.kind not in OPERATORS:
            return value
        operator = name_expression(self.operator())
        return tree.LeftSection(self.since(start), value, operator)

    def _list(self, opener: Token) -> tree.Expression:
        elements = [] if self.kind == "]" else self.separated(self.expression)
        if len(elements) in (1, 2) and self.accept(".."):
            last = None if self.kind == "]" else self.expression()
            self.close("]", opener)
            second = elements[1] if len(elements) == 2 else None
            return self._overloaded(tree.Range(self.since(opener.span), elements[0], second, last))
        if len(elements) == 1 and self.accept("|"):
            statements = self.separated(self.statement)
            self.close("]", opener)
            return tree.Comprehension(self.since(opener.span), elements[0], statements)
        self.close("]", opener)
        return self._overloaded(tree.List(self.since(opener.span), elements))

    def _overloaded(self, written: tree.List | tree.Range) -> tree.Expression:
        """With OverloadedLists a list goes through the `fromListN` or `fromList` in scope."""
        if "OverloadedLists" not in self.extensions:
            return written
        span = written.span
        if isinstance(written, tree.Range):
            return tree.Apply(span, name_expression(tree.Identifier(span, "fromList")), written)
        convert = name_expression(tree.Identifier(span, "fromListN"))
        size = tree.IntLiteral(span, len(written.elements))
        return tree.Apply(span, tree.Apply(span, convert, size), written)

    def _block_expression(self) -> tree.Expression:
        keyword = self.advance()
        start = keyword.span
        if keyword.kind == "do":
            return self.do_block(start)
        if keyword.kind == "\\":
            return self._lambda(start)
        if keyword.kind == "if":
            return self._conditional(start)
        if keyword.kind == "let":
            declarations = self.local_declarations()
            self.expect_aligned("in")
            body = self.expression()
            return tree.Let(self.since(start), declarations, body)
        subject = self.expression()
        self.expect_aligned("of" if keyword.kind == "case" else "catch")
        clauses = self.block(self._alternative)
        if keyword.kind == "case":
            return tree.Case(self.since(start), subject, clauses)
        return tree.TryCatch(self.since(start), subject, clauses)

    def do_block(self, start: Span) -> tree.Do:
        statements = self.block(self.statement, may_align=True)
        if not statements:
            raise error_at(start, "this `do` block is empty", hint="indent its statements")
        if self.kind == "=" and isinstance(statements[-1], tree.ExpressionStatement):
            hint = "in a `do` block, write `let name = value` or `name <- action`"
            raise error_at(self.token.span, "unexpected `=`", hint=hint)
        return tree.Do(self.since(start), statements)

    def _lambda(self, start: Span) -> tree.Expression:
        if self.accept("case"):
            clauses = self.block(self._alternative)
            return tree.LambdaCase(self.since(start), clauses)
        patterns = [self.atomic_pattern(), *self.atomic_patterns()]
        self.expect("->")
        body = self.expression()
        return tree.Lambda(self.since(start), patterns, body)

    def _conditional(self, start: Span) -> tree.Expression:
        if self.kind == "|":
            # The guards open a block of their own, so that nested ones keep apart.
            outer, self.indent = self.indent, self.token.column - 1
            bodies = self.guarded_bodies("->")
            self.set_indent(outer)
            return tree.MultiWayIf(self.since(start), bodies)
        condition = self.expression()
        self.expect_aligned("then")
        then = self.expression()
        if not self.accept_aligned("else"):
            raise self.unexpected("`else`", "every `if` has an `else`; for an action, try `when`")
        otherwise = self.expression()
        return tree.If(self.since(start), condition, then, otherwise)

    def _alternative(self) -> tree.Clause:
        pattern = self.pattern()
        if self.accept(":"):
            pattern = tree.TypedPattern(pattern.span, pattern, self.operator_type())
        return self.clause([pattern], "->")
