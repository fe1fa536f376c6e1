"""The C preprocessor, as far as Daml uses it: conditions and macros. Lines keep their numbers."""

import operator
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

from privity.compiler.diagnostics import CompileError, Span, error_at

_DIRECTIVE = re.compile(r"#\s*(\w+)\s*(.*)", re.S)
_DEFINITION = re.compile(r"(\w+)(?:\(([^)]*)\))?\s*(.*)", re.S)
_WORD = re.compile(r'"(?:[^"\\]|\\.)*"|[A-Za-z_][\w\']*')
_DEFINED = re.compile(r"\bdefined\s*(?:\(\s*(\w+)\s*\)|(\w+))")
_CONDITION_TOKEN = re.compile(r"\w+|&&|\|\||[<>=!]=|\S")
_LEVELS: tuple[dict[str, Callable[[int, int], int]], ...] = (
    {"||": lambda left, right: bool(left or right)},
    {"&&": lambda left, right: bool(left and right)},
    {"==": operator.eq, "!=": operator.ne},
    {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    {"+": operator.add, "-": operator.sub},
    {"*": operator.mul},
)


@dataclass(frozen=True)
class _Macro:
    parameters: list[str] | None
    body: str


@dataclass
class _Conditional:
    span: Span
    active: bool
    settled: bool  # No later branch may be taken.


def preprocess(text: str, defines: Mapping[str, str]) -> str:
    preprocessor = _Preprocessor(defines)
    lines = [preprocessor.line(number, line) for number, line in _logical_lines(text)]
    if preprocessor.open:
        raise error_at(preprocessor.open[-1].span, "this condition has no `#endif`")
    return "\n".join(lines)


def _logical_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines, a continued directive being followed by as many blank ones as it took."""
    lines = enumerate(text.split("\n"), 1)
    for number, line in lines:
        last = number
        while line.startswith("#") and line.endswith("\\"):
            last, more = next(lines, (last, ""))
            line = f"{line[:-1]} {more}"
        yield number, line
        yield from ((blank, "") for blank in range(number + 1, last + 1))


class _Preprocessor:
    def __init__(self, defines: Mapping[str, str]) -> None:
        self.macros = {name: _Macro(None, body) for name, body in defines.items()}
        self.open: list[_Conditional] = []
        self.span = Span(1, 1, 1, 1)

    @property
    def active(self) -> bool:
        return not self.open or self.open[-1].active

    def line(self, number: int, line: str) -> str:
        self.span = Span(number, 1, number, len(line) + 1)
        directive = _DIRECTIVE.match(line)
        if directive is None:
            return self._expand(line, frozenset()) if self.active else ""
        word, rest = directive[1], re.sub(r"/\*.*?\*/", " ", directive[2]).strip()
        if word in ("if", "ifdef", "ifndef"):
            holds = self.active and self._holds(word, rest)
            self.open.append(_Conditional(self.span, holds, holds or not self.active))
        elif word in ("elif", "else", "endif"):
            self._continue_conditional(word, rest)
        elif self.active:
            self._obey(word, rest)
        return ""

    def _continue_conditional(self, word: str, rest: str) -> None:
        if not self.open:
            raise error_at(self.span, f"`#{word}` has no `#if` before it")
        branch = self.open[-1]
        if word == "endif":
            self.open.pop()
        else:
            branch.active = not branch.settled and (word == "else" or self._holds("if", rest))
            branch.settled |= branch.active

    def _obey(self, word: str, rest: str) -> None:
        if word == "define" and (parts := _DEFINITION.match(rest)):
            parameters = None if parts[2] is None else parts[2].replace(",", " ").split()
            self.macros[parts[1]] = _Macro(parameters, parts[3])
        elif word == "undef":
            self.macros.pop(rest, None)
        elif word == "error":
            raise error_at(self.span, f"#error {rest}")
        elif word not in ("warning", "line", "pragma"):
            raise error_at(self.span, f"the directive `#{word}` is malformed or not supported")

    def _holds(self, word: str, rest: str) -> bool:
        if word != "if":
            return (rest.partition(" ")[0] in self.macros) == (word == "ifdef")
        rest = _DEFINED.sub(lambda use: str(int((use[1] or use[2]) in self.macros)), rest)
        tokens = _CONDITION_TOKEN.findall(self._expand(rest, frozenset()))[::-1]
        value = self._evaluate(tokens, 0)
        if tokens:
            raise self._malformed()
        return bool(value)

    def _evaluate(self, tokens: list[str], level: int) -> int:
        if level < len(_LEVELS):
            value = self._evaluate(tokens, level + 1)
            while tokens and tokens[-1] in _LEVELS[level]:
                value = _LEVELS[level][tokens.pop()](value, self._evaluate(tokens, level + 1))
            return value
        token = tokens.pop() if tokens else ""
        if token == "!":
            return not self._evaluate(tokens, level)
        if token == "(":
            value = self._evaluate(tokens, 0)
            if tokens and tokens.pop() == ")":
                return value
        if token.isidentifier() or (token.isdecimal() and len(token) < 20):
            return int(token) if token.isdecimal() else 0
        raise self._malformed()

    def _malformed(self) -> CompileError:
        return error_at(self.span, "this condition is malformed")

    def _expand(self, text: str, expanding: frozenset[str]) -> str:
        pieces, position = [], 0
        while word := _WORD.search(text, position):
            macro = None if word[0] in expanding else self.macros.get(word[0])
            use = self._use(macro, text, word.end()) if macro else None
            if use is None:
                pieces.append(text[position : word.end()])
                position = word.end()
            else:
                pieces += [
                    text[position : word.start()],
                    self._expand(use[0], expanding | {word[0]}),
                ]
                position = use[1]
        return "".join(pieces) + text[position:]

    def _use(self, macro: _Macro, text: str, start: int) -> tuple[str, int] | None:
        """What a macro whose name ends at `start` is replaced with, and where its use ends."""
        if macro.parameters is None:
            return macro.body, start
        if text[start : start + 1] != "(":
            return None
        depth, cuts = 0, [start]
        for index in range(start, len(text)):
            depth += (text[index] == "(") - (text[index] == ")")
            if depth == 0 or (depth == 1 and text[index] == ","):
                cuts.append(index)
            if depth == 0:
                given = (text[a + 1 : b].strip() for a, b in pairwise(cuts))
                values = dict(zip(macro.parameters, given, strict=False))
                return _substitute(macro.body, values), index + 1
        raise error_at(self.span, "the arguments of a macro must end on the same line")


def _substitute(body: str, values: Mapping[str, str]) -> str:
    return _WORD.sub(lambda word: values.get(word[0], word[0]), body)
