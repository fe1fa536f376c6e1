"""The few CBOR items that values are made of, each in its shortest form.

For a small value, this is quicker than a call to cbor2.
"""

from typing import Final

UNSIGNED: Final = 0x00
NEGATIVE: Final = 0x20
TEXT: Final = 0x60
ARRAY: Final = 0x80
FALSE: Final = 0xF4
TRUE: Final = 0xF5
NULL: Final = 0xF6

# An argument below this stands in an item's first byte.
IMMEDIATE: Final = 24
# The least argument that needs 1, 2, 4 or 8 more bytes.
_LEAST: Final = (IMMEDIATE, 1 << 8, 1 << 16, 1 << 32)


class Irregular(ValueError):
    """Only the general decoder or encoder can say what becomes of this."""


# What reading an item raises for bytes that it does not take.
REFUSALS: Final = (ValueError, LookupError)


def head(kind: int, argument: int) -> bytes:
    if argument < IMMEDIATE:
        return (kind + argument).to_bytes()
    order = (argument >= _LEAST[1]) + (argument >= _LEAST[2]) + (argument >= _LEAST[3])
    return (kind + IMMEDIATE + order).to_bytes() + argument.to_bytes(1 << order)


_TEXT_HEADS: Final = [head(TEXT, size) for size in range(256)]


def integer(number: int) -> bytes:
    return head(UNSIGNED, number) if number >= 0 else head(NEGATIVE, ~number)


def text(content: str) -> bytes:
    data = content.encode()
    size = len(data)
    return (_TEXT_HEADS[size] if size < 256 else head(TEXT, size)) + data


def read_head(data: bytes, at: int, kind: int) -> tuple[int, int]:
    """The argument and the offset after it. Here and below, that may lie past the data's end."""
    argument = data[at] - kind
    if 0 <= argument < IMMEDIATE:
        return argument, at + 1
    order = argument - IMMEDIATE
    if 0 <= order < len(_LEAST):
        end = at + 1 + (1 << order)
        argument = int.from_bytes(data[at + 1 : end])
        if argument >= _LEAST[order]:
            return argument, end
    raise Irregular


def read_integer(data: bytes, at: int) -> tuple[int, int]:
    if data[at] < NEGATIVE:
        return read_head(data, at, UNSIGNED)
    argument, end = read_head(data, at, NEGATIVE)
    return ~argument, end


def read_text(data: bytes, at: int) -> tuple[str, int]:
    size = data[at] - TEXT
    if 0 <= size < IMMEDIATE:
        at += 1
    elif size == IMMEDIATE <= data[at + 1]:
        size, at = data[at + 1], at + 2
    else:
        size, at = read_head(data, at, TEXT)
    return data[at : at + size].decode(), at + size
