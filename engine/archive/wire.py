"""The protobuf wire format, without a schema.

A message is read in place, as a span of offsets, since copying each nested message would take
memory in proportion to size times depth. Reading past the end of the data raises IndexError.
"""

from array import array
from collections.abc import Iterator

from privity.engine.archive.errors import Malformed
from privity.engine.archive.limits import MAX_TABLE_ENTRIES

VARINT = 0
FIXED64 = 1
LENGTH = 2

_UINT64 = 2**64 - 1
_SMALL = [bytes([value]) for value in range(128)]


def varint(value: int) -> bytes:
    if 0 <= value < 128:
        return _SMALL[value]
    value &= _UINT64
    groups = bytearray()
    while value > 127:
        groups.append(value & 127 | 128)
        value >>= 7
    groups.append(value)
    return bytes(groups)


def tag(number: int, wire_type: int) -> int:
    return number << 3 | wire_type


def length_field(number: int, content: bytes) -> bytes:
    return varint(tag(number, LENGTH)) + varint(len(content)) + content


def varint_field(number: int, value: int) -> bytes:
    return varint(tag(number, VARINT)) + varint(value)


def read_varint(data: bytes, position: int) -> tuple[int, int]:
    """The number that starts at `position`, and the position after it."""
    value = shift = 0
    while shift < 70:
        byte = data[position]
        position += 1
        value |= (byte & 127) << shift
        if byte < 128:
            return value & _UINT64, position
        shift += 7
    raise Malformed("a number is longer than ten bytes")


def read_packed(data: bytes, position: int, end: int) -> list[int]:
    values = []
    while position < end:
        value, position = read_varint(data, position)
        values.append(value)
    if position != end:
        raise Malformed("a list of numbers is cut short")
    return values


def signed(value: int) -> int:
    return value - 2**64 if value >= 2**63 else value


def first_field(data: bytes, position: int, end: int, field_tag: int) -> tuple[int, int]:
    """A field's number or length, and the position after that. A missing field reads as 0.

    It passes over the other fields unseen, so it serves only to look ahead of a full reading.
    """
    while position < end:
        found, value = data[position], data[position + 1]
        if found | value < 128:
            position += 2
        else:
            found, position = read_varint(data, position)
            value, position = read_varint(data, position)
        if found == field_tag:
            return value, position
        if found & 7 == LENGTH:
            position += value
    return 0, end


class Spans:
    """Where each occurrence of a repeated field starts and ends."""

    def __init__(self) -> None:
        self.offsets = array("L")

    def __len__(self) -> int:
        return len(self.offsets) // 2

    def __getitem__(self, index: int) -> tuple[int, int]:
        return self.offsets[2 * index], self.offsets[2 * index + 1]

    def __iter__(self) -> Iterator[tuple[int, int]]:
        return zip(self.offsets[::2], self.offsets[1::2], strict=True)


class Outline:
    """The fields of one message, found but not decoded."""

    def __init__(self, name: str, data: bytes, position: int, end: int) -> None:
        self._name = name
        self._numbers: dict[int, int] = {}
        self._spans: dict[int, Spans] = {}
        # A table is a long run of one field, so its list is looked up once for the run.
        run_tag = None
        for _ in range(MAX_TABLE_ENTRIES):
            if position >= end:
                break
            field_tag, value = data[position], data[position + 1]
            if field_tag | value < 128:
                position += 2
            else:
                field_tag, position = read_varint(data, position)
                value, position = read_varint(data, position)
            if field_tag != run_tag and field_tag & 7 == LENGTH:
                spans = self._spans.setdefault(field_tag >> 3, Spans())
                run_tag, append = field_tag, spans.offsets.append
            if field_tag == run_tag and position + value <= end:
                append(position)
                position += value
                append(position)
            elif field_tag & 7 == VARINT and field_tag and field_tag >> 3 not in self._numbers:
                self._numbers[field_tag >> 3] = value
            else:
                raise Malformed(f"{name} is cut short or is not protobuf")
        if position < end:
            raise Malformed(f"{name} has more than {MAX_TABLE_ENTRIES:,} entries")
        if position > end:
            raise Malformed(f"{name} is cut short")

    def allow(self, *, numbers: tuple[int, ...] = (), spans: tuple[int, ...] = ()) -> None:
        unknown = (self._numbers.keys() - numbers) | (self._spans.keys() - spans)
        if unknown:
            raise Malformed(f"{self._name} has the unknown field {min(unknown)}")

    def number(self, number: int) -> int:
        return self._numbers.get(number, 0)

    def spans(self, number: int) -> Spans:
        return self._spans.get(number) or Spans()

    def span(self, number: int) -> tuple[int, int]:
        """A field that occurs at most once. A missing one reads as empty."""
        spans = self._spans.get(number)
        if spans and len(spans) > 1:
            raise Malformed(f"{self._name} repeats its field {number}")
        return spans[0] if spans else (0, 0)
