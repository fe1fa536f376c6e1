"""Which names Daml-LF allows, and how other names are escaped to fit."""

import re
from functools import lru_cache

MAX_NAME_LENGTH = 1000

_NAME = r"[A-Za-z_$][A-Za-z0-9_$]*"
NAME = re.compile(_NAME)
PACKAGE_ID = re.compile(r"[A-Za-z0-9_ -]{1,64}")
PACKAGE_NAME = re.compile(r"[A-Za-z0-9_-]{1,255}")
PACKAGE_VERSION = re.compile(r"(?=.{1,255}\Z)(0|[1-9][0-9]*)(\.(0|[1-9][0-9]*))*")

_TO_ESCAPE = re.compile(r"\A[0-9]|[^A-Za-z0-9_]")
_ESCAPED = re.compile(r"\$(\$|u[0-9a-f]{4}|U00(?:0[0-9a-f]|10)[0-9a-f]{4})")


@lru_cache(maxsize=4096)
def escape(name: str) -> str:
    """One segment of a name as a DAR spells it: `$fEq'` becomes `$$fEq$u0027`."""
    return _TO_ESCAPE.sub(lambda match: _escape_character(match[0]), name)


def unescape(name: str) -> str:
    if "$u" not in name and "$U" not in name:
        return name.replace("$$", "$")
    return _unescape_codes(name)


@lru_cache(maxsize=4096)
def _unescape_codes(name: str) -> str:
    return _ESCAPED.sub(lambda match: "$" if match[1] == "$" else chr(int(match[1][1:], 16)), name)


def _escape_character(character: str) -> str:
    if character == "$":
        return "$$"
    code = ord(character)
    return f"$u{code:04x}" if code <= 0xFFFF else f"$U{code:08x}"


def version_key(version: str) -> tuple[int, ...]:
    """Orders package versions: 1.9.0 comes before 1.10.0."""
    return tuple(int(part) for part in version.split("."))
