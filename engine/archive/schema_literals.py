"""The encoding of literals and builtin functions."""

import re

from privity.engine.archive.codec import Codec, boxed, mapped, one_of, wrapper
from privity.engine.archive.errors import Malformed
from privity.engine.archive.schema_names import INTEGER, STRING, ZIGZAG, bounded, enumeration
from privity.engine.archive.tables import Reader
from privity.engine.archive.wire import FIXED64, VARINT
from privity.engine.lf import expressions as e
from privity.engine.lf.builtins import BuiltinFunction, FailureCategory
from privity.engine.lf.definitions import LF_2_3
from privity.engine.lf.types import MAX_NUMERIC_SCALE

# 0001-01-01 and 9999-12-31, from 1970.
_FIRST_DAY, _LAST_DAY = -719_162, 2_932_896
_DAY_US = 86_400 * 10**6
_NUMERIC = re.compile(rf"(-?(?:0|[1-9][0-9]{{0,37}}))\.([0-9]{{0,{MAX_NUMERIC_SCALE}}})")


def _parse_numeric(text: str) -> e.NumericLit:
    match = _NUMERIC.fullmatch(text)
    if not match or abs(unscaled := int(match[1] + match[2])) >= 10**38:
        raise Malformed(f"{text[:80]!r} is not a Numeric")
    return e.NumericLit(unscaled, len(match[2]))


def _format_numeric(literal: e.NumericLit) -> str:
    digits = str(abs(literal.unscaled)).zfill(literal.scale + 1)
    point = len(digits) - literal.scale
    text = f"{'-' if literal.unscaled < 0 else ''}{digits[:point]}.{digits[point:]}"
    _parse_numeric(text)
    return text


_TIMESTAMP = bounded(
    "a timestamp",
    _FIRST_DAY * _DAY_US,
    (_LAST_DAY + 1) * _DAY_US - 1,
    INTEGER._replace(wire_type=FIXED64),
)
_CATEGORY = enumeration("failure category", {int(value): value for value in FailureCategory})

LITERAL = wrapper(
    "a literal",
    one_of(
        {
            1: boxed(e.Int64Lit, bounded("an Int64", -(2**63), 2**63 - 1, ZIGZAG)),
            2: boxed(e.TimestampLit, _TIMESTAMP),
            3: mapped(STRING, _parse_numeric, _format_numeric, e.NumericLit),
            4: boxed(e.TextLit, STRING),
            5: boxed(e.DateLit, bounded("a date", _FIRST_DAY, _LAST_DAY, INTEGER)),
            6: boxed(e.FailureCategoryLit, _CATEGORY),
        }
    ),
)
CONSTANT = enumeration("constant", {0: e.UnitLit(), 1: e.BoolLit(False), 2: e.BoolLit(True)})

_FUNCTIONS = enumeration("builtin", {int(value): e.Builtin(value) for value in BuiltinFunction})


def _read_builtin(reader: Reader, number: int) -> object:
    if number == BuiltinFunction.SECP256K1_VALIDATE_KEY and reader.tables.version < LF_2_3:
        raise Malformed(f"Daml-LF {reader.tables.version} does not have SECP256K1_VALIDATE_KEY")
    return _FUNCTIONS.read(reader, number)


BUILTIN = Codec(VARINT, _read_builtin, _FUNCTIONS.write, (e.Builtin,))
