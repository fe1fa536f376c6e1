"""Source text to tokens. Layout is left to the parser, which reads it off the tokens' columns."""

import re
import unicodedata
from collections.abc import Set
from functools import lru_cache

from msgspec import Struct

from privity.compiler.diagnostics import CompileError, Span, error_at
from privity.compiler.syntax.source import comment_end

# The kind of a keyword or of punctuation is its own spelling. These are the other kinds.
VARIABLE = "<variable>"
CONSTRUCTOR = "<constructor>"
OPERATOR = "<operator>"
CONSTRUCTOR_OPERATOR = "<constructor operator>"
INTEGER = "<integer>"
DECIMAL = "<decimal>"
TEXT = "<text>"
CHARACTER = "<character>"
IMPLICIT = "<implicit parameter>"
FIELD_DOT = "<field dot>"  # As in `a.b` and `(.b)`.
TYPE_AT = "<type argument>"  # As in `f @Int`.
PRAGMA = "<pragma>"
END = "<end>"

MID_LINE = 1 << 30

_KEYWORDS = (
    "case catch class data deriving do else if import in infix infixl infixr instance let module "
    "newtype of then try type where with _ .. : = \\ | <- -> @ =>"
)
_RESERVED = {word: word for word in _KEYWORDS.split()}
_UNICODE_SYNTAX = {"\u2192": "->", "\u2190": "<-", "\u21d2": "=>", "\u2237": ":"}
_PRAGMAS = "OVERLAPPING|OVERLAPPABLE|OVERLAPS|INCOHERENT|MINIMAL|DEPRECATED|WARNING|COMPLETE"
_DIGITS = "[0-9](?:_*[0-9])*"
_EXPONENT = f"_*[eE][-+]?{_DIGITS}"
_LITERALS = {"integer": INTEGER, "decimal": DECIMAL, "text": TEXT, "character": CHARACTER}


class Token(Struct, gc=False):
    kind: str
    text: str  # Without its qualifier.
    qualifier: str
    span: Span
    column: int  # For layout: tabs are expanded.
    edge: int  # The column if the token is the first on its line, else MID_LINE.


@lru_cache(maxsize=16)
def _token_pattern(foreign: str) -> re.Pattern[str]:
    """`re` has no Unicode categories, so the classes list the file's own non-ASCII characters."""

    def among(*categories: str) -> str:
        return "".join(c for c in foreign if unicodedata.category(c).startswith(categories))

    rest = f"[A-Za-z0-9_'{among('L', 'M', 'N')}]*"
    upper = f"[A-Z{among('Lu', 'Lt')}]{rest}"
    lower = f"[a-z_{among('Ll', 'Lo')}]{rest}"
    symbol = rf"[-!#$%&*+./<=>?@\\^|~:{among('S', 'Pc', 'Pd', 'Po')}]"
    # The leading repeat is not possessive: before 3.11.5, Python's `re` loses its place in one that
    # has a lookahead. Some alternative always matches after it, so it never backtracks anyway.
    return re.compile(
        rf"""(?:\s+|--+(?!{symbol})[^\n]*)*(?:
          (?P<word>{lower})
        | (?P<pragma>\{{-\#\s*(?i:{_PRAGMAS})\b)
        | (?P<comment>\{{-)
        | (?P<punctuation>[()\[\],;`{{}}]|\#-\}})
        | (?P<name>(?:{upper}\.)+(?:{lower}|{upper}|{symbol}+)|{upper})
        | (?P<symbol>{symbol}+)
        | (?P<text>"(?:[^"\\\n]++|\\\s+\\|\\\^.|\\.)*+")
        | (?P<decimal>{_DIGITS}(?:\.{_DIGITS}(?:{_EXPONENT})?|{_EXPONENT}))
        | (?P<integer>0[xX](?:_*[0-9a-fA-F])+|0[oO](?:_*[0-7])+|0[bB](?:_*[01])+|{_DIGITS})
        | (?P<character>'(?:[^'\\\n]|\\.[^'\s]*)')
        | (?P<end>\Z)
        | (?P<stray>.))""",
        re.X,
    )


def tokenize(source: str, extensions: Set[str] = frozenset()) -> list[Token]:
    """The tokens of the source, ending with END."""
    foreign = "" if source.isascii() else "".join(sorted(c for c in set(source) if c > "\x7f"))
    match = _token_pattern(foreign).match
    has_tabs = "\t" in source
    tokens: list[Token] = []
    position = counted = line_start = last_line = 0
    line = 1
    while found := match(source, position):
        group = found.lastgroup or ""
        start, position = found.span(group)
        if newlines := source.count("\n", counted, start):
            line += newlines
            line_start = source.rfind("\n", counted, start) + 1
        counted = start
        text, qualifier = found[group], ""
        column = start - line_start + 1
        span = Span(line, column, line, column + position - start)
        if group == "word":
            kind = _RESERVED.get(text, VARIABLE)
        elif group == "punctuation":
            kind = text
        elif group == "name":
            kind, qualifier, text = _split_name(text)
        elif group == "symbol":
            kind = _symbol_kind(source, start, text, extensions)
        elif group == "comment":
            position = _skip_comment(source, start, span)
            continue
        elif group in _LITERALS:
            kind = _LITERALS[group]
        elif group == "pragma":
            kind, text = PRAGMA, text[3:].strip().upper()
        elif group == "end":
            break
        else:
            raise _stray(text, span)
        if has_tabs:
            column = len(source[line_start:start].expandtabs()) + 1
        edge = column if line != last_line else MID_LINE
        tokens.append(Token(kind, text, qualifier, span, column, edge))
        last_line = line + text.count("\n") if kind is TEXT else line
    last = tokens[-1].span if tokens else Span(1, 1, 1, 1)
    end = Span(last.line, last.end_column, last.line, last.end_column)
    return [*tokens, *[Token(END, "", "", end, 0, 0)] * 4]  # Spare ones, for looking ahead.


def _split_name(written: str) -> tuple[str, str, str]:
    """The kind, qualifier and own name of something that starts with a capital."""
    if "." not in written:
        return CONSTRUCTOR, "", written
    parts = written.split(".")
    count = 1
    while count < len(parts) - 1 and _is_capital(parts[count][:1]):
        count += 1
    text = ".".join(parts[count:])
    if _is_capital(text[0]):
        kind = CONSTRUCTOR
    elif text[0].isalpha() or text[0] == "_":
        kind = VARIABLE
    else:
        kind = CONSTRUCTOR_OPERATOR if text[0] == ":" else OPERATOR
    return kind, ".".join(parts[:count]), text


def _is_capital(letter: str) -> bool:
    return letter.isalpha() and letter.istitle()


def _symbol_kind(source: str, start: int, text: str, extensions: Set[str]) -> str:
    if len(text) == 1:
        before, after = source[start - 1 : start], source[start + 1 : start + 2]
        follows_name = before.isalnum() or before in ("_", "'", ")")
        starts_name = after == "_" or (after.isalpha() and not _is_capital(after))
        if text == "." and starts_name and (follows_name or before in ("(", "]", "}", '"')):
            return FIELD_DOT
        if text == "@" and not follows_name:
            return TYPE_AT
        if text == "?" and starts_name and "ImplicitParams" in extensions:
            return IMPLICIT
        if text in _UNICODE_SYNTAX and "UnicodeSyntax" in extensions:
            return _UNICODE_SYNTAX[text]
    return _RESERVED.get(text) or (CONSTRUCTOR_OPERATOR if text[0] == ":" else OPERATOR)


def _skip_comment(source: str, start: int, span: Span) -> int:
    end = comment_end(source, start)
    if end is None:
        raise error_at(span, "this comment is never closed", hint="end it with `-}`")
    return end


def _stray(character: str, span: Span) -> CompileError:
    if character == '"':
        return error_at(span, "this text has no closing quote on its line")
    name = unicodedata.name(character, "a control character").lower()
    hint = (
        'text stands between plain double quotes: "..."' if "quot" in name or "apos" in name else ""
    )
    return error_at(span, f"unexpected character U+{ord(character):04X} ({name})", hint=hint)
