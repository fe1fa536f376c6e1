"""Serializable Daml values, as the ledger holds them, and their canonical encoding.

A value is plain data that describes its own shape, and has no labels or type ids:

    None                     an empty Optional       [SOME, value]
    True, False              Bool                    [UNIT]
    int                      Int64                   [NUMERIC, "-1.5000000000"]
    str                      Text                    [PARTY, str]    [CONTRACT_ID, str]
    [DATE, days]             since 1970              [TIMESTAMP, microseconds]
    [RECORD, field, ...]     in declared order       [LIST, item, ...]
    [VARIANT, name, value]                           [ENUM, name]
    [TEXT_MAP, key, value, key, value, ...]          [GEN_MAP, key, value, ...]

What the engine puts in a transaction is in normal form: a Numeric has exactly the places of
its type (and a point even with none), maps are sorted by key, and a record has no trailing
None, so that a value keeps its bytes across upgrades. A submitted command need not be: the
engine knows the types, and normalizes it.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Final, TypeAlias

import cbor2

from privity import strict_cbor
from privity.engine.identifiers import ContractId, Party
from privity.errors import Category, LedgerError

Value: TypeAlias = bool | int | str | list[Any] | None

UNIT: Final = 0
RECORD: Final = 1
VARIANT: Final = 2
ENUM: Final = 3
LIST: Final = 4
SOME: Final = 5
TEXT_MAP: Final = 6
GEN_MAP: Final = 7
NUMERIC: Final = 8
PARTY: Final = 9
CONTRACT_ID: Final = 10
DATE: Final = 11
TIMESTAMP: Final = 12

MAX_NESTING: Final = 100
MIN_INT64, MAX_INT64 = -(2**63), 2**63 - 1
MIN_DATE, MAX_DATE = -719_162, 2_932_896  # The years 1 to 9999.
MIN_TIMESTAMP_US, MAX_TIMESTAMP_US = -62_135_596_800_000_000, 253_402_300_799_999_999

is_party = re.compile(r"[A-Za-z0-9:\-_ ]{1,255}").fullmatch
is_numeric = re.compile(r"-?[0-9]{1,38}(\.[0-9]{0,38})?").fullmatch


class MalformedValue(LedgerError):
    code = "COMMAND_PREPROCESSING_FAILED"
    category = Category.INVALID_ARGUMENT


def record(fields: Iterable[Value]) -> Value:
    """A record in normal form."""
    value: list[Any] = [RECORD, *fields]
    while value[-1] is None:
        value.pop()
    return value


def encode(value: Value) -> bytes:
    return _encode(cbor2.dumps, value)


def encode_checked(value: Value) -> bytes:
    """Quicker, for a value that is known to be well formed and no deeper than `MAX_NESTING`."""
    return _encode(strict_cbor.dumps, value)


def _encode(dumps: Callable[[Value], bytes], value: Value) -> bytes:
    try:
        data = dumps(value)
    except UnicodeEncodeError:
        raise MalformedValue("a text holds a lone surrogate, which is not Unicode") from None
    if len(data) > strict_cbor.MAX_ITEMS and strict_cbor.has_too_many_items(data):
        raise MalformedValue(f"a value has more than {strict_cbor.MAX_ITEMS} parts")
    return data


def decode(data: bytes) -> Value:
    """The value whose encoding is exactly `data`, which may come from anyone."""
    value = parse(data)
    for part in _parts(value):
        if not _is_well_formed(part):
            raise MalformedValue("the bytes do not encode a Daml value")
    if encode_checked(value) != data:
        raise MalformedValue("the value is not encoded canonically")
    return value


def parse(data: bytes) -> Value:
    """The first half of `decode`, for a caller that checks the shape against a type itself."""
    try:
        value: Value = strict_cbor.loads(data, MAX_NESTING + 2)
    except ValueError:
        raise MalformedValue(
            f"the bytes do not encode a Daml value nested at most {MAX_NESTING} deep,"
            f" with at most {strict_cbor.MAX_ITEMS} parts"
        ) from None
    return value


def is_canonical(data: bytes) -> bool:
    """Whether `data` is the encoding of what `parse` reads in it."""
    return strict_cbor.is_canonical(data, parse(data))


def texts(value: Value) -> list[str]:
    """Every Text in a value, with the keys of text maps."""
    return [part for part in _parts(value) if type(part) is str]


def parties(value: Value) -> list[Party]:
    return [part[1] for part in _parts(value) if type(part) is list and part[0] == PARTY]


def contract_ids(value: Value) -> list[ContractId]:
    return [part[1] for part in _parts(value) if type(part) is list and part[0] == CONTRACT_ID]


def _parts(value: Value) -> Iterator[Any]:
    """A value and all that it holds. Each part is yielded before it is looked into."""
    pending = [value]
    while pending:
        part = pending.pop()
        yield part
        if type(part) is list:
            if part[0] in (RECORD, LIST, SOME, TEXT_MAP, GEN_MAP):
                pending += part[:0:-1]
            elif part[0] == VARIANT:
                pending.append(part[2])


def _is_well_formed(part: object) -> bool:
    if type(part) is int:
        return MIN_INT64 <= part <= MAX_INT64
    if type(part) is not list:
        return part is None or type(part) in (str, bool)
    if not part or type(part[0]) is not int:
        return False
    kind, size = part[0], len(part) - 1
    if kind in (RECORD, LIST):
        return True
    if kind in (TEXT_MAP, GEN_MAP):
        return size % 2 == 0 and (kind == GEN_MAP or all(type(key) is str for key in part[1::2]))
    if kind == VARIANT:
        return size == 2 and type(part[1]) is str
    if kind == UNIT:
        return size == 0
    return size == 1 and (kind == SOME or is_scalar(kind, part[1]))


def is_scalar(kind: int, content: object) -> bool:
    """Whether `[kind, content]` is a value that holds no other."""
    if type(content) is str:
        if kind == PARTY:
            return is_party(content) is not None
        if kind == NUMERIC:
            return is_numeric(content) is not None
        return kind in (CONTRACT_ID, ENUM)
    if type(content) is not int:
        return False
    if kind == DATE:
        return MIN_DATE <= content <= MAX_DATE
    return kind == TIMESTAMP and MIN_TIMESTAMP_US <= content <= MAX_TIMESTAMP_US
