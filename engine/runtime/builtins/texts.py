"""Text, and the conversions of Int64, Party and ContractId to and from it."""

import re
from typing import Final

from privity.engine.failures import InterpretationError, LimitExceeded
from privity.engine.runtime.data import Datum, list_items, make_list
from privity.engine.runtime.run import CHARACTERS_PER_STEP, Run
from privity.engine.values import MAX_INT64, MIN_INT64, is_party

MAX_TEXT_LENGTH: Final = 2**25

_INTEGER = re.compile(r"([+-]?)([0-9]+)")


def pay_for_text(run: Run, length: int) -> None:
    if length > MAX_TEXT_LENGTH:
        raise LimitExceeded(f"a text would be longer than {MAX_TEXT_LENGTH} characters")
    run.charge(length // CHARACTERS_PER_STEP)


def append(run: Run, left: str, right: str) -> str:
    pay_for_text(run, len(left) + len(right))
    return left + right


def implode(run: Run, cells: Datum) -> str:
    parts = list_items(cells)
    run.charge(len(parts))
    pay_for_text(run, sum(map(len, parts)))
    return "".join(parts)


def explode(run: Run, text: str) -> Datum:
    run.charge(len(text))
    return make_list(text)


def to_code_points(run: Run, text: str) -> Datum:
    run.charge(len(text))
    return make_list([ord(character) for character in text])


def from_code_points(run: Run, cells: Datum) -> str:
    points = list_items(cells)
    run.charge(len(points))
    for point in points:
        if not 0 <= point <= 0x10FFFF or 0xD800 <= point <= 0xDFFF:
            raise InterpretationError(f"invalid code point {point % 2**64:#x}")
    return "".join(map(chr, points))


def show(run: Run, value: int | str) -> str:
    return str(value)


def read_int64(run: Run, text: str) -> Datum:
    run.charge(len(text) // CHARACTERS_PER_STEP)
    match = _INTEGER.fullmatch(text)
    if match is None or len(digits := match[2].lstrip("0")) > len(str(MAX_INT64)):
        return None
    number = int(f"{match[1]}0{digits}")
    return (number,) if MIN_INT64 <= number <= MAX_INT64 else None


def read_party(run: Run, text: str) -> Datum:
    return (text,) if is_party(text) else None


def show_contract_id(run: Run, contract_id: str) -> Datum:
    return None if run.on_ledger else (contract_id,)
