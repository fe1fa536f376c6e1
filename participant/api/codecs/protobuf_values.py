"""Daml values in protobuf: the messages Value and Record of `schema.values`."""

from typing import Any, Final

from privity.engine import shapes, values
from privity.engine.archive.wire import FIXED64, LENGTH, VARINT, length_field, signed, varint
from privity.engine.shapes import FieldError, Mismatch, Shape, excerpt
from privity.engine.values import Value
from privity.participant.api.codecs.wire import identifier, read, text
from privity.participant.api.errors import MissingField

_KINDS: Final = (
    *("Unit", "Bool", "Int64", "Date", "Timestamp", "Numeric", "Party", "Text", "ContractId"),
    *("Optional", "List", "TextMap", "GenMap", "Record", "Variant", "Enum"),
)
_WIRE_TYPES: Final = {"Bool": VARINT, "Int64": VARINT, "Date": VARINT, "Timestamp": FIXED64}
_TAGS: Final = {
    kind: number << 3 | _WIRE_TYPES.get(kind, LENGTH) for number, kind in enumerate(_KINDS, 1)
}
_KIND_OF: Final = {tag: kind for kind, tag in _TAGS.items()}
_FIRST, _SECOND, _THIRD = (number << 3 | LENGTH for number in (1, 2, 3))


def encode_value(shape: Shape, value: Any, verbose: bool) -> bytes:
    tag = _TAGS[shape.kind]
    match shape.kind:
        case "Bool":
            return varint(tag) + varint(value)
        case "Int64":
            return varint(tag) + varint(value << 1 ^ value >> 63)
        case "Date":
            return varint(tag) + varint(value[1])
        case "Timestamp":
            return varint(tag) + int.to_bytes(value[1], 8, "little", signed=True)
    return length_field(tag >> 3, _content(shape, value, verbose))


def encode_record(shape: Shape, value: Any, verbose: bool) -> bytes:
    parts = [_type_id(shape, verbose)]
    for (name, field), item in zip(shape.members.items(), value[1:], strict=False):
        label = length_field(1, name.encode()) if verbose else b""
        parts.append(length_field(2, label + length_field(2, encode_value(field, item, verbose))))
    return b"".join(parts)


def _content(shape: Shape, value: Any, verbose: bool) -> bytes:
    match shape.kind:
        case "Party" | "ContractId" | "Numeric":
            return str.encode(value[1])
        case "Text":
            return str.encode(value)
        case "Record":
            return encode_record(shape, value, verbose)
        case "Unit":
            return b""
        case "Optional" | "List":
            items = value[1:] if value else ()
            return b"".join(
                length_field(1, encode_value(shape.arguments[0], i, verbose)) for i in items
            )
        case "Enum":
            return _type_id(shape, verbose) + length_field(2, value[1].encode())
        case "Variant":
            content = length_field(3, encode_value(shape.members[value[1]], value[2], verbose))
            return _type_id(shape, verbose) + length_field(2, value[1].encode()) + content
    entries = []
    for key, item in zip(value[1::2], value[2::2], strict=True):
        first = (
            encode_value(shape.arguments[0], key, verbose) if shape.arguments[1:] else key.encode()
        )
        second = encode_value(shape.arguments[-1], item, verbose)
        entries.append(length_field(1, length_field(1, first) + length_field(2, second)))
    return b"".join(entries)


def _type_id(shape: Shape, verbose: bool) -> bytes:
    return length_field(1, identifier(shape.type_id)) if verbose and shape.type_id else b""


def decode_value(data: bytes, shape: Shape, depth: int = 0) -> Value:
    shapes.check_nesting(depth)
    kind: str | None = None
    content: Any = None
    for tag, given in read(data):
        if tag in _KIND_OF:
            kind, content = _KIND_OF[tag], given
    if kind is None:
        raise MissingField
    if kind != shape.kind:
        raise Mismatch(f"expected {shape}, but got {kind}")
    match kind:
        case "Record":
            return decode_record(content, shape, depth)
        case "Party":
            return shapes.party(text(content))
        case "ContractId":
            return shapes.contract_id(text(content))
        case "Text":
            return text(content)
        case "Numeric":
            return shapes.numeric(text(content), shape.scale)
        case "Int64":
            return int(content >> 1 ^ -(content & 1))
        case "Bool":
            return bool(content)
        case "Unit":
            return [values.UNIT]
        case "Date":
            return _in_calendar(values.DATE, signed(content))
        case "Timestamp":
            return _in_calendar(values.TIMESTAMP, int.from_bytes(content, "little", signed=True))
    return _decode_container(content, shape, depth)


def _decode_container(data: bytes, shape: Shape, depth: int) -> Value:
    if shape.kind in ("Enum", "Variant"):
        parts = dict(read(data))
        _check_type_id(parts.get(_FIRST), shape)
        name = text(parts.get(_SECOND, b""))
        content = shape.constructor(name)
        if shape.kind == "Enum":
            return [values.ENUM, name]
        return [values.VARIANT, name, _part("value", parts.get(_THIRD, b""), content, depth)]
    items = (item for tag, item in read(data) if tag == _FIRST)
    if shape.kind == "Optional":
        some = next(items, None)
        return (
            None
            if some is None
            else [values.SOME, decode_value(some, shape.arguments[0], depth + 1)]
        )
    if shape.kind == "List":
        element = shape.arguments[0]
        return [values.LIST, *(_part(i, item, element, depth) for i, item in enumerate(items))]
    entries: list[Value] = [values.TEXT_MAP if shape.kind == "TextMap" else values.GEN_MAP]
    for index, entry in enumerate(items):
        parts = dict(read(entry))
        key = parts.get(_FIRST, b"")
        entries.append(
            _part(index, key, shape.arguments[0], depth) if shape.arguments[1:] else text(key)
        )
        entries.append(_part(index, parts.get(_SECOND, b""), shape.arguments[-1], depth))
    return entries


def decode_record(data: bytes, shape: Shape, depth: int = 0) -> Value:
    """Fields go by label where they have one, and else by position."""
    names = list(shape.members)
    given: dict[str, bytes] = {}
    position = 0
    for tag, content in read(data):
        if tag == _FIRST:
            _check_type_id(content, shape)
        elif tag == _SECOND:
            parts = dict(read(content))
            name = text(parts.get(_FIRST, b"")) or "".join(names[position : position + 1])
            position += 1
            if name in given:
                raise Mismatch("this field is given twice", name)
            if name in shape.members:
                given[name] = parts.get(_SECOND, b"")
            # An empty Optional may come from a client that knows a later version of the record.
            elif parts.get(_SECOND) != length_field(_TAGS["Optional"] >> 3, b""):
                raise Mismatch(f"{shape} has no field {excerpt(name or position)}")
    shape.check_complete(given)
    return values.record(
        _part(name, given[name], field, depth) if name in given else None
        for name, field in shape.members.items()
    )


def _part(step: str | int, data: bytes, shape: Shape, depth: int) -> Value:
    try:
        return decode_value(data, shape, depth + 1)
    except FieldError as error:
        raise error.under(step) from None


def _check_type_id(data: bytes | None, shape: Shape) -> None:
    """The package is not compared: a client may know another version of it."""
    if data:
        parts = dict(read(data))
        name = f"{text(parts.get(_SECOND, b''))}:{text(parts.get(_THIRD, b''))}"
        if name != str(shape):
            raise Mismatch(f"expected {shape}, but got {excerpt(name)}")


def _in_calendar(kind: int, number: int) -> Value:
    if not values.is_scalar(kind, number):
        raise FieldError(f"{number} is not within the years 1 to 9999")
    return [kind, number]
