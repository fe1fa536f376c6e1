"""Protobuf's wire format, below the level of messages.

The protobuf library is not used: it stops at 100 nested messages, which is a Daml value only
33 deep, unless a switch is thrown for the whole process.
"""

from collections.abc import Iterator
from typing import Any, Final

from privity.engine.archive import errors
from privity.engine.archive.wire import FIXED64, LENGTH, VARINT, length_field, read_varint
from privity.engine.identifiers import Identifier
from privity.engine.shapes import FieldError

_FIXED_SIZES: Final = {FIXED64: 8, 5: 4}


def read(data: bytes) -> Iterator[tuple[int, Any]]:
    """Each field's tag, which is `number << 3 | wire type`, and its integer or its bytes."""
    position, end = 0, len(data)
    try:
        while position < end:
            tag, size = data[position], data[position + 1]
            if tag & 135 == LENGTH and size < 128:
                position += 2
            else:
                tag, position = read_varint(data, position)
                if tag & 7 not in (VARINT, LENGTH):
                    size = _FIXED_SIZES[tag & 7]
                else:
                    size, position = read_varint(data, position)
                if tag & 7 == VARINT:
                    yield tag, size
                    continue
            if position + size > end:
                raise IndexError
            yield tag, data[position : position + size]
            position += size
    except (LookupError, errors.Malformed):
        raise FieldError("the message is cut short, or is not protobuf") from None


def text(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        raise FieldError("the text is not UTF-8") from None


def identifier(name: Identifier) -> bytes:
    return b"".join(length_field(number, part.encode()) for number, part in enumerate(name, 1))
