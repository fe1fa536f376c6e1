"""Daml values as natural Python, and back."""

from collections.abc import Hashable, Mapping, Set
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any, Final

from privity.engine import json_values, shapes, values
from privity.engine.json_values import EPOCH
from privity.engine.shapes import FieldError, Mismatch, Shape, excerpt
from privity.engine.values import Value

MICROSECOND: Final = timedelta(microseconds=1)
_SET: Final = "DA.Set.Types:Set"
_RELATIVE_TIME: Final = "DA.Time.Types:RelTime"


@dataclass(frozen=True)
class Variant:
    tag: str
    value: Any = ()


@dataclass(frozen=True)
class Some:
    """Only an Optional that holds another needs this, to tell `Some None` from `None`."""

    value: Any


class _Key(dict[Any, Any]):
    """A record or a map that is the key of a map, or in a set."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


def time_of(time_us: int) -> datetime:
    return EPOCH + time_us * MICROSECOND


def to_python(shape: Shape, value: Any, hashable: bool = False) -> Any:
    match shape.kind:
        case "Record":
            return _record_to_python(shape, value, hashable)
        case "Party" | "ContractId" | "Enum":
            return value[1]
        case "Numeric":
            return Decimal(value[1])
        case "Unit":
            return ()
        case "Date":
            return EPOCH.date() + timedelta(value[1])
        case "Timestamp":
            return time_of(value[1])
        case "Variant":
            return Variant(value[1], to_python(shape.members[value[1]], value[2], hashable))
        case "Optional" if value:
            content = to_python(shape.arguments[0], value[1], hashable)
            return Some(content) if shape.arguments[0].kind == "Optional" else content
        case "List":
            items = [to_python(shape.arguments[0], item, hashable) for item in value[1:]]
            return tuple(items) if hashable else items
        case "TextMap" | "GenMap":
            keys = value[1::2]
            if shape.kind == "GenMap":
                keys = [to_python(shape.arguments[0], key, hashable=True) for key in keys]
            items = [to_python(shape.arguments[-1], item, hashable) for item in value[2::2]]
            return (_Key if hashable else dict)(zip(keys, items, strict=True))
    return value


def _record_to_python(shape: Shape, value: Any, hashable: bool) -> Any:
    fields = dict.fromkeys(shape.members) | {
        name: to_python(field, item, hashable)
        for (name, field), item in zip(shape.members.items(), value[1:], strict=False)
    }
    if _is_tuple(shape):
        return tuple(fields.values())
    if str(shape) == _SET:
        return frozenset(to_python(shape.members["map"], value[1]))
    if str(shape) == _RELATIVE_TIME and abs(value[1]) < timedelta.max // MICROSECOND:
        return value[1] * MICROSECOND
    return _Key(fields) if hashable else fields


def from_python(shape: Shape, given: Any, depth: int = 0) -> Value:
    shapes.check_nesting(depth)
    match shape.kind, given:
        case "Record", _:
            return _record(shape, _fields(shape, given), depth)
        case "Optional", None:
            return None
        case "Optional", _:
            content = given.value if isinstance(given, Some) else given
            return [values.SOME, from_python(shape.arguments[0], content, depth + 1)]
        case "Unit", None | ():
            return [values.UNIT]
        case "Timestamp", datetime() if given.utcoffset() is not None:
            return [values.TIMESTAMP, (given - EPOCH) // MICROSECOND]
        case "Timestamp", datetime():
            raise Mismatch("the datetime has no time zone: give it one, such as datetime.UTC")
        case "Date", date() if not isinstance(given, datetime):
            return [values.DATE, (given - EPOCH.date()).days]
        case "Numeric", float():
            raise Mismatch(f"a float is not exact: use Decimal('{given}')")
        case "Variant", Variant(tag, content):
            return [values.VARIANT, tag, _part(tag, shape.constructor(tag), content, depth)]
        case "List", list() | tuple():
            element = shape.arguments[0]
            return [values.LIST, *(_part(i, element, item, depth) for i, item in enumerate(given))]
        case "TextMap" | "GenMap", Mapping():
            return _map(shape, given, depth)
        case "Variant" | "List" | "TextMap" | "GenMap", _:
            raise Mismatch(f"expected {shape}, but got {type(given).__name__}")
    # The scalars that are left are in Python what they are in JSON.
    return json_values.from_json(shape, given, depth)


def _fields(shape: Shape, given: Any) -> Mapping[str, Any]:
    if isinstance(given, Mapping):
        return given
    if _is_tuple(shape) and isinstance(given, tuple) and len(given) == len(shape.members):
        return dict(zip(shape.members, given, strict=True))
    if str(shape) == _SET and isinstance(given, Set):
        return {"map": dict.fromkeys(given, ())}
    if str(shape) == _RELATIVE_TIME and isinstance(given, timedelta):
        return {"microseconds": given // MICROSECOND}
    raise Mismatch(f"expected {shape}, but got {type(given).__name__}")


def _record(shape: Shape, given: Mapping[str, Any], depth: int) -> Value:
    for name in given.keys() - shape.members.keys():
        raise Mismatch(f"{shape} has no field {excerpt(name)}")
    shape.check_complete(given)
    fields = shape.members.items()
    return values.record(_part(name, field, given.get(name), depth) for name, field in fields)


def _map(shape: Shape, given: Mapping[Hashable, Any], depth: int) -> Value:
    is_text = shape.kind == "TextMap"
    keys = Shape("Text") if is_text else shape.arguments[0]
    entries: list[Value] = [values.TEXT_MAP if is_text else values.GEN_MAP]
    for index, (key, item) in enumerate(given.items()):
        entries += _part(index, keys, key, depth), _part(index, shape.arguments[-1], item, depth)
    return entries


def _part(step: str | int, shape: Shape, given: Any, depth: int) -> Value:
    try:
        return from_python(shape, given, depth + 1)
    except FieldError as error:
        raise error.under(step) from None


def _is_tuple(shape: Shape) -> bool:
    return str(shape).startswith("DA.Types:Tuple")
