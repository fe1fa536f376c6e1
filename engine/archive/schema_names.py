"""The encoding of numbers, names, references to definitions, and source locations."""

import re
from collections.abc import Mapping
from typing import Any

from privity.engine.archive.codec import Codec, cached, message, one, one_of, optional, row, wrapper
from privity.engine.archive.errors import Malformed
from privity.engine.archive.tables import (
    DOTTED_NAMES,
    IMPORTS,
    STRINGS,
    Reader,
    Writer,
    checked_name,
)
from privity.engine.archive.wire import LENGTH, VARINT, length_field, signed, varint
from privity.engine.identifiers import Identifier, PackageId
from privity.engine.lf import names
from privity.engine.lf.expressions import Location
from privity.engine.lf.stable import STABLE_MODULES

INTEGER = Codec(VARINT, lambda _, value: signed(value), lambda _, value: value)
BOOLEAN = Codec(VARINT, lambda _, value: value != 0, lambda _, value: int(value))
ZIGZAG = Codec(
    VARINT, lambda _, value: value >> 1 ^ -(value & 1), lambda _, value: value << 1 ^ value >> 63
)


def bounded(what: str, low: int, high: int, codec: Codec) -> Codec:
    def checked(value: int) -> int:
        if not low <= value <= high:
            raise Malformed(f"{what} must lie between {low} and {high}, but is {value}")
        return value

    return Codec(
        codec.wire_type,
        lambda reader, value: checked(codec.read(reader, value)),
        lambda writer, value: codec.write(writer, checked(value)),
    )


def enumeration(what: str, values: Mapping[int, Any]) -> Codec:
    numbers = {value: number for number, value in values.items()}

    def read(_: Reader, number: int) -> Any:
        if number not in values:
            raise Malformed(f"there is no {what} with the number {number}")
        return values[number]

    classes = tuple({type(value) for value in values.values()})
    return Codec(VARINT, read, lambda _, value: numbers[value], classes)


def _write_string(writer: Writer, text: str) -> int:
    return writer.intern(STRINGS, text.encode())


def _write_name(writer: Writer, name: str) -> int:
    memo: dict[str, int] = writer.memos.setdefault(STRINGS, {})
    if name not in memo:
        memo[name] = _write_string(writer, checked_name(name))
    return memo[name]


def packed_names(writer: Writer, segments: list[str] | tuple[str, ...]) -> bytes:
    return b"".join([varint(_write_name(writer, segment)) for segment in segments])


def _write_dotted_name(writer: Writer, name: str) -> int:
    return writer.intern(DOTTED_NAMES, length_field(1, packed_names(writer, name.split("."))))


STRING = Codec(VARINT, lambda reader, index: reader.tables.strings[index], _write_string)
NAME = Codec(VARINT, lambda reader, index: reader.tables.names[index], _write_name)
DOTTED_NAME = Codec(
    VARINT, lambda reader, index: reader.tables.dotted_names[index], _write_dotted_name
)


def matching(what: str, pattern: re.Pattern[str]) -> Codec:
    def checked(text: str) -> str:
        if not pattern.fullmatch(text):
            raise Malformed(f"{text[:80]!r} is not a {what}")
        return text

    return Codec(
        VARINT,
        lambda reader, index: checked(reader.tables.strings[index]),
        lambda writer, text: _write_string(writer, checked(text)),
    )


PACKAGE_ID = matching("package id", names.PACKAGE_ID)


def _read_self(reader: Reader, start: int, end: int) -> PackageId:
    if start != end:
        raise Malformed("a reference to the package itself has unknown fields")
    return reader.tables.package_id


def _read_spelled_id(reader: Reader, index: int) -> PackageId:
    package_id: PackageId = PACKAGE_ID.read(reader, index)
    if reader.flat and package_id not in STABLE_MODULES:
        raise Malformed(f"the package {package_id} is used without the table of imports")
    return package_id


def _read_import(reader: Reader, index: int) -> PackageId:
    if index >= len(reader.tables.imports):
        raise Malformed(f"the index {index} lies outside the table of imports")
    return reader.tables.imports[index]


def _package_form(writer: Writer, package_id: PackageId) -> int:
    if package_id == writer.package_id:
        return 1
    return 4 if writer.flat and package_id not in STABLE_MODULES else 3


_PACKAGE = wrapper(
    "a package reference",
    one_of(
        {
            1: Codec(LENGTH, _read_self, lambda _writer, _id: b""),
            3: PACKAGE_ID._replace(read=_read_spelled_id),
            4: Codec(
                VARINT, _read_import, lambda writer, id_: writer.intern(IMPORTS, id_.encode())
            ),
        },
        _package_form,
    ),
)
_MODULE = cached(row("a module reference", one(1, _PACKAGE), one(2, DOTTED_NAME)))
IDENTIFIER = cached(
    message(
        "a reference",
        lambda module, name: Identifier(module[0], module[1], name),
        lambda id_: (id_[:2], id_.name),
        one(1, _MODULE),
        one(2, DOTTED_NAME),
    )
)

_RANGE = row("a source range", *(one(number, INTEGER) for number in (1, 2, 3, 4)))
_PLACE = row("a location", optional(1, _MODULE), optional(2, _RANGE))


def _read_location(reader: Reader, start: int, end: int) -> Location | None:
    module, range_ = _PLACE.read(reader, start, end)
    if range_ is None:
        return None
    return Location(*(module or (reader.tables.package_id, reader.module)), *range_)


def _write_location(writer: Writer, at: Location) -> Any:
    module = (at.package_id, at.module)
    range_ = (at.start_line, at.start_column, at.end_line, at.end_column)
    is_local = module == (writer.package_id, writer.module)
    return _PLACE.write(writer, (None if is_local else module, range_))


LOCATION = Codec(LENGTH, _read_location, _write_location)
