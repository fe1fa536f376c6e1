"""Converts between ledger values and runtime values, and checks the former against their type.

Reading a value at another version of its type is what upgrades and downgrades it: Optional
fields that it lacks become None, and fields that the type lacks must be None.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, Final

from privity.engine import values as v
from privity.engine.contract_ids import is_contract_id
from privity.engine.failures import LimitExceeded, MalformedText, ValueNesting
from privity.engine.identifiers import Identifier
from privity.engine.lf import definitions as d
from privity.engine.lf import types as t
from privity.engine.runtime import numeric
from privity.engine.runtime.data import UNIT, Datum, list_items, make_list
from privity.engine.runtime.maps import Map
from privity.engine.runtime.ordering import sort_key
from privity.engine.runtime.run import Meter
from privity.errors import PrivityError

# A step pays for about this many bytes, so the budget also bounds a transaction's size.
_BYTES_PER_STEP: Final = 4


class Mismatch(PrivityError):
    """A ledger value is not of the type. The text names types and fields, never contents."""


class Codec:
    """For one serializable type. `room` is how many more levels a value may nest."""

    name = "a value"

    def from_ledger(self, value: Any, room: int = v.MAX_NESTING) -> Datum:
        raise NotImplementedError

    def to_ledger(self, meter: Meter, datum: Datum, room: int = v.MAX_NESTING) -> v.Value:
        raise NotImplementedError

    def encode(self, meter: Meter, datum: Datum) -> bytes:
        return v.encode_checked(self.to_ledger(meter, datum))

    def _mismatch(self) -> Mismatch:
        return Mismatch(f"expected {self.name}")

    def _contents(self, value: Any, kind: int, room: int) -> list[Any]:
        if type(value) is not list or not value or type(value[0]) is not int or value[0] != kind:
            raise self._mismatch()
        if room <= 0 and len(value) > 1:
            raise Mismatch(f"it is nested more than {v.MAX_NESTING} deep")
        return value[1:]


def _enter(meter: Meter, count: int, room: int) -> int:
    """Pay for the values that a container holds, and give their room."""
    if room <= 0 and count:
        raise ValueNesting(f"a value is nested more than {v.MAX_NESTING} deep")
    meter.charge(count)
    return room - 1


class _Plain(Codec):
    """Bool and Int64, which are the same on both sides."""

    def __init__(self, name: str, python_type: type[int]) -> None:
        self.name, self._type = name, python_type

    def from_ledger(self, value: Any, room: int = 0) -> Datum:
        if type(value) is not self._type or not v.MIN_INT64 <= value <= v.MAX_INT64:
            raise self._mismatch()
        return value

    def to_ledger(self, meter: Meter, datum: Datum, room: int = 0) -> Any:
        return datum


class _Text(Codec):
    name = "a Text without null characters"

    def from_ledger(self, value: Any, room: int = 0) -> Datum:
        if type(value) is not str or "\0" in value:
            raise self._mismatch()
        return value

    def to_ledger(self, meter: Meter, datum: Datum, room: int = 0) -> Any:
        meter.charge(len(datum) // _BYTES_PER_STEP)
        if "\0" in datum:
            raise MalformedText("a text on the ledger cannot hold a null character")
        return datum


class _Unit(Codec):
    name = "a Unit"

    def from_ledger(self, value: Any, room: int = 0) -> Datum:
        if self._contents(value, v.UNIT, 1):
            raise self._mismatch()
        return UNIT

    def to_ledger(self, meter: Meter, datum: Datum, room: int = 0) -> v.Value:
        return [v.UNIT]


class _Tagged(Codec):
    def __init__(
        self, name: str, kind: int, content: type[int | str], is_valid: Callable[[Any], object]
    ) -> None:
        self.name, self._kind, self._content, self._is_valid = name, kind, content, is_valid

    def from_ledger(self, value: Any, room: int = 0) -> Datum:
        if type(value) is list and len(value) == 2:
            kind, content = value
            is_tagged = type(kind) is int and kind == self._kind
            if is_tagged and type(content) is self._content and self._is_valid(content):
                return content
        raise self._mismatch()

    def to_ledger(self, meter: Meter, datum: Datum, room: int = 0) -> v.Value:
        if type(datum) is str:
            meter.charge(len(datum) // _BYTES_PER_STEP)
        return [self._kind, datum]


class _Numeric(Codec):
    def __init__(self, scale: int) -> None:
        whole = numeric.PRECISION - scale
        self.name = f"a Numeric with at most {whole} digits before the point and {scale} after it"
        self._scale = scale
        self._text = _Tagged(self.name, v.NUMERIC, str, v.is_numeric)

    def from_ledger(self, value: Any, room: int = 0) -> Datum:
        text, scale = self._text.from_ledger(value), self._scale
        whole, _, fraction = text.partition(".")
        if len(fraction) == scale and len(whole) + scale <= numeric.PRECISION:
            return int(whole + fraction), scale
        number = numeric.parse(text.removesuffix("."), scale)
        if number is None:
            raise self._mismatch()
        return number

    def to_ledger(self, meter: Meter, datum: Datum, room: int = 0) -> v.Value:
        text = numeric.to_fixed_text(datum)
        meter.charge(len(text) // _BYTES_PER_STEP)
        return [v.NUMERIC, text]


class _Optional(Codec):
    name = "an Optional"

    def __init__(self, item: Codec) -> None:
        self._item = item

    def from_ledger(self, value: Any, room: int = v.MAX_NESTING) -> Datum:
        if value is None:
            return None
        contents = self._contents(value, v.SOME, room)
        if len(contents) != 1:
            raise self._mismatch()
        return (self._item.from_ledger(contents[0], room - 1),)

    def to_ledger(self, meter: Meter, datum: Datum, room: int = v.MAX_NESTING) -> v.Value:
        if datum is None:
            return None
        return [v.SOME, self._item.to_ledger(meter, datum[0], _enter(meter, 1, room))]


class _List(Codec):
    name = "a List"

    def __init__(self, item: Codec) -> None:
        self._item = item

    def from_ledger(self, value: Any, room: int = v.MAX_NESTING) -> Datum:
        items = []
        for item in self._contents(value, v.LIST, room):
            items.append(self._item.from_ledger(item, room - 1))
        return make_list(items)

    def to_ledger(self, meter: Meter, datum: Datum, room: int = v.MAX_NESTING) -> v.Value:
        items = list_items(datum)
        room = _enter(meter, len(items), room)
        value: list[Any] = [v.LIST]
        for item in items:
            value.append(self._item.to_ledger(meter, item, room))
        return value


class _Map(Codec):
    name = "a map without repeated keys"

    def __init__(self, kind: int, key: Codec, item: Codec) -> None:
        self._kind, self._key, self._item = kind, key, item

    def from_ledger(self, value: Any, room: int = v.MAX_NESTING) -> Datum:
        contents = self._contents(value, self._kind, room)
        # Reading costs no steps: it is linear in its input, which was paid for when written.
        unmetered = Meter(v.MAX_INT64)
        entries = {}
        for index in range(1, len(contents), 2):
            key = self._key.from_ledger(contents[index - 1], room - 1)
            item = self._item.from_ledger(contents[index], room - 1)
            entries[sort_key(unmetered, key)] = key, item
        if 2 * len(entries) != len(contents):
            raise self._mismatch()
        return Map.of(entries)

    def to_ledger(self, meter: Meter, datum: Datum, room: int = v.MAX_NESTING) -> v.Value:
        room = _enter(meter, 2 * datum.size, room)
        value: list[Any] = [self._kind]
        for key, item in datum.entries():
            value += self._key.to_ledger(meter, key, room), self._item.to_ledger(meter, item, room)
        return value


class _Defined(Codec):
    """Its parts are found on first use, since a type may hold itself."""

    def __init__(
        self, type_id: Identifier, parts: Callable[[], Sequence[tuple[str, Codec]]]
    ) -> None:
        self.name = f"a value of {type_id.module}:{type_id.name}"
        self._find_parts = parts

    @cached_property
    def _parts(self) -> Sequence[tuple[str, Codec]]:
        return self._find_parts()

    @cached_property
    def _ranks(self) -> Mapping[str, int]:
        return {name: rank for rank, (name, _) in enumerate(self._parts)}

    def _rank(self, contents: list[Any], size: int) -> int:
        if len(contents) != size or type(contents[0]) is not str:
            raise self._mismatch()
        if contents[0] not in self._ranks:
            raise Mismatch(f"expected {self.name}, which has no such constructor")
        return self._ranks[contents[0]]


class _Record(_Defined):
    def from_ledger(self, value: Any, room: int = v.MAX_NESTING) -> Datum:
        fields, parts = self._contents(value, v.RECORD, room), self._parts
        given, index = len(fields), 0
        if given != len(parts):
            if any(extra is not None for extra in fields[len(parts) :]):
                raise Mismatch(f"expected {self.name}, which has only {len(parts)} fields")
            fields = (fields + [None] * len(parts))[: len(parts)]
        try:
            for _, codec in parts:
                fields[index] = codec.from_ledger(fields[index], room - 1)
                index += 1
        except Mismatch as mismatch:
            problem = mismatch if index < given else "it is missing"
            raise Mismatch(f"in field {parts[index][0]}: {problem}") from None
        return tuple(fields)

    def to_ledger(self, meter: Meter, datum: Datum, room: int = v.MAX_NESTING) -> v.Value:
        room = _enter(meter, len(datum), room)
        value: list[Any] = [v.RECORD]
        for (_, codec), field in zip(self._parts, datum, strict=True):
            value.append(codec.to_ledger(meter, field, room))
        while value[-1] is None:
            value.pop()
        return value


class _Variant(_Defined):
    def from_ledger(self, value: Any, room: int = v.MAX_NESTING) -> Datum:
        contents = self._contents(value, v.VARIANT, room)
        rank = self._rank(contents, 2)
        return rank, self._parts[rank][1].from_ledger(contents[1], room - 1)

    def to_ledger(self, meter: Meter, datum: Datum, room: int = v.MAX_NESTING) -> v.Value:
        name, codec = self._parts[datum[0]]
        room = _enter(meter, 1 + len(name) // _BYTES_PER_STEP, room)
        return [v.VARIANT, name, codec.to_ledger(meter, datum[1], room)]


class _Enum(_Defined):
    def from_ledger(self, value: Any, room: int = 0) -> Datum:
        return self._rank(self._contents(value, v.ENUM, 1), 1)

    def to_ledger(self, meter: Meter, datum: Datum, room: int = 0) -> v.Value:
        name, _ = self._parts[datum]
        meter.charge(len(name) // _BYTES_PER_STEP)
        return [v.ENUM, name]


_SCALARS: Final[Mapping[t.Type, Codec]] = {
    t.UNIT: _Unit(),
    t.BOOL: _Plain("a Bool", bool),
    t.INT64: _Plain("an Int64", int),
    t.TEXT: _Text(),
    t.PARTY: _Tagged("a Party", v.PARTY, str, v.is_party),
    t.DATE: _Tagged("a Date", v.DATE, int, partial(v.is_scalar, v.DATE)),
    t.TIMESTAMP: _Tagged("a Timestamp", v.TIMESTAMP, int, partial(v.is_scalar, v.TIMESTAMP)),
    t.CONTRACT_ID: _Tagged("a ContractId", v.CONTRACT_ID, str, is_contract_id),
}


class Codecs:
    """Makes each type's codec once."""

    def __init__(self, data_type: Callable[[Identifier], d.DataType]) -> None:
        self._data_type = data_type
        self._known: dict[tuple[object, ...], Codec] = {}

    def of(self, type_: t.Type, variables: Mapping[str, Codec] | None = None) -> Codec:
        # Types share their parts, and written out one can be exponentially large.
        seen: dict[int, Codec] = {}

        def visit(part: t.Type, room: int) -> Codec:
            if room < 0:
                raise LimitExceeded(f"a serializable type is nested more than {v.MAX_NESTING} deep")
            head, arguments = t.spine(part)
            if head in _SCALARS:
                return _SCALARS[head]
            if isinstance(head, t.TVar) and variables:
                return variables[head.name]
            if id(part) not in seen:
                seen[id(part)] = self._applied(head, [visit(each, room - 1) for each in arguments])
            return seen[id(part)]

        return visit(type_, v.MAX_NESTING)

    def _applied(self, head: t.Type, arguments: Sequence[Codec]) -> Codec:
        key = (head, *arguments)
        if key not in self._known:
            self._known[key] = self._make(head, arguments)
        return self._known[key]

    def _make(self, head: t.Type, arguments: Sequence[Codec]) -> Codec:
        match head:
            case t.TNat(scale):
                return _Numeric(scale)
            case t.NUMERIC:
                return arguments[0]
            case t.OPTIONAL:
                return _Optional(*arguments)
            case t.LIST:
                return _List(*arguments)
            case t.GENMAP:
                return _Map(v.GEN_MAP, *arguments)
            case t.TEXTMAP:
                return _Map(v.TEXT_MAP, _SCALARS[t.TEXT], *arguments)
            case t.TCon(type_id):
                return self._defined(type_id, arguments)
        raise Mismatch("the type is not serializable")

    def _defined(self, type_id: Identifier, arguments: Sequence[Codec]) -> Codec:
        definition = self._data_type(type_id)
        variables = dict(zip((name for name, _ in definition.params), arguments, strict=True))

        def parts(typed: Sequence[tuple[str, t.Type]]) -> list[tuple[str, Codec]]:
            return [(name, self.of(type_, variables)) for name, type_ in typed]

        match definition.shape:
            case d.Record(fields):
                return _Record(type_id, lambda: parts(fields))
            case d.Variant(constructors):
                return _Variant(type_id, lambda: parts(constructors))
            case d.Enumeration(names):
                return _Enum(type_id, lambda: parts([(name, t.UNIT) for name in names]))
        raise Mismatch(f"interface {type_id} is not serializable")
