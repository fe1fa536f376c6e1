"""Which Python function each builtin is, and how many arguments it takes."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Final, NamedTuple

from privity.engine.lf.builtins import BuiltinFunction as B
from privity.engine.runtime import dynamic, maps
from privity.engine.runtime.builtins import (
    comparisons,
    containers,
    control,
    crypto,
    integers,
    numerics,
    texts,
    times,
)
from privity.engine.runtime.data import Datum
from privity.engine.runtime.normal_form import native


class Builtin(NamedTuple):
    function: Callable[..., Datum]
    arity: int


_FUNCTIONS: Final[Mapping[B, Callable[..., Datum]]] = {
    B.TRACE: control.trace,
    B.ERROR: control.error,
    B.FAIL_WITH_STATUS: control.fail_with_status,
    B.ANY_EXCEPTION_MESSAGE: dynamic.exception_message,
    B.COERCE_CONTRACT_ID: control.identity,
    B.EQUAL: comparisons.equal,
    B.LESS_EQ: comparisons.less_or_equal,
    B.LESS: comparisons.less,
    B.GREATER_EQ: comparisons.greater_or_equal,
    B.GREATER: comparisons.greater,
    B.ADD_INT64: integers.add,
    B.SUB_INT64: integers.subtract,
    B.MUL_INT64: integers.multiply,
    B.DIV_INT64: integers.divide,
    B.MOD_INT64: integers.remainder,
    B.EXP_INT64: integers.power,
    B.ADD_NUMERIC: numerics.add,
    B.SUB_NUMERIC: numerics.subtract,
    B.MUL_NUMERIC: numerics.multiply,
    B.DIV_NUMERIC: numerics.divide,
    B.ROUND_NUMERIC: numerics.round_to,
    B.CAST_NUMERIC: numerics.cast,
    B.SHIFT_NUMERIC: numerics.shift,
    B.INT64_TO_NUMERIC: numerics.from_int64,
    B.NUMERIC_TO_INT64: numerics.to_int64,
    B.NUMERIC_TO_TEXT: numerics.show,
    B.TEXT_TO_NUMERIC: numerics.read,
    B.INT64_TO_TEXT: texts.show,
    B.PARTY_TO_TEXT: texts.show,
    B.CONTRACT_ID_TO_TEXT: texts.show_contract_id,
    B.TEXT_TO_PARTY: texts.read_party,
    B.TEXT_TO_INT64: texts.read_int64,
    B.EXPLODE_TEXT: texts.explode,
    B.APPEND_TEXT: texts.append,
    B.IMPLODE_TEXT: texts.implode,
    B.CODE_POINTS_TO_TEXT: texts.from_code_points,
    B.TEXT_TO_CODE_POINTS: texts.to_code_points,
    B.TIMESTAMP_TO_TEXT: times.show_timestamp,
    B.DATE_TO_TEXT: times.show_date,
    B.DATE_TO_UNIX_DAYS: control.identity,
    B.UNIX_DAYS_TO_DATE: times.to_date,
    B.TIMESTAMP_TO_UNIX_MICROSECONDS: control.identity,
    B.UNIX_MICROSECONDS_TO_TIMESTAMP: times.to_timestamp,
    B.FOLDL: containers.fold_left,
    B.FOLDR: containers.fold_right,
    B.EQUAL_LIST: containers.equal_lists,
    B.GENMAP_INSERT: containers.insert,
    B.GENMAP_LOOKUP: containers.lookup,
    B.GENMAP_DELETE: containers.delete,
    B.GENMAP_KEYS: containers.keys,
    B.GENMAP_VALUES: containers.values,
    B.GENMAP_SIZE: containers.size,
    B.TEXTMAP_INSERT: containers.insert,
    B.TEXTMAP_LOOKUP: containers.lookup,
    B.TEXTMAP_DELETE: containers.delete,
    B.TEXTMAP_TO_LIST: containers.to_list,
    B.TEXTMAP_SIZE: containers.size,
    B.SHA256_TEXT: crypto.sha256_text,
    B.SHA256_HEX: crypto.sha256_hex,
    B.KECCAK256_TEXT: crypto.keccak256,
    B.HEX_TO_TEXT: crypto.hex_to_text,
    B.TEXT_TO_HEX: crypto.text_to_hex,
    B.SECP256K1_BOOL: crypto.verify_message,
    B.SECP256K1_WITH_ECDSA_BOOL: crypto.verify_digest,
    B.SECP256K1_VALIDATE_KEY: crypto.is_valid_key,
}

BUILTINS: Final = {
    name: Builtin(function, function.__code__.co_argcount - 1)
    for name, function in _FUNCTIONS.items()
}


@cache
def builtin_value(name: B) -> Datum:
    """A builtin that is not applied to all of its arguments on the spot."""
    if name in (B.GENMAP_EMPTY, B.TEXTMAP_EMPTY):
        return maps.EMPTY
    return native(BUILTINS[name].arity, BUILTINS[name].function)
