"""From the bytes of a file to its text, and the pragmas at its head."""

import codecs
import re

from privity.compiler.diagnostics import Span, error_at

_OTHER_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
)
_CURE = "save the file as UTF-8"
_HEADER_PIECE = re.compile(r"\s+|--[^\n]*|^#[^\n]*|\{-#\s*(\w+)(.*?)#-\}|(\{-)", re.S | re.M)
_COMMENT_MARK = re.compile(r"\{-|-\}")


def decode_source(data: bytes) -> str:
    """The text without a byte-order mark, and with plain line ends."""
    for mark, encoding in _OTHER_MARKS:
        if data.startswith(mark):
            raise error_at(Span(1, 1, 1, 1), f"the file is encoded as {encoding}", hint=_CURE)
    if b"\0" in data[:4]:
        raise error_at(Span(1, 1, 1, 1), "the file seems to be encoded as UTF-16", hint=_CURE)
    data = data.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        lines = data[: error.start].decode().split("\n")
        span = Span(len(lines), len(lines[-1]) + 1, len(lines), len(lines[-1]) + 2)
        message = f"the file is not encoded as UTF-8: it has the byte {data[error.start]:#04x} here"
        raise error_at(span, message, hint=_CURE) from None


def comment_end(text: str, start: int) -> int | None:
    """The position after the block comment that opens at `start`, if it is ever closed."""
    depth = 0
    for mark in _COMMENT_MARK.finditer(text, start):
        depth += 1 if mark[0] == "{-" else -1
        if depth == 0:
            return mark.end()
    return None


def header_pragmas(text: str) -> tuple[list[str], list[str]]:
    """The extensions and the options that the head of a file asks for."""
    extensions: list[str] = []
    options: list[str] = []
    position = 0
    while piece := _HEADER_PIECE.match(text, position):
        position = (comment_end(text, position) or len(text)) if piece[3] else piece.end()
        word = (piece[1] or "").upper()
        if word not in ("LANGUAGE", "OPTIONS", "OPTIONS_GHC"):
            continue
        words = re.sub(r"--\s[^\n]*", "", piece[2]).replace(",", " ").split()
        if word == "LANGUAGE":
            extensions += words
        else:
            options += words
            extensions += [each[2:] for each in words if each.startswith("-X")]
    return extensions, options
