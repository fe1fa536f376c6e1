"""Daml's one order, which holds between any two values of a type that has no functions."""

from typing import Any, Final

from privity.engine.failures import NonComparableValues
from privity.engine.runtime.data import Datum, TypeRep, make_list
from privity.engine.runtime.maps import Map
from privity.engine.runtime.run import CHARACTERS_PER_STEP, Meter

_FREE_CHARACTERS: Final = 4 * CHARACTERS_PER_STEP


def compare(meter: Meter, left: Datum, right: Datum) -> int:
    """Negative, zero or positive. It looks no further than the first difference."""
    if isinstance(left, int):
        difference: int = left - right
        return difference
    if type(left) is str and len(left) <= _FREE_CHARACTERS and len(right) <= _FREE_CHARACTERS:
        return 0 if left == right else -1 if left < right else 1
    # A Numeric, or what looks like one.
    if type(left) is tuple and right and len(left) == 2 and type(left[0]) is type(left[1]) is int:
        meter.charge(1)
        return int(left[0] - right[0] or left[1] - right[1])
    pending = [(left, right)]
    while pending:
        left, right = pending.pop()
        if left is None or right is None:
            if left is not right:
                return -1 if left is None else 1
        elif isinstance(left, tuple):
            meter.charge(1 + len(left) // 4)
            pending += zip(left[::-1], right[::-1], strict=True)
        elif isinstance(left, (int, str, TypeRep)):
            left, right = _atom(meter, left), _atom(meter, right)
            if left != right:
                return -1 if left < right else 1
        else:
            pending.append((_as_tuples(meter, left), _as_tuples(meter, right)))
    return 0


def sort_key(meter: Meter, value: Datum) -> Any:
    """Something flat and hashable that Python orders as Daml orders the value.

    Two keys of one type agree on the type of each position up to their first difference.
    """
    if isinstance(value, (int, str)):
        return _atom(meter, value)
    atoms: list[Any] = []
    pending = [value]
    while pending:
        value = pending.pop()
        if value is None:
            atoms.append(0)
        elif isinstance(value, tuple):
            meter.charge(1 + len(value) // 4)
            atoms.append(1)
            pending += value[::-1]
        elif isinstance(value, (int, str, TypeRep)):
            atoms.append(_atom(meter, value))
        else:
            pending.append(_as_tuples(meter, value))
    return tuple(atoms)


def _atom(meter: Meter, value: int | str | TypeRep) -> Any:
    if isinstance(value, TypeRep):
        meter.charge(len(value.key))
        return value.key
    if isinstance(value, str) and len(value) > _FREE_CHARACTERS:
        meter.charge(len(value) // CHARACTERS_PER_STEP)
    return value


def _as_tuples(meter: Meter, value: Datum) -> Datum:
    if isinstance(value, dict):
        return tuple(value.values())
    if isinstance(value, Map):
        meter.charge(value.size // 4)
        return make_list(value.entries())
    raise NonComparableValues("functions are not comparable")
