"""Daml values in JSON, as the Ledger API writes them.

Int64 and Numeric are written as strings, and read from strings or numbers. Parse JSON's
fractions as `Decimal`: a float has been rounded already, and is refused.
"""

import re
from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import Any, Final

from privity.engine import shapes, values
from privity.engine.shapes import FieldError, Mismatch, Shape, excerpt
from privity.engine.values import Value

EPOCH: Final = datetime(1970, 1, 1, tzinfo=UTC)
_is_integer = re.compile(r"[+-]?[0-9]{1,19}").fullmatch
_is_date = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}").fullmatch
_is_timestamp = re.compile(
    r"[0-9-]{10}T[0-9]{2}:[0-9]{2}(:[0-9]{2}(\.[0-9]{1,6}0{0,3})?)?(Z|[+-][0-9]{2}:[0-9]{2})"
).fullmatch


def to_json(shape: Shape, value: Any) -> Any:
    match shape.kind:
        case "Record":
            fields = zip(shape.members.items(), value[1:], strict=False)
            return {name: to_json(field, item) for (name, field), item in fields}
        case "Party" | "ContractId" | "Numeric" | "Enum":
            return value[1]
        case "Text" | "Bool":
            return value
        case "Int64":
            return str(value)
        case "Unit":
            return {}
        case "Date":
            return (EPOCH + timedelta(value[1])).date().isoformat()
        case "Timestamp":
            return format_timestamp(value[1])
        case "Variant":
            return {"tag": value[1], "value": to_json(shape.members[value[1]], value[2])}
        case "List":
            return [to_json(shape.arguments[0], item) for item in value[1:]]
        case "Optional":
            return _optional_to_json(shape.arguments[0], value, nested=False)
    entries = zip(value[1::2], value[2::2], strict=True)
    if shape.kind == "TextMap":
        return {key: to_json(shape.arguments[0], item) for key, item in entries}
    keys, items = shape.arguments
    return [[to_json(keys, key), to_json(items, item)] for key, item in entries]


def _optional_to_json(content: Shape, value: Any, *, nested: bool) -> Any:
    """Where one Optional holds another, each is an array of at most one."""
    if content.kind == "Optional":
        return [_optional_to_json(content.arguments[0], value[1], nested=True)] if value else []
    if nested:
        return [to_json(content, value[1])] if value else []
    return to_json(content, value[1]) if value else None


def from_json(shape: Shape, given: Any, depth: int = 0) -> Value:
    shapes.check_nesting(depth)
    match shape.kind, given:
        case "Record", dict():
            return _record(shape, given, depth)
        case "Party", str():
            return shapes.party(given)
        case "ContractId", str():
            return shapes.contract_id(given)
        case ("Text", str() as plain) | ("Bool", bool() as plain):
            return plain
        case "Numeric", str() | int() | Decimal() if not isinstance(given, bool):
            return shapes.numeric(str(given), shape.scale)
        case "Int64", str() | int() | Decimal() if not isinstance(given, bool):
            return parse_integer(given, values.MIN_INT64, values.MAX_INT64)
        case "Unit", dict() if not given:
            return [values.UNIT]
        case "Date", str():
            return [values.DATE, _parse_date(given)]
        case "Timestamp", str():
            return [values.TIMESTAMP, parse_timestamp(given)]
        case "Enum", str():
            shape.constructor(given)
            return [values.ENUM, given]
        case "Variant", {"tag": tag, "value": content} if len(given) == 2:
            return [values.VARIANT, tag, _part("value", shape.constructor(tag), content, depth)]
        case "Optional", _:
            return _optional(shape.arguments[0], given, depth, nested=False)
        case "List", list():
            element = shape.arguments[0]
            return [values.LIST, *(_part(i, element, item, depth) for i, item in enumerate(given))]
        case "TextMap", dict():
            return [values.TEXT_MAP, *_text_map(shape.arguments[0], given, depth)]
        case "GenMap", list():
            return [values.GEN_MAP, *_gen_map(shape, given, depth)]
    raise Mismatch(f"expected {_EXPECTED.get(shape.kind, shape)}, but got {excerpt(given)}")


_EXPECTED: Final = {
    "Variant": 'a variant, as {"tag": ..., "value": ...}',
    "GenMap": "a map, as an array of [key, value] pairs",
    "Unit": "Unit, as {}",
}


def _part(step: str | int, shape: Shape, given: Any, depth: int) -> Value:
    try:
        return from_json(shape, given, depth + 1)
    except FieldError as error:
        raise error.under(step) from None


def _record(shape: Shape, given: dict[str, Any], depth: int) -> Value:
    for name, item in given.items():
        # A null may come from a client that knows a later version of the record.
        if name not in shape.members and item is not None:
            raise FieldError(f"{shape} has no field {excerpt(name)}")
    shape.check_complete(given)
    fields = shape.members.items()
    return values.record(_part(name, field, given.get(name), depth) for name, field in fields)


def _optional(content: Shape, given: Any, depth: int, *, nested: bool) -> Value:
    shapes.check_nesting(depth)
    if given is None:
        return None
    if not nested and content.kind != "Optional":
        return [values.SOME, from_json(content, given, depth + 1)]
    if not isinstance(given, list) or len(given) > 1:
        raise Mismatch("expected a nested Optional, as [] or [value]")
    if given and content.kind == "Optional":
        return [values.SOME, _optional(content.arguments[0], given[0], depth + 1, nested=True)]
    return [values.SOME, from_json(content, given[0], depth + 1)] if given else None


def _text_map(items: Shape, given: dict[str, Any], depth: int) -> Iterable[Value]:
    for key, item in given.items():
        yield key
        yield _part(excerpt(key), items, item, depth)


def _gen_map(shape: Shape, given: list[Any], depth: int) -> Iterable[Value]:
    for index, entry in enumerate(given):
        if not isinstance(entry, list) or len(entry) != 2:
            raise Mismatch(f"expected [key, value], but got {excerpt(entry)}", index)
        yield _part(index, shape.arguments[0], entry[0], depth)
        yield _part(index, shape.arguments[1], entry[1], depth)


def parse_integer(given: str | int | Decimal, least: int, most: int) -> int:
    whole = _is_integer(given) if isinstance(given, str) else least <= given <= most
    if not whole or not least <= int(given) <= most or int(given) != Decimal(given):
        raise FieldError(f"{excerpt(given)} is not a whole number from {least} to {most}")
    return int(given)


def format_timestamp(time_us: int) -> str:
    precision = "microseconds" if time_us % 1000 else "milliseconds" if time_us % 10**6 else "auto"
    return (EPOCH + timedelta(microseconds=time_us)).isoformat("T", precision)[:-6] + "Z"


def parse_timestamp(text: str) -> int:
    expected = "a time such as 2030-01-31T12:00:00Z, in whole microseconds"
    time = _parse_calendar(text, _is_timestamp, datetime.fromisoformat, expected)
    time_us: int = (time - EPOCH) // timedelta(microseconds=1)
    if not values.MIN_TIMESTAMP_US <= time_us <= values.MAX_TIMESTAMP_US:
        raise FieldError(f"{text} is not within the years 1 to 9999")
    return time_us


def _parse_date(text: str) -> int:
    day: date = _parse_calendar(text, _is_date, date.fromisoformat, "a date such as 2030-01-31")
    return (day - EPOCH.date()).days


def _parse_calendar(
    text: str, is_valid: Callable[[str], object], parse: Callable[[str], Any], expected: str
) -> Any:
    try:
        if is_valid(text):
            return parse(text)
    except ValueError:
        pass
    raise FieldError(f"expected {expected}, but got {excerpt(text)}")
