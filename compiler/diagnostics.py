"""Errors and warnings about Daml source, and how they are shown."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Literal

from msgspec import Struct

from privity.errors import PrivityError


class Span(Struct, frozen=True, gc=False, order=True, array_like=True):
    """A stretch of source. Lines and columns count characters from 1; the end is exclusive."""

    line: int
    column: int
    end_line: int
    end_column: int

    def to(self, last: "Span") -> "Span":
        return Span(self.line, self.column, last.end_line, last.end_column)


NOWHERE = Span(0, 0, 0, 0)

_CONTROL = re.compile(r"[\x00-\x08\x0a-\x1f\x7f-\x9f]")  # These would drive the terminal.


class Diagnostic(Struct, frozen=True):
    """One finding in the module being compiled. The build adds the file and the source line."""

    span: Span
    message: str  # One line.
    notes: tuple[str, ...] = ()  # Shown under the source line, such as "expected: Int".
    hint: str = ""
    severity: Literal["error", "warning"] = "error"
    flag: str = ""  # The warning's name in `-Wno-NAME`, such as "incomplete-patterns".


class CompileError(PrivityError):
    """A pass cannot go on with this module. It carries every error that the pass found."""

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = diagnostics

    def __str__(self) -> str:
        return "\n".join(
            f"{found.span.line}:{found.span.column}: {found.message}" for found in self.diagnostics
        )


def error_at(span: Span, message: str, *notes: str, hint: str = "") -> CompileError:
    """The exception for a single error, to be raised by the caller."""
    return CompileError(Diagnostic(span, message, notes, hint))


def did_you_mean(wrong: str, candidates: Iterable[str]) -> str:
    """A hint that names the closest candidates, or "" if none is close."""
    pool = sorted(set(candidates) - {wrong})
    close = [name for name in pool if name.lower() == wrong.lower()]
    close = close or difflib.get_close_matches(wrong, pool, n=3, cutoff=0.7)
    return "did you mean " + " or ".join(f"`{name}`" for name in close) + "?" if close else ""


def render(diagnostic: Diagnostic, path: str, lines: Sequence[str]) -> str:
    """The diagnostic with its place, its source line and a marker."""
    span = diagnostic.span
    place = f"{path}:{span.line}:{span.column}" if span.line else path
    flag = f" [-W{diagnostic.flag}]" if diagnostic.flag else ""
    parts = [f"{place}: {diagnostic.severity}: {diagnostic.message}{flag}"]
    margin = " " * (len(str(span.line)) + 1)
    if 0 < span.line <= len(lines):
        line = _CONTROL.sub("\ufffd", lines[span.line - 1])
        end = span.end_column - 1 if span.end_line == span.line else len(line)
        before = _width(line[: span.column - 1])
        marker = " " * before + "^" * max(1, _width(line[:end]) - before)
        parts += [f" {span.line} | {line.expandtabs()}", f"{margin} | {marker}"]
    notes = [*diagnostic.notes, *([f"hint: {diagnostic.hint}"] if diagnostic.hint else [])]
    parts += [f"{margin} = " + note.replace("\n", f"\n{margin}   ") for note in notes]
    return "\n".join(parts)


def _width(text: str) -> int:
    """How many cells of a terminal the text takes."""
    return sum(
        0 if unicodedata.combining(char) else 2 if unicodedata.east_asian_width(char) in "WF" else 1
        for char in text.expandtabs()
    )
