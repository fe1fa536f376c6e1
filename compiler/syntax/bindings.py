"""Parses equations, signatures, guards and statements."""

from abc import ABC
from collections.abc import Iterable
from typing import Literal, TypeVar

from privity.compiler.diagnostics import error_at
from privity.compiler.exports import Fixity
from privity.compiler.syntax import lexer, tree
from privity.compiler.syntax.cursor import OPERATORS
from privity.compiler.syntax.lexer import VARIABLE
from privity.compiler.syntax.patterns import PatternParser

D = TypeVar("D", bound=tree.Node)

_ASSOCIATIVITY: dict[str, Literal["left", "right", "none"]] = {
    "infixl": "left",
    "infixr": "right",
    "infix": "none",
}
_AFTER_BOUND_VARIABLE = ("<-", "@", ":", lexer.CONSTRUCTOR_OPERATOR, "`")


def join_equations(groups: Iterable[Iterable[D]]) -> list[D]:
    """The declarations in one list, with the adjacent equations of a function made one."""
    joined: list[D] = []
    for declaration in (each for group in groups for each in group):
        last = joined[-1] if joined else None
        if (
            isinstance(last, tree.FunctionBinding)
            and isinstance(declaration, tree.FunctionBinding)
            and last.name.text == declaration.name.text
            and last.clauses[0].patterns
        ):
            last.clauses += declaration.clauses
            last.span = last.span.to(declaration.span)
        else:
            joined.append(declaration)
    return joined


class BindingParser(PatternParser, ABC):
    def local_declarations(self) -> list[tree.LocalDeclaration]:
        return join_equations(self.block(self.binding))

    def binding(self) -> list[tree.LocalDeclaration]:
        if self.kind in _ASSOCIATIVITY:
            return [self._fixity()]
        start = self.token.span
        name, patterns = self._left_side()
        if name and not patterns and self.kind == ",":
            return [*self.signatures(name)]
        result = self.type() if self.accept(":") else None
        if name and result and not patterns and self.kind not in ("=", "|"):
            return [tree.Signature(self.since(start), name, result)]
        if self.kind not in ("=", "|") and patterns and type(patterns[0]) is tree.PatternOperators:
            raise self.unexpected("`=`", "a signature has one colon in Daml; `::` builds a list")
        clause = self.clause(patterns if name else [], "=")
        clause.span = self.since(start)
        if name is None:
            pattern = tree.TypedPattern(start, patterns[0], result) if result else patterns[0]
            return [tree.PatternBinding(clause.span, pattern, clause)]
        if result:
            for body in clause.bodies:
                body.value = tree.Typed(body.value.span, body.value, result)
        return [tree.FunctionBinding(clause.span, name, [clause])]

    def signatures(self, first: tree.Identifier) -> list[tree.Signature]:
        """The rest of `a, b : type`."""
        names = [first]
        while self.accept(","):
            names.append(self.binder(VARIABLE, "a name"))
        self.expect(":")
        type_ = self.type()
        return [tree.Signature(self.since(name.span), name, type_) for name in names]

    def _left_side(self) -> tuple[tree.Identifier | None, list[tree.Pattern]]:
        """A function and its parameters, or no name and the one pattern that is bound."""
        if self.kind == "(" and (nested := self.attempt(self._nested_left_side)):
            return nested
        is_name = self.kind == VARIABLE or self.at_parenthesized(lexer.OPERATOR)
        first = self.pattern()
        if self.kind in OPERATORS and not self.at_strictness_mark():
            return self.operator(), [first, self.pattern()]
        if is_name and isinstance(first, tree.VariablePattern):
            return first.name, self.atomic_patterns()
        return None, [first]

    def _nested_left_side(self) -> tuple[tree.Identifier, list[tree.Pattern]] | None:
        """As in `(f . g) x = ...`."""
        self.advance()
        name, patterns = self._left_side()
        if name is None or not patterns or not self.accept(")"):
            return None
        return name, patterns + self.atomic_patterns()

    def _fixity(self) -> tree.FixityDeclaration:
        keyword = self.advance()
        precedence = 9
        if self.kind == lexer.INTEGER:
            digit = self.advance()
            if len(digit.text) > 1:
                raise error_at(digit.span, "a precedence runs from 0 to 9")
            precedence = int(digit.text)
        operators = self.separated(self._required_operator)
        fixity = Fixity(_ASSOCIATIVITY[keyword.kind], precedence)
        return tree.FixityDeclaration(self.since(keyword.span), fixity, operators)

    def _required_operator(self) -> tree.Identifier:
        if self.kind not in OPERATORS:
            raise self.unexpected("an operator")
        return self.operator()

    def clause(self, patterns: list[tree.Pattern], separator: str) -> tree.Clause:
        """What follows the patterns of an equation or an alternative."""
        start = patterns[0].span if patterns else self.token.span
        if self.kind == "|":
            bodies = self.guarded_bodies(separator)
        else:
            self.expect(separator)
            value = self.expression()
            bodies = [tree.Guarded(value.span, [], value)]
        where = self.local_declarations() if self.accept("where") else []
        return tree.Clause(self.since(start), patterns, bodies, where)

    def guarded_bodies(self, separator: str) -> list[tree.Guarded]:
        bodies = []
        while self.kind == "|":
            start = self.advance().span
            guards = self.separated(self.statement)
            self.expect(separator)
            value = self.expression()
            bodies.append(tree.Guarded(self.since(start), guards, value))
        return bodies

    def statement(self) -> tree.Statement:
        start = self.token.span
        if self.accept("let"):
            declarations = self.local_declarations()
            if not self.accept_aligned("in"):
                return tree.LetStatement(self.since(start), declarations)
            body = self.expression()
            return tree.ExpressionStatement(
                self.since(start), tree.Let(self.since(start), declarations, body)
            )
        may_bind = self.kind != VARIABLE or self.peek() in _AFTER_BOUND_VARIABLE
        pattern = self.attempt(self._bound_pattern) if may_bind else None
        value = self.expression()
        if pattern:
            return tree.BindStatement(self.since(start), pattern, value)
        if self.kind == "<-":
            raise error_at(value.span, "what stands before `<-` must be a pattern")
        return tree.ExpressionStatement(value.span, value)

    def _bound_pattern(self) -> tree.Pattern | None:
        pattern = self.typed_pattern()
        return pattern if self.accept("<-") else None
