"""The converters of records, variants and enums."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, Final

from privity.engine import cbor_items as cbor
from privity.engine import values as v
from privity.engine.cbor_items import Irregular, read_head, read_text
from privity.engine.identifiers import Identifier
from privity.engine.runtime.conversion.codec import (
    BYTES_PER_STEP,
    SHORT_CUT_BYTES,
    Codec,
    Mismatch,
    enter,
)
from privity.engine.runtime.conversion.containers import OptionalCodec
from privity.engine.runtime.data import Datum
from privity.engine.runtime.run import Meter

_VARIANT: Final = bytes([cbor.ARRAY + 3, v.VARIANT])
_ENUM: Final = bytes([cbor.ARRAY + 2, v.ENUM])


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


class RecordCodec(_Defined):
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
        room = enter(meter, len(datum), room)
        fields = zip(self._parts, datum, strict=True)
        return v.record([codec.to_ledger(meter, field, room) for (_, codec), field in fields])

    @cached_property
    def _layout(self) -> tuple[Sequence[Codec], int]:
        """The fields, and how many there are before the Optionals at the end."""
        codecs = [codec for _, codec in self._parts]
        required = len(codecs)
        while required and isinstance(codecs[required - 1], OptionalCodec):
            required -= 1
        return codecs, required

    def read(self, data: bytes, at: int, room: int) -> tuple[Datum, int]:
        codecs, required = self._layout
        size, at = read_head(data, at, cbor.ARRAY)
        given = size - 1
        if not required <= given <= len(codecs) or data[at] != v.RECORD or not room:
            raise Irregular
        at += 1
        fields: list[Datum] = [None] * len(codecs)
        for index in range(given):
            fields[index], at = codecs[index].read(data, at, room - 1)
        if given > required and fields[given - 1] is None:
            raise Irregular
        return tuple(fields), at

    def write(self, output: bytearray, datum: Datum, room: int) -> int:
        codecs, required = self._layout
        steps = given = len(datum)
        # A record may hold one value many times over, and so be far larger than its memory.
        if given != len(codecs) or not room or len(output) > SHORT_CUT_BYTES:
            raise Irregular
        while given > required and datum[given - 1] is None:
            given -= 1
        output += cbor.head(cbor.ARRAY, 1 + given)
        output.append(v.RECORD)
        for index in range(given):
            steps += codecs[index].write(output, datum[index], room - 1)
        return steps


class VariantCodec(_Defined):
    def from_ledger(self, value: Any, room: int = v.MAX_NESTING) -> Datum:
        contents = self._contents(value, v.VARIANT, room)
        rank = self._rank(contents, 2)
        return rank, self._parts[rank][1].from_ledger(contents[1], room - 1)

    def to_ledger(self, meter: Meter, datum: Datum, room: int = v.MAX_NESTING) -> v.Value:
        name, codec = self._parts[datum[0]]
        room = enter(meter, 1 + len(name) // BYTES_PER_STEP, room)
        return [v.VARIANT, name, codec.to_ledger(meter, datum[1], room)]

    def read(self, data: bytes, at: int, room: int) -> tuple[Datum, int]:
        if data[at : at + 2] != _VARIANT or not room:
            raise Irregular
        name, at = read_text(data, at + 2)
        rank = self._ranks[name]
        value, at = self._parts[rank][1].read(data, at, room - 1)
        return (rank, value), at

    def write(self, output: bytearray, datum: Datum, room: int) -> int:
        if not room:
            raise Irregular
        rank: int = datum[0]
        name, codec = self._parts[rank]
        output += _VARIANT + cbor.text(name)
        return 1 + len(name) // BYTES_PER_STEP + codec.write(output, datum[1], room - 1)


class EnumCodec(_Defined):
    def from_ledger(self, value: Any, room: int = 0) -> Datum:
        return self._rank(self._contents(value, v.ENUM, 1), 1)

    def to_ledger(self, meter: Meter, datum: Datum, room: int = 0) -> v.Value:
        name, _ = self._parts[datum]
        meter.charge(len(name) // BYTES_PER_STEP)
        return [v.ENUM, name]

    def read(self, data: bytes, at: int, room: int) -> tuple[Datum, int]:
        if data[at : at + 2] != _ENUM:
            raise Irregular
        name, at = read_text(data, at + 2)
        return self._ranks[name], at

    def write(self, output: bytearray, datum: Datum, room: int) -> int:
        name, _ = self._parts[datum]
        output += _ENUM + cbor.text(name)
        return len(name) // BYTES_PER_STEP
