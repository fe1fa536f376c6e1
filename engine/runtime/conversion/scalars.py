"""The converters of values that hold no other."""

import re
from typing import Any, Final

from privity.engine import cbor_items as cbor
from privity.engine import values as v
from privity.engine.cbor_items import Irregular, read_integer, read_text
from privity.engine.contract_ids import is_contract_id
from privity.engine.failures import MalformedText
from privity.engine.runtime import numeric
from privity.engine.runtime.conversion.codec import BYTES_PER_STEP, SHORT_CUT_BYTES, Codec
from privity.engine.runtime.data import UNIT, Datum
from privity.engine.runtime.run import Meter

_UNIT: Final = bytes([cbor.ARRAY + 1, v.UNIT])
_BOOLS: Final = {cbor.FALSE: False, cbor.TRUE: True}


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


class BoolCodec(_Plain):
    def __init__(self) -> None:
        super().__init__("a Bool", bool)

    def read(self, data: bytes, at: int, room: int) -> tuple[Datum, int]:
        return _BOOLS[data[at]], at + 1

    def write(self, output: bytearray, datum: Datum, room: int) -> int:
        output.append(cbor.TRUE if datum else cbor.FALSE)
        return 0


class Int64Codec(_Plain):
    def __init__(self) -> None:
        super().__init__("an Int64", int)

    def read(self, data: bytes, at: int, room: int) -> tuple[Datum, int]:
        number, end = read_integer(data, at)
        if not v.MIN_INT64 <= number <= v.MAX_INT64:
            raise Irregular
        return number, end

    def write(self, output: bytearray, datum: Datum, room: int) -> int:
        output += cbor.integer(datum)
        return 0


class TextCodec(Codec):
    name = "a Text without null characters"

    def from_ledger(self, value: Any, room: int = 0) -> Datum:
        if type(value) is not str or "\0" in value:
            raise self._mismatch()
        return value

    def to_ledger(self, meter: Meter, datum: Datum, room: int = 0) -> Any:
        meter.charge(len(datum) // BYTES_PER_STEP)
        if "\0" in datum:
            raise MalformedText("a text on the ledger cannot hold a null character")
        return datum

    def read(self, data: bytes, at: int, room: int) -> tuple[Datum, int]:
        found = read_text(data, at)
        if "\0" in found[0]:
            raise Irregular
        return found

    def write(self, output: bytearray, datum: Datum, room: int) -> int:
        if "\0" in datum or len(output) + len(datum) > SHORT_CUT_BYTES:
            raise Irregular
        output += cbor.text(datum)
        return len(datum) // BYTES_PER_STEP


class UnitCodec(Codec):
    name = "a Unit"

    def from_ledger(self, value: Any, room: int = 0) -> Datum:
        if self._contents(value, v.UNIT, 1):
            raise self._mismatch()
        return UNIT

    def to_ledger(self, meter: Meter, datum: Datum, room: int = 0) -> v.Value:
        return [v.UNIT]

    def read(self, data: bytes, at: int, room: int) -> tuple[Datum, int]:
        if data[at : at + 2] != _UNIT:
            raise Irregular
        return UNIT, at + 2

    def write(self, output: bytearray, datum: Datum, room: int) -> int:
        output += _UNIT
        return 0


class _Tagged(Codec):
    def __init__(self, name: str, kind: int) -> None:
        self.name, self._kind = name, kind
        self._tag = bytes([cbor.ARRAY + 2, kind])

    def from_ledger(self, value: Any, room: int = 0) -> Datum:
        contents = self._contents(value, self._kind, 1)
        if len(contents) != 1 or not v.is_scalar(self._kind, contents[0]):
            raise self._mismatch()
        if self._kind == v.CONTRACT_ID and not is_contract_id(contents[0]):
            raise self._mismatch()
        return contents[0]

    def to_ledger(self, meter: Meter, datum: Datum, room: int = 0) -> v.Value:
        if type(datum) is str:
            meter.charge(len(datum) // BYTES_PER_STEP)
        return [self._kind, datum]


class TimeCodec(_Tagged):
    """Date and Timestamp."""

    def read(self, data: bytes, at: int, room: int) -> tuple[Datum, int]:
        count, end = read_integer(data, at + 2)
        if data[at : at + 2] != self._tag or not v.is_scalar(self._kind, count):
            raise Irregular
        return count, end

    def write(self, output: bytearray, datum: Datum, room: int) -> int:
        output += self._tag + cbor.integer(datum)
        return 0


class NameCodec(_Tagged):
    """Party and ContractId."""

    def __init__(self, name: str, kind: int) -> None:
        super().__init__(name, kind)
        self._is_valid = v.is_party if kind == v.PARTY else is_contract_id

    def read(self, data: bytes, at: int, room: int) -> tuple[Datum, int]:
        found = read_text(data, at + 2)
        if data[at : at + 2] != self._tag or not self._is_valid(found[0]):
            raise Irregular
        return found

    def write(self, output: bytearray, datum: Datum, room: int) -> int:
        output += self._tag + cbor.text(datum)
        return len(datum) // BYTES_PER_STEP


class NumericCodec(_Tagged):
    def __init__(self, scale: int) -> None:
        whole = numeric.PRECISION - scale
        name = f"a Numeric with at most {whole} digits before the point and {scale} after it"
        super().__init__(name, v.NUMERIC)
        self._scale = scale
        # No padding before the point, every place after it, and no sign on zero.
        normal = rf"(?!-0\.0*$)-?(?:0|[1-9][0-9]{{0,{whole - 1}}})\.[0-9]{{{scale}}}"
        self._is_normal = re.compile(normal).fullmatch

    def from_ledger(self, value: Any, room: int = 0) -> Datum:
        number = numeric.parse(super().from_ledger(value).removesuffix("."), self._scale)
        if number is None:
            raise self._mismatch()
        return number

    def to_ledger(self, meter: Meter, datum: Datum, room: int = 0) -> v.Value:
        return super().to_ledger(meter, numeric.to_fixed_text(datum))

    def read(self, data: bytes, at: int, room: int) -> tuple[Datum, int]:
        text, end = read_text(data, at + 2)
        if data[at : at + 2] != self._tag or not self._is_normal(text):
            raise Irregular
        return (int(text.replace(".", "")), self._scale), end

    def write(self, output: bytearray, datum: Datum, room: int) -> int:
        text = numeric.to_fixed_text(datum)
        output += self._tag + cbor.text(text)
        return len(text) // BYTES_PER_STEP
