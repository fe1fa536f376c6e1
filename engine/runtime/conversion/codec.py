"""What the converters of all types have in common."""

from typing import Any, Final

from privity import strict_cbor
from privity.engine import values as v
from privity.engine.cbor_items import REFUSALS
from privity.engine.failures import ValueNesting
from privity.engine.runtime.data import Datum
from privity.engine.runtime.run import Meter
from privity.errors import PrivityError

# A step pays for about this many bytes, so the budget also bounds a transaction's size.
BYTES_PER_STEP: Final = 4

# The short cut keeps well inside the limits of a value, and so need not know their errors.
_SHORT_CUT_ROOM: Final = v.MAX_NESTING // 2
SHORT_CUT_BYTES: Final = strict_cbor.MAX_ITEMS // 2
# Finding the parts of a type may fail too.
_GIVING_UP: Final = (*REFUSALS, PrivityError)


class Mismatch(PrivityError):
    """A ledger value is not of the type. The text names types and fields, never contents."""


class Codec:
    """For one serializable type. `room` is how many more levels a value may nest.

    `from_ledger` and `to_ledger` define the conversion, its cost and its errors. `read` and `write`
    are a short cut to and from the bytes of a normal form, and raise `Irregular` for all else.
    """

    name = "a value"

    def from_ledger(self, value: Any, room: int = v.MAX_NESTING) -> Datum:
        raise NotImplementedError

    def to_ledger(self, meter: Meter, datum: Datum, room: int = v.MAX_NESTING) -> v.Value:
        raise NotImplementedError

    def read(self, data: bytes, at: int, room: int) -> tuple[Datum, int]:
        """The value that starts at an offset, and the offset after it."""
        raise NotImplementedError

    def write(self, output: bytearray, datum: Datum, room: int) -> int:
        """Appends the value, and gives the steps that `to_ledger` charges for it."""
        raise NotImplementedError

    def decode(self, data: bytes) -> tuple[Datum, bool]:
        """The value, and True if `data` has proved on the way to be its normal form.

        Raises `Mismatch` or `values.MalformedValue`.
        """
        if len(data) <= SHORT_CUT_BYTES:
            try:
                datum, end = self.read(data, 0, _SHORT_CUT_ROOM)
                if end == len(data):
                    return datum, True
            except _GIVING_UP:
                pass
        return self.from_ledger(v.parse(data)), False

    def encode(self, meter: Meter, datum: Datum) -> bytes:
        output = bytearray()
        try:
            steps = self.write(output, datum, _SHORT_CUT_ROOM)
        except _GIVING_UP:
            pass
        else:
            if len(output) <= SHORT_CUT_BYTES:
                meter.charge(steps)
                return bytes(output)
        return v.encode(self.to_ledger(meter, datum))

    def _mismatch(self) -> Mismatch:
        return Mismatch(f"expected {self.name}")

    def _contents(self, value: Any, kind: int, room: int) -> list[Any]:
        if type(value) is not list or not value or type(value[0]) is not int or value[0] != kind:
            raise self._mismatch()
        if room <= 0 and len(value) > 1:
            raise Mismatch(f"it is nested more than {v.MAX_NESTING} deep")
        return value[1:]


def enter(meter: Meter, count: int, room: int) -> int:
    """Pay for the values that a container holds, and give their room."""
    if room <= 0 and count:
        raise ValueNesting(f"a value is nested more than {v.MAX_NESTING} deep")
    meter.charge(count)
    return room - 1
