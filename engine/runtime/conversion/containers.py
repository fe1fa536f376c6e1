"""The converters of optionals, lists and maps."""

from typing import Any, Final

from privity.engine import cbor_items as cbor
from privity.engine import values as v
from privity.engine.cbor_items import Irregular, read_head
from privity.engine.runtime.conversion.codec import SHORT_CUT_BYTES, Codec, enter
from privity.engine.runtime.data import Datum, list_items, make_list
from privity.engine.runtime.maps import Entry, Map
from privity.engine.runtime.ordering import sort_key
from privity.engine.runtime.run import Meter

_SOME: Final = bytes([cbor.ARRAY + 2, v.SOME])


class OptionalCodec(Codec):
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
        return [v.SOME, self._item.to_ledger(meter, datum[0], enter(meter, 1, room))]

    def read(self, data: bytes, at: int, room: int) -> tuple[Datum, int]:
        if data[at] == cbor.NULL:
            return None, at + 1
        if data[at : at + 2] != _SOME or not room:
            raise Irregular
        item, at = self._item.read(data, at + 2, room - 1)
        return (item,), at

    def write(self, output: bytearray, datum: Datum, room: int) -> int:
        if datum is None:
            output.append(cbor.NULL)
            return 0
        if not room:
            raise Irregular
        output += _SOME
        return 1 + self._item.write(output, datum[0], room - 1)


class ListCodec(Codec):
    name = "a List"

    def __init__(self, item: Codec) -> None:
        self._item = item

    def from_ledger(self, value: Any, room: int = v.MAX_NESTING) -> Datum:
        items = self._contents(value, v.LIST, room)
        return make_list([self._item.from_ledger(item, room - 1) for item in items])

    def to_ledger(self, meter: Meter, datum: Datum, room: int = v.MAX_NESTING) -> v.Value:
        items = list_items(datum)
        room = enter(meter, len(items), room)
        return [v.LIST, *[self._item.to_ledger(meter, item, room) for item in items]]

    def read(self, data: bytes, at: int, room: int) -> tuple[Datum, int]:
        size, at = read_head(data, at, cbor.ARRAY)
        if not size or data[at] != v.LIST or not room:
            raise Irregular
        at += 1
        items = []
        for _ in range(size - 1):
            item, at = self._item.read(data, at, room - 1)
            items.append(item)
        return make_list(items), at

    def write(self, output: bytearray, datum: Datum, room: int) -> int:
        items = list_items(datum)
        steps = len(items)
        output += cbor.head(cbor.ARRAY, 1 + steps)
        output.append(v.LIST)
        for item in items:
            if not room or len(output) + len(items) > SHORT_CUT_BYTES:
                raise Irregular
            steps += self._item.write(output, item, room - 1)
        return steps


class MapCodec(Codec):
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
        room = enter(meter, 2 * datum.size, room)
        value: list[Any] = [self._kind]
        for key, item in datum.entries():
            value += self._key.to_ledger(meter, key, room), self._item.to_ledger(meter, item, room)
        return value

    def read(self, data: bytes, at: int, room: int) -> tuple[Datum, int]:
        size, at = read_head(data, at, cbor.ARRAY)
        if size % 2 == 0 or data[at] != self._kind or not room:
            raise Irregular
        at += 1
        unmetered = Meter(v.MAX_INT64)
        entries: dict[Any, Entry] = {}
        for _ in range(size // 2):
            key, at = self._key.read(data, at, room - 1)
            item, at = self._item.read(data, at, room - 1)
            order = sort_key(unmetered, key)
            if entries and order <= next(reversed(entries)):
                raise Irregular
            entries[order] = key, item
        return Map.of(entries), at

    def write(self, output: bytearray, datum: Datum, room: int) -> int:
        steps: int = 2 * datum.size
        output += cbor.head(cbor.ARRAY, 1 + steps)
        output.append(self._kind)
        for key, item in datum.entries():
            if not room or len(output) + datum.size > SHORT_CUT_BYTES:
                raise Irregular
            steps += self._key.write(output, key, room - 1)
            steps += self._item.write(output, item, room - 1)
        return steps
