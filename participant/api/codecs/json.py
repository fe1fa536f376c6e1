"""Messages in JSON, in the shapes of the official OpenAPI document."""

import base64
import codecs
import re
from array import array
from collections.abc import Callable
from decimal import Decimal
from functools import cache, partial
from itertools import accumulate
from typing import Any, Final, TypeAlias

import msgspec

from privity.engine import json_values
from privity.engine.identifiers import Identifier
from privity.engine.shapes import FieldError, excerpt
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

# A Daml value of the greatest depth fits: each level of a map takes two of JSON's.
MAX_NESTING: Final = 256

_Convert: TypeAlias = Callable[[Any], Any]
_decoder: Final = msgspec.json.Decoder(float_hook=Decimal)
_STRINGS: Final = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_STEPS: Final = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")
_NOT_BRACKETS: Final = bytes(set(range(256)) - set(b"[{]}"))
_NANOSECONDS: Final = re.compile(r"(?<=\.[0-9]{6})[0-9]{1,3}(?=[Z+-])")


def parse(data: bytes) -> Any:
    """Fractions come back as `Decimal`, so that nothing is rounded."""
    if data.count(b"[") + data.count(b"{") > MAX_NESTING:
        steps = array("b", _STRINGS.sub(b"", data).translate(_STEPS, _NOT_BRACKETS))
        if max(accumulate(steps), default=0) > MAX_NESTING:
            raise FieldError(f"the JSON is nested more than {MAX_NESTING} deep")
    try:
        return _decoder.decode(data.removeprefix(codecs.BOM_UTF8))
    except (msgspec.MsgspecError, ValueError, ArithmeticError) as error:
        is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        cause = "it is encoded as UTF-16, and must be UTF-8" if is_wide else error
        raise FieldError(f"the body is not JSON: {cause}") from None


def encode(message: Message) -> bytes:
    return msgspec.json.encode(to_plain(message))


def to_plain(message: Message) -> dict[str, Any]:
    plain = {}
    for field, write in _writers(type(message)):
        value = getattr(message, field.name)
        if value is None:
            continue
        if field.one_of and field.one_of.inline:
            plain.update(write(value))
        else:
            plain[field.json_name] = write(value)
    return plain


@cache
def _writers(message: type[Message]) -> list[tuple[Field, _Convert]]:
    return [(field, _writer(field)) for field in fields_of(message)]


def _writer(field: Field) -> _Convert:
    if field.one_of:
        member_for, is_bare = alternative(field), bool(field.one_of.tags)
        writers = {member.name: _writer(member) for member in field.members}

        def write_member(value: object) -> object:
            member = member_for(value)
            plain = writers[member.name](value)
            return {member.json_name: plain if is_bare else {"value": plain}}

        return write_member
    if field.kind == "map":
        item = _writer(field.members[1])
        return lambda entries: {key: item(value) for key, value in entries.items()}
    write = _WRITERS.get(field.kind)
    if write is None:
        return lambda value: value
    return (lambda items: list(map(write, items))) if field.repeated else write


def _write_value(typed: Any) -> Any:
    return json_values.to_json(typed.shape, typed.value)


_WRITERS: Final[dict[str, _Convert]] = {
    "message": to_plain,
    "bytes": lambda data: base64.b64encode(data).decode(),
    "enum": lambda member: member.name,
    "identifier": str,
    "timestamp": json_values.format_timestamp,
    "value": _write_value,
    "record": _write_value,
}


def from_plain(message: type[M], plain: Any, checked: bool = True) -> M:
    """A request is `checked` against its declaration. Unknown fields are passed over."""
    _expect(plain, dict, "an object")
    given = {}
    for field in fields_of(message):
        if field.one_of and field.one_of.inline:
            given[field.name] = _read_member(field, plain, checked)
        elif field.json_name in plain:
            value = plain[field.json_name]
            # In a Daml value, null is the empty Optional.
            if value is not None or field.kind == "value":
                given[field.name] = _under(field.json_name, _read_all, field, value, checked)
    return assemble(message, given, json=True, checked=checked)


def _under(
    step: str | int,
    read: Callable[[Field, Any, bool], Any],
    field: Field,
    plain: Any,
    checked: bool,
) -> Any:
    try:
        return read(field, plain, checked)
    except FieldError as error:
        raise error.under(step) from None


def _read_all(field: Field, plain: Any, checked: bool) -> Any:
    if not field.repeated:
        return _read(field, plain, checked)
    _expect(plain, list, "an array")
    return [_under(index, _read, field, item, checked) for index, item in enumerate(plain)]


def _read(field: Field, plain: Any, checked: bool) -> Any:
    match field.kind:
        case "message":
            return from_plain(field.type, plain, checked)
        case "value" | "record":
            return Encoded(field.json_name, partial(json_values.from_json, given=plain))
        case "oneof":
            return _read_member(field, plain, checked)
        case "map":
            key, item = field.members
            return {
                _read(key, name, checked): _under(excerpt(name), _read, item, value, checked)
                for name, value in _expect(plain, dict, "an object").items()
            }
        case "bytes" if isinstance(plain, bytes):
            return plain
        case "bool":
            return _expect(plain, bool, "true or false")
        case kind if kind in INTEGER_RANGES:
            number = plain if type(plain) in (str, Decimal) else _expect(plain, int, "a number")
            return json_values.parse_integer(number, *INTEGER_RANGES[kind])
    return _read_text(field, _expect(plain, str, "a string"), checked)


def _read_text(field: Field, text: str, checked: bool) -> Any:
    match field.kind:
        case "identifier":
            return Identifier(*IDENTIFIER.check(text).split(":"))
        case "timestamp":
            # As in protobuf, a clock's nanoseconds go up to the next microsecond.
            nanoseconds = any(map(int, _NANOSECONDS.findall(text)))
            return json_values.parse_timestamp(_NANOSECONDS.sub("", text)) + nanoseconds
        case "enum":
            if text not in field.type.__members__:
                raise FieldError(f"expected one of {', '.join(field.type.__members__)}")
            return field.type[text]
        case "bytes":
            try:
                return base64.b64decode(text, validate=True)
            except ValueError:
                raise FieldError("expected base64") from None
    return (
        field.syntax.check(text) if checked and field.syntax and (text or field.repeated) else text
    )


def _read_member(field: Field, plain: Any, checked: bool) -> Any:
    _expect(plain, dict, "an object")
    members = [member for member in field.members if member.json_name in plain]
    if not members and (not checked or (field.nullable and plain.keys() <= {"Empty"})):
        return None
    if len(members) != 1:
        names = ", ".join(member.json_name for member in field.members)
        raise FieldError(f"expected an object with exactly one of the keys {names}")
    (member,) = members
    content = plain[member.json_name]
    try:
        if field.one_of and field.one_of.tags:
            return _read(member, content, checked)
        wrapped = _expect(content, dict, "an object").get("value")
        return _under("value", _read, member, wrapped, checked)
    except FieldError as error:
        raise error.under(member.json_name) from None


def _expect(plain: Any, kind: type, noun: str) -> Any:
    if type(plain) is not kind:
        raise FieldError(f"expected {noun}, but got {excerpt(plain)}")
    return plain
