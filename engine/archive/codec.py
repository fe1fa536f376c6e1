"""Combinators that describe a protobuf message once, for reading and for writing.

Reading is stricter than protobuf: it refuses unknown fields, and a repeat of a single field.
"""

from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

from msgspec.structs import astuple

from privity.engine.archive.errors import Malformed
from privity.engine.archive.tables import Reader, Writer
from privity.engine.archive.wire import FIXED64, LENGTH, VARINT, read_varint, tag, varint
from privity.engine.lf.definitions import LanguageVersion


class Codec(NamedTuple):
    """`read` takes the reader and a number, or the reader and a span. `write` gives them back.

    `classes` are the nodes for which a `one_of` chooses this codec.
    """

    wire_type: int
    read: Callable[..., Any]
    write: Callable[[Writer, Any], Any]
    classes: tuple[type, ...] = ()


class Label(Enum):
    REQUIRED = auto()
    OPTIONAL = auto()
    ONE_OF = auto()
    REPEATED = auto()
    NOT_EMPTY = auto()


class Field(NamedTuple):
    label: Label
    codecs: dict[int, Codec]
    choose: Callable[[Writer, Any], int] | None = None


def one(number: int, codec: Codec) -> Field:
    return Field(Label.REQUIRED, {number: codec})


def optional(number: int, codec: Codec) -> Field:
    return Field(Label.OPTIONAL, {number: codec})


def many(number: int, codec: Codec) -> Field:
    return Field(Label.REPEATED, {number: codec})


def some(number: int, codec: Codec) -> Field:
    return Field(Label.NOT_EMPTY, {number: codec})


def one_of(codecs: dict[int, Codec], choose: Callable[[Writer, Any], int] | None = None) -> Field:
    by_class = {cls: number for number, codec in codecs.items() for cls in codec.classes}
    return Field(Label.ONE_OF, codecs, choose or (lambda _, node: by_class[type(node)]))


def message(
    name: str,
    build: Callable[..., Any],
    split: Callable[[Any], Sequence[Any]],
    *fields: Field,
    check: Callable[[Reader, list[Any]], None] | None = None,
) -> Codec:
    """`build` takes one value for each field, and `split` is its inverse.

    Fields are written in the order given, which decides the package's id.
    """
    classes = (build,) if isinstance(build, type) else ()
    return Codec(LENGTH, _reading(name, build, fields, check), _writing(split, fields), classes)


def node(
    cls: type, *fields: Field, check: Callable[[Reader, list[Any]], None] | None = None
) -> Codec:
    """A message whose fields are those of the syntax node `cls`."""
    return message(cls.__name__, cls, astuple, *fields, check=check)


def row(name: str, *fields: Field) -> Codec:
    """A message that stands for a plain tuple."""
    return message(name, lambda *values: values, lambda values: values, *fields)


def wrapper(name: str, field: Field) -> Codec:
    """A message that stands for its one field."""
    classes = tuple(cls for codec in field.codecs.values() for cls in codec.classes)
    return message(name, lambda value: value, lambda value: (value,), field)._replace(
        classes=classes
    )


def mapped(
    codec: Codec, build: Callable[[Any], Any], split: Callable[[Any], Any], *classes: type
) -> Codec:
    """The same encoding, for a value that `build` makes of the one that `codec` reads."""
    read, write = codec.read, codec.write

    def read_number(reader: Reader, value: int) -> Any:
        return build(read(reader, value))

    def read_span(reader: Reader, start: int, end: int) -> Any:
        return build(read(reader, start, end))

    return Codec(
        codec.wire_type,
        read_span if codec.wire_type == LENGTH else read_number,
        lambda writer, value: write(writer, split(value)),
        classes,
    )


def boxed(cls: type, codec: Codec) -> Codec:
    """A node of one field, which has no message of its own."""
    return mapped(codec, cls, lambda value: astuple(value)[0], cls)


def cached(codec: Codec) -> Codec:
    """For small messages that recur, and mean the same throughout a package."""
    read_anew, write_anew = codec.read, codec.write

    def read(reader: Reader, start: int, end: int) -> Any:
        encoded = reader.data[start:end]
        try:
            return reader.tables.memos[read][encoded]
        except KeyError:
            value = read_anew(reader, start, end)
            reader.tables.memos.setdefault(read, {})[encoded] = value
            return value

    def write(writer: Writer, value: Any) -> Any:
        try:
            return writer.memos[write][value]
        except KeyError:
            pass
        encoded = writer.memos.setdefault(write, {})[value] = write_anew(writer, value)
        return encoded

    return Codec(LENGTH, read, write, codec.classes)


def only_in(allowed: Callable[[LanguageVersion], bool], feature: str, codec: Codec) -> Codec:
    def require(version: LanguageVersion) -> None:
        if not allowed(version):
            raise Malformed(f"Daml-LF {version} does not have {feature}")

    def read(reader: Reader, *encoded: int) -> Any:
        require(reader.tables.version)
        if codec.wire_type == LENGTH:
            return codec.read(reader, encoded[0], encoded[1])
        return codec.read(reader, encoded[0])

    def write(writer: Writer, value: Any) -> Any:
        require(writer.version)
        return codec.write(writer, value)

    return Codec(codec.wire_type, read, write, codec.classes)


def _reading(
    name: str,
    build: Callable[..., Any],
    fields: Sequence[Field],
    check: Callable[[Reader, list[Any]], None] | None,
) -> Callable[[Reader, int, int], Any]:
    lists = [
        slot
        for slot, field in enumerate(fields)
        if field.label in (Label.REPEATED, Label.NOT_EMPTY)
    ]
    needed = [slot for slot, field in enumerate(fields) if field.label is not Label.OPTIONAL]
    by_tag = {
        tag(number, codec.wire_type): (slot, codec.read, slot in lists)
        for slot, field in enumerate(fields)
        for number, codec in field.codecs.items()
    }
    blank: list[Any] = [None] * len(fields)

    # Most of the time to check a package is spent here, hence the inlined short numbers.
    def read(reader: Reader, position: int, end: int) -> Any:
        data = reader.data
        values = blank.copy()
        while position < end:
            field_tag = data[position]
            position += 1
            if field_tag > 127:
                field_tag, position = read_varint(data, position - 1)
            if field_tag not in by_tag:
                raise Malformed(f"{name} has the unknown field {field_tag >> 3}")
            slot, read_field, repeated = by_tag[field_tag]
            number = data[position]
            if field_tag & FIXED64:
                number = int.from_bytes(data[position : position + 8], "little")
                position += 8
            elif number > 127:
                number, position = read_varint(data, position)
            else:
                position += 1
            if field_tag & LENGTH:
                position += number
                if position > end:
                    break
                value = read_field(reader, position - number, position)
            else:
                value = read_field(reader, number)
            if values[slot] is None:
                values[slot] = [value] if repeated else value
            elif repeated:
                values[slot].append(value)
            else:
                raise Malformed(f"{name} repeats its field {field_tag >> 3}")
        if position != end:
            raise Malformed(f"{name} is cut short")
        for slot in needed:
            if values[slot] is None:
                values[slot] = _default(name, fields[slot], reader)
        for slot in lists:
            values[slot] = tuple(values[slot])
        if check:
            check(reader, values)
        return build(*values)

    return read


def _default(name: str, field: Field, reader: Reader) -> Any:
    """Protobuf leaves out a number that is zero, and a list that is empty."""
    number, codec = next(iter(field.codecs.items()))
    if field.label is Label.REPEATED:
        return ()
    if field.label is Label.REQUIRED and codec.wire_type == VARINT:
        return codec.read(reader, 0)
    if field.label is Label.ONE_OF:
        raise Malformed(f"{name} does not say which form it has")
    raise Malformed(f"{name} lacks its field {number}")


def _writing(
    split: Callable[[Any], Sequence[Any]], fields: Sequence[Field]
) -> Callable[[Writer, Any], bytes]:
    plans = [
        (
            field.label in (Label.REPEATED, Label.NOT_EMPTY),
            field.choose,
            next(iter(field.codecs)),
            {
                number: (varint(tag(number, codec.wire_type)), codec.wire_type, codec.write)
                for number, codec in field.codecs.items()
            },
        )
        for field in fields
    ]

    def write(writer: Writer, value: Any) -> bytes:
        parts: list[bytes] = []
        for (repeated, choose, first, cases), items in zip(plans, split(value), strict=True):
            if items is None:
                continue
            prefix, wire_type, write_field = cases[choose(writer, items) if choose else first]
            for item in items if repeated else (items,):
                encoded = write_field(writer, item)
                if wire_type == LENGTH:
                    parts += prefix, varint(len(encoded)), encoded
                elif wire_type == FIXED64:
                    parts += prefix, encoded.to_bytes(8, "little", signed=True)
                elif encoded or choose:
                    parts += prefix, varint(encoded)
        return b"".join(parts)

    return write
