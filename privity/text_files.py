"""Reads the text files that people write and hand each other, however their editor saved them."""

import codecs
from pathlib import Path
from typing import Final

from privity.errors import PrivityError

# UTF-32 comes first, as its little-endian mark starts with that of UTF-16.
_MARKS: Final = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "UTF-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "UTF-16"),
)


def read_text(path: Path, what: str, error: type[PrivityError] = PrivityError) -> str:
    """UTF-8, unless a byte-order mark says otherwise. Every line of the result ends in `\\n`."""
    try:
        data = path.read_bytes()
    except OSError as fault:
        raise error(f"cannot read the {what} {path}: {fault.strerror}") from fault
    encoding = next((name for marks, name in _MARKS if data.startswith(marks)), "UTF-8")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as fault:
        line = data[: fault.start].decode(encoding, "replace").count("\n") + 1
        raise error(
            f"the {what} {path} is not {encoding} text: line {line} has the byte"
            f" {data[fault.start]:#04x}\nhint: save the file as UTF-8"
        ) from None
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
