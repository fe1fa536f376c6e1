"""The parser's position in the tokens, and the layout rule.

No token is inserted for layout. A token that starts a line at or left of the enclosing block's
column shows as BOUNDARY, which no rule takes, so the item in hand ends there. A block also ends
at any token that cannot continue it, which is what lets `(case x of A -> 1)` stand on one line.
"""

from collections.abc import Callable, Set
from typing import TypeVar

from privity.compiler.diagnostics import CompileError, Span, error_at
from privity.compiler.syntax import lexer
from privity.compiler.syntax.lexer import END, VARIABLE, Token
from privity.compiler.syntax.tree import Identifier

T = TypeVar("T")

BOUNDARY = "<boundary>"
OPERATORS = frozenset({lexer.OPERATOR, lexer.CONSTRUCTOR_OPERATOR, "`"})

_CLOSERS = frozenset(
    {")", "]", "}", ",", "|", "=", "->", "<-", ":", "then", "else", "of", "in", "where", "catch"}
    | {"with", "deriving", END}
    | OPERATORS
)


class Cursor:
    def __init__(self, tokens: list[Token], extensions: Set[str]) -> None:
        self.tokens = tokens
        self.extensions = extensions
        self.position = 0
        self.token = tokens[0]
        self.kind = self.token.kind
        self.indent = 0  # The column of the enclosing block; 0 within braces.
        self.in_choice_header = False  # Where `controller` and `do` end what precedes them.

    def advance(self) -> Token:
        passed = self.token
        self.position += 1
        self.token = token = self.tokens[self.position]
        self.kind = token.kind if token.edge > self.indent else BOUNDARY
        return passed

    def peek(self, distance: int = 1) -> str:
        token = self.tokens[self.position + distance]
        return token.kind if token.edge > self.indent else BOUNDARY

    def accept(self, kind: str) -> bool:
        if self.kind != kind:
            return False
        self.advance()
        return True

    def expect(self, kind: str, description: str = "") -> Token:
        if self.kind != kind:
            raise self.unexpected(description or f"`{kind}`")
        return self.advance()

    def at_word(self, word: str) -> bool:
        """Whether the token is a word or symbol that is special only here."""
        return self.token.text == word and self.kind != BOUNDARY and not self.token.qualifier

    def accept_word(self, word: str) -> bool:
        if not self.at_word(word):
            return False
        self.advance()
        return True

    def expect_word(self, word: str) -> None:
        if not self.accept_word(word):
            raise self.unexpected(f"`{word}`")

    def accept_aligned(self, kind: str) -> bool:
        """Take a keyword such as `else`, which may start a line at the block's own column."""
        if self.kind == ";" and self.tokens[self.position + 1].kind == kind:
            self.advance()
        if self.token.kind != kind or self.token.edge < self.indent:
            return False
        self.advance()
        return True

    def expect_aligned(self, kind: str) -> None:
        if not self.accept_aligned(kind):
            raise self.unexpected(f"`{kind}`")

    def close(self, closer: str, opener: Token) -> None:
        if self.kind != closer:
            where = f"line {opener.span.line}, column {opener.span.column}"
            raise self.unexpected(f"`{closer}` to close the `{opener.text}` at {where}")
        self.advance()

    def since(self, start: Span) -> Span:
        """From `start` to the last token taken."""
        last = self.tokens[self.position - 1].span
        return Span(start.line, start.column, last.end_line, last.end_column)

    def identifier(self, kind: str, description: str) -> Identifier:
        token = self.expect(kind, description)
        return Identifier(token.span, token.text, token.qualifier)

    def binder(self, kind: str, description: str) -> Identifier:
        """A name that is being defined, or an operator in parentheses."""
        name = self.name(kind, description)
        if name.qualifier:
            raise error_at(name.span, f"cannot define the qualified name `{name}`")
        if name.text == "controller":
            raise error_at(name.span, "`controller` is a keyword", hint="choose another name")
        return name

    def name(self, kind: str, description: str) -> Identifier:
        """A variable or constructor, or such an operator in parentheses."""
        symbol = lexer.OPERATOR if kind == VARIABLE else lexer.CONSTRUCTOR_OPERATOR
        if not self.at_parenthesized(symbol):
            return self.identifier(kind, description)
        start, token, end = self.advance(), self.advance(), self.advance()
        return Identifier(start.span.to(end.span), token.text, token.qualifier)

    def at_parenthesized(self, kind: str) -> bool:
        return self.kind == "(" and self.peek() == kind and self.peek(2) == ")"

    def operator(self) -> Identifier:
        """A symbol, or a name in backticks."""
        token = self.advance()
        if token.kind != "`":
            return Identifier(token.span, token.text, token.qualifier)
        name = self.identifier(VARIABLE if self.kind == VARIABLE else lexer.CONSTRUCTOR, "a name")
        self.expect("`", "a closing backtick")
        return name

    def at_constructor_operator(self) -> bool:
        kind = self.kind
        return kind == lexer.CONSTRUCTOR_OPERATOR or (kind == "`" and self.peek() != VARIABLE)

    def separated(self, item: Callable[[], T], separator: str = ",") -> list[T]:
        items = [item()]
        while self.accept(separator):
            items.append(item())
        return items

    def enclosed(self, item: Callable[[], T], closer: str) -> list[T]:
        """Items with commas between them, from the opening bracket in hand to `closer`."""
        opener = self.advance()
        items = [] if self.kind == closer else self.separated(item)
        self.close(closer, opener)
        return items

    def attempt(self, rule: Callable[[], T | None]) -> T | None:
        """What the rule reads; if it fails or gives None, nothing is consumed."""
        saved = self.position, self.token, self.kind, self.indent, self.in_choice_header
        try:
            result = rule()
        except CompileError:
            result = None
        if result is None:
            self.position, self.token, self.kind, self.indent, self.in_choice_header = saved
        return result

    def set_indent(self, indent: int) -> None:
        self.indent = indent
        self.kind = self.token.kind if self.token.edge > indent else BOUNDARY

    def block(
        self,
        item: Callable[[], T],
        *,
        starts: Callable[[int], bool] | None = None,
        may_align: bool = False,
    ) -> list[T]:
        """The items after a layout keyword.

        With `starts`, which tells whether an item starts at a position, the block is one of
        fields, and commas separate them too. `may_align` lets it keep the enclosing column.
        """
        if self.token.kind == "{" and self.kind != BOUNDARY:
            return self.braces(item, commas=starts is not None)
        outer, column = self.indent, self.token.column
        if column < outer or (column == outer and not may_align):
            return []
        self.indent = column
        items = []
        while self._at_item(starts):
            self.kind = self.token.kind
            items.append(item())
            if starts and self._at_comma() and starts(self.position + 1):
                self.advance()
            elif self.kind != ";" and self.token.edge != column:
                break
        self.set_indent(outer)
        return items

    def _at_comma(self) -> bool:
        """Whether a comma comes next, with more of this block after it."""
        comma, following = self.tokens[self.position : self.position + 2]
        return comma.kind == "," and min(comma.edge, following.edge) >= self.indent

    def _at_item(self, starts: Callable[[int], bool] | None) -> bool:
        while self.token.kind == ";" and self.token.edge >= self.indent:
            self.advance()
        token = self.token
        if token.edge < self.indent:
            return False
        if starts:
            return starts(self.position)
        return token.kind not in _CLOSERS or token.text in ("-", "!", "~")

    def braces(self, item: Callable[[], T], *, commas: bool = True) -> list[T]:
        """Items between braces, where indentation means nothing."""
        outer, self.indent = self.indent, 0
        opener = self.advance()
        items = []
        while self.kind != "}":
            if self.kind != ";":
                items.append(item())
            if self.kind != ";" and not (commas and self.kind == ","):
                break
            self.advance()
        self.close("}", opener)
        self.set_indent(outer)
        return items

    def unexpected(self, expected: str, hint: str = "") -> CompileError:
        token = self.token
        if token.kind == END:
            return error_at(token.span, f"expected {expected}, but the file ends here", hint=hint)
        written = f"{token.qualifier}.{token.text}" if token.qualifier else token.text
        if written == "::" and expected.startswith("`:`"):
            hint = "a type follows one colon in Daml; `::` builds a list"
        if self.kind != BOUNDARY:
            return error_at(token.span, f"expected {expected}, found `{written}`", hint=hint)
        last = self.tokens[self.position - 1].span
        return error_at(
            Span(last.end_line, last.end_column, last.end_line, last.end_column),
            f"expected {expected} after this",
            hint=hint
            or f"if `{written}` on line {token.span.line} continues it, indent it further",
        )
