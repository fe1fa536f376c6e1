"""Messages in protobuf."""

from collections.abc import Callable, Iterable
from functools import cache, lru_cache, partial
from typing import Any, TypeAlias

from privity.engine import values
from privity.engine.archive.wire import LENGTH, VARINT, length_field, signed, varint
from privity.engine.identifiers import Identifier
from privity.engine.shapes import FieldError
from privity.participant.api.codecs import protobuf_values, wire
from privity.participant.api.errors import InvalidField
from privity.participant.api.schema.fields import (
    IDENTIFIER,
    INTEGER_RANGES,
    Encoded,
    Field,
    M,
    Message,
    alternative,
    assemble,
    fields_of,
)
from privity.participant.api.schema.google import Timestamp

_Convert: TypeAlias = Callable[[Any], Any]
_Write: TypeAlias = Callable[[Any], bytes]


def encode(message: Message) -> bytes:
    return b"".join(
        [
            write(value)
            for name, write, keeps_zero in _writers(type(message))
            if (value := getattr(message, name)) or (keeps_zero and value is not None)
        ]
    )


@cache
def _writers(message: type[Message]) -> list[tuple[str, _Write, bool]]:
    return [
        (field.name, _writer(field), field.nullable or field.kind == "timestamp")
        for field in fields_of(message)
        if field.number or field.one_of
    ]


def _writer(field: Field) -> _Write:
    if field.one_of:
        member_for = alternative(field)
        writers = {member.name: _writer(member) for member in field.members}
        return lambda value: writers[member_for(value).name](value)
    if field.kind == "map":
        key, item = map(_writer, field.members)
        return lambda entries: b"".join(
            length_field(field.number, key(k) + item(v)) for k, v in entries.items()
        )
    if _is_varint(field):
        tag = varint(field.number << 3)
        return lambda number: tag + varint(number)
    content, number = _CONTENTS[field.kind], field.number
    if field.repeated:
        return lambda items: b"".join([length_field(number, content(item)) for item in items])
    return lambda value: length_field(number, content(value))


_CONTENTS: dict[str, _Write] = {
    "string": str.encode,
    "bytes": bytes,
    "message": encode,
    "identifier": wire.identifier,
    "timestamp": lambda time_us: encode(Timestamp(time_us // 10**6, time_us % 10**6 * 1000)),
    "value": lambda v: protobuf_values.encode_value(v.shape, v.value, v.verbose),
    "record": lambda v: protobuf_values.encode_record(v.shape, v.value, v.verbose),
}


def _is_varint(field: Field) -> bool:
    return field.kind in INTEGER_RANGES or field.kind in ("bool", "enum")


def decode(message: type[M], data: bytes, checked: bool = True) -> M:
    """A request is `checked` against its declaration. A response is taken as it comes."""
    readers = _readers(message, checked)
    given: dict[str, Any] = {}
    for tag, content in wire.read(data):
        if tag not in readers:
            continue
        name, field, convert = readers[tag]
        try:
            if field.repeated:
                given.setdefault(name, []).append(convert(content))
            elif field.kind == "map":
                given.setdefault(name, {}).update(convert(content))
            else:
                given[name] = convert(content)
        except FieldError as error:
            raise error.under(field.name, *[len(given[name])] if field.repeated else ()) from None
    return assemble(message, given, json=False, checked=checked)


@cache
def _readers(message: type[Message], checked: bool) -> dict[int, tuple[str, Field, _Convert]]:
    return {
        member.number << 3 | (VARINT if _is_varint(member) else LENGTH): (
            field.name,
            member,
            _reader(member, checked),
        )
        for field in fields_of(message)
        for member in (field.members if field.one_of else (field,))
        if member.number
    }


def _reader(field: Field, checked: bool) -> _Convert:
    match field.kind:
        case "string" if field.syntax and checked:
            check = field.syntax.check
            return lambda data: check(wire.text(data)) if data or field.repeated else ""
        case "message":
            return lambda data: decode(field.type, data, checked)
        case "value":
            return lambda data: Encoded(field.name, partial(protobuf_values.decode_value, data))
        case "record":
            return lambda data: Encoded(field.name, partial(protobuf_values.decode_record, data))
        case "map":
            key, item = field.members
            return partial(_entry, _reader(key, checked), _reader(item, checked))
        case "enum":
            return partial(_enum, field.type) if checked else int
    return _READERS[field.kind]


def _entry(key: _Convert, item: _Convert, data: bytes) -> Iterable[tuple[str, Any]]:
    parts = dict(wire.read(data))
    return [(key(parts.get(1 << 3 | LENGTH, b"")), item(parts.get(2 << 3 | LENGTH, b"")))]


def _enum(enum: Any, number: int) -> Any:
    try:
        return enum(number)
    except ValueError:
        raise FieldError(f"{number} is not a {enum.__name__}") from None


def _identifier(data: bytes) -> Identifier:
    # A few short ones come again and again. A long one must not be kept.
    return _parse_identifier(data) if len(data) < 256 else _parse_identifier.__wrapped__(data)


@lru_cache(maxsize=256)
def _parse_identifier(data: bytes) -> Identifier:
    parts = dict(wire.read(data))
    name = Identifier(*(wire.text(parts.get(n << 3 | LENGTH, b"")) for n in (1, 2, 3)))
    IDENTIFIER.check(str(name))
    return name


def _timestamp(data: bytes) -> int:
    time = decode(Timestamp, data)
    time_us = time.seconds * 10**6 + time.nanos // 1000
    if not (0 <= time.nanos < 10**9 and values.is_scalar(values.TIMESTAMP, time_us)):
        raise InvalidField("the time is not within the years 1 to 9999")
    # Clients' clocks tell nanoseconds, and each such field is a lower bound or a clock's reading.
    return min(time_us + (time.nanos % 1000 > 0), values.MAX_TIMESTAMP_US)


_READERS: dict[str, _Convert] = {
    "string": wire.text,
    "bytes": bytes,
    "bool": bool,
    "int32": signed,
    "int64": signed,
    "uint32": int,
    "uint64": int,
    "identifier": _identifier,
    "timestamp": _timestamp,
}
