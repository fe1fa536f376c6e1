"""Converts between ledger values and runtime values, and checks the former against their type.

Reading a value at another version of its type is what upgrades and downgrades it: Optional
fields that it lacks become None, and fields that the type lacks must be None.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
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
    def __init__(self, name: str, kind: int) -> None:
        self.name, self._kind = name, kind

    def from_ledger(self, value: Any, room: int = 0) -> Datum:
        contents = self._contents(value, self._kind, 1)
        if len(contents) != 1 or not v.is_scalar(self._kind, contents[0]):
            raise self._mismatch()
        if self._kind == v.CONTRACT_ID and not is_contract_id(contents[0]):
            raise self._mismatch()
        return contents[0]

    def to_ledger(self, meter: Meter, datum: Datum, room: int = 0) -> v.Value:
        if type(datum) is str:
            meter.charge(len(datum) // _BYTES_PER_STEP)
        return [self._kind, datum]


class _Numeric(_Tagged):
    def __init__(self, scale: int) -> None:
        whole = numeric.PRECISION - scale
        name = f"a Numeric with at most {whole} digits before the point and {scale} after it"
        super().__init__(name, v.NUMERIC)
        self._scale = scale

    def from_ledger(self, value: Any, room: int = 0) -> Datum:
        number = numeric.parse(super().from_ledger(value).removesuffix("."), self._scale)
        if number is None:
            raise self._mismatch()
        return number

    def to_ledger(self, meter: Meter, datum: Datum, room: int = 0) -> v.Value:
        return super().to_ledger(meter, numeric.to_fixed_text(datum))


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
        items = self._contents(value, v.LIST, room)
        return make_list([self._item.from_ledger(item, room - 1) for item in items])

    def to_ledger(self, meter: Meter, datum: Datum, room: int = v.MAX_NESTING) -> v.Value:
        items = list_items(datum)
        room = _enter(meter, len(items), room)
        return [v.LIST, *[self._item.to_ledger(meter, item, room) for item in items]]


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
        contents, parts = self._contents(value, v.RECORD, room), self._parts
        given = len(contents)
        if given > len(parts) and any(extra is not None for extra in contents[len(parts) :]):
            raise Mismatch(f"expected {self.name}, which has only {len(parts)} fields")
        fields = []
        for index, (name, codec) in enumerate(parts):
            try:
                fields.append(
                    codec.from_ledger(contents[index] if index < given else None, room - 1)
                )
            except Mismatch as mismatch:
                problem = mismatch if index < given else "it is missing"
                raise Mismatch(f"in field {name}: {problem}") from None
        return tuple(fields)

    def to_ledger(self, meter: Meter, datum: Datum, room: int = v.MAX_NESTING) -> v.Value:
        room = _enter(meter, len(datum), room)
        fields = zip(self._parts, datum, strict=True)
        return v.record([codec.to_ledger(meter, field, room) for (_, codec), field in fields])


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
    t.PARTY: _Tagged("a Party", v.PARTY),
    t.DATE: _Tagged("a Date", v.DATE),
    t.TIMESTAMP: _Tagged("a Timestamp", v.TIMESTAMP),
    t.CONTRACT_ID: _Tagged("a ContractId", v.CONTRACT_ID),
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
