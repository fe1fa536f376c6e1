"""The kinds of the builtin types, and the types of the builtin functions."""

from privity.engine.lf import types as t
from privity.engine.lf.builtins import BuiltinFunction as B
from privity.engine.lf.types import BOOL, DATE, INT64, PARTY, TEXT, TIMESTAMP, Kind, Type

_UNARY = t.KArrow(t.STAR, t.STAR)

KINDS: dict[t.TBuiltin, Kind] = {
    **dict.fromkeys((t.UNIT, BOOL, INT64, DATE, TIMESTAMP, PARTY, TEXT), t.STAR),
    **dict.fromkeys((t.ANY, t.ANY_EXCEPTION, t.TYPE_REP, t.FAILURE_CATEGORY), t.STAR),
    **dict.fromkeys((t.CONTRACT_ID, t.OPTIONAL, t.LIST, t.TEXTMAP, t.UPDATE), _UNARY),
    **dict.fromkeys((t.GENMAP, t.ARROW), t.KArrow(t.STAR, _UNARY)),
    t.NUMERIC: t.KArrow(t.NAT, t.STAR),
}

_A, _B = t.TVar("a"), t.TVar("b")
_L, _M, _N = (t.TApp(t.NUMERIC, t.TVar(scale)) for scale in "lmn")
_TEXT_MAP = t.TApp(t.TEXTMAP, _A)
_MAP = t.apply(t.GENMAP, _A, _B)


def _list(element: Type) -> Type:
    return t.TApp(t.LIST, element)


def _optional(element: Type) -> Type:
    return t.TApp(t.OPTIONAL, element)


def _generic(variables: str, *types: Type) -> Type:
    """A function type over one-letter variables: `a` and `b` are types, the others scales."""
    binders = [(name, t.STAR if name in "ab" else t.NAT) for name in variables]
    return t.forall(binders, t.function(*types))


# Where a numeric builtin takes a first argument of its result's type, only that scale is used.
SIGNATURES: dict[B, Type] = {
    B.TRACE: _generic("a", TEXT, _A, _A),
    B.ERROR: _generic("a", TEXT, _A),
    B.FAIL_WITH_STATUS: _generic("a", TEXT, t.FAILURE_CATEGORY, TEXT, t.TApp(t.TEXTMAP, TEXT), _A),
    B.ANY_EXCEPTION_MESSAGE: t.function(t.ANY_EXCEPTION, TEXT),
    **dict.fromkeys(
        (B.EQUAL, B.LESS_EQ, B.LESS, B.GREATER_EQ, B.GREATER), _generic("a", _A, _A, BOOL)
    ),
    **dict.fromkeys(
        (B.ADD_INT64, B.SUB_INT64, B.MUL_INT64, B.DIV_INT64, B.MOD_INT64, B.EXP_INT64),
        t.function(INT64, INT64, INT64),
    ),
    **dict.fromkeys((B.ADD_NUMERIC, B.SUB_NUMERIC), _generic("n", _N, _N, _N)),
    **dict.fromkeys((B.MUL_NUMERIC, B.DIV_NUMERIC), _generic("lmn", _N, _L, _M, _N)),
    **dict.fromkeys((B.CAST_NUMERIC, B.SHIFT_NUMERIC), _generic("mn", _N, _M, _N)),
    B.ROUND_NUMERIC: _generic("n", INT64, _N, _N),
    B.INT64_TO_NUMERIC: _generic("n", _N, INT64, _N),
    B.NUMERIC_TO_INT64: _generic("n", _N, INT64),
    B.INT64_TO_TEXT: t.function(INT64, TEXT),
    B.NUMERIC_TO_TEXT: _generic("n", _N, TEXT),
    B.TIMESTAMP_TO_TEXT: t.function(TIMESTAMP, TEXT),
    B.DATE_TO_TEXT: t.function(DATE, TEXT),
    B.PARTY_TO_TEXT: t.function(PARTY, TEXT),
    B.TEXT_TO_PARTY: t.function(TEXT, _optional(PARTY)),
    B.TEXT_TO_INT64: t.function(TEXT, _optional(INT64)),
    B.TEXT_TO_NUMERIC: _generic("n", _N, TEXT, _optional(_N)),
    B.CONTRACT_ID_TO_TEXT: _generic("a", t.TApp(t.CONTRACT_ID, _A), _optional(TEXT)),
    B.COERCE_CONTRACT_ID: _generic("ab", t.TApp(t.CONTRACT_ID, _A), t.TApp(t.CONTRACT_ID, _B)),
    **dict.fromkeys(
        (B.SHA256_TEXT, B.SHA256_HEX, B.KECCAK256_TEXT, B.HEX_TO_TEXT, B.TEXT_TO_HEX),
        t.function(TEXT, TEXT),
    ),
    **dict.fromkeys(
        (B.SECP256K1_BOOL, B.SECP256K1_WITH_ECDSA_BOOL), t.function(TEXT, TEXT, TEXT, BOOL)
    ),
    B.SECP256K1_VALIDATE_KEY: t.function(TEXT, BOOL),
    B.EXPLODE_TEXT: t.function(TEXT, _list(TEXT)),
    B.APPEND_TEXT: t.function(TEXT, TEXT, TEXT),
    B.IMPLODE_TEXT: t.function(_list(TEXT), TEXT),
    B.CODE_POINTS_TO_TEXT: t.function(_list(INT64), TEXT),
    B.TEXT_TO_CODE_POINTS: t.function(TEXT, _list(INT64)),
    B.DATE_TO_UNIX_DAYS: t.function(DATE, INT64),
    B.UNIX_DAYS_TO_DATE: t.function(INT64, DATE),
    B.TIMESTAMP_TO_UNIX_MICROSECONDS: t.function(TIMESTAMP, INT64),
    B.UNIX_MICROSECONDS_TO_TIMESTAMP: t.function(INT64, TIMESTAMP),
    B.FOLDL: _generic("ab", t.function(_B, _A, _B), _B, _list(_A), _B),
    B.FOLDR: _generic("ab", t.function(_A, _B, _B), _B, _list(_A), _B),
    B.EQUAL_LIST: _generic("a", t.function(_A, _A, BOOL), _list(_A), _list(_A), BOOL),
    B.GENMAP_EMPTY: _generic("ab", _MAP),
    B.GENMAP_INSERT: _generic("ab", _A, _B, _MAP, _MAP),
    B.GENMAP_LOOKUP: _generic("ab", _A, _MAP, _optional(_B)),
    B.GENMAP_DELETE: _generic("ab", _A, _MAP, _MAP),
    B.GENMAP_KEYS: _generic("ab", _MAP, _list(_A)),
    B.GENMAP_VALUES: _generic("ab", _MAP, _list(_B)),
    B.GENMAP_SIZE: _generic("ab", _MAP, INT64),
    B.TEXTMAP_EMPTY: _generic("a", _TEXT_MAP),
    B.TEXTMAP_INSERT: _generic("a", TEXT, _A, _TEXT_MAP, _TEXT_MAP),
    B.TEXTMAP_LOOKUP: _generic("a", TEXT, _TEXT_MAP, _optional(_A)),
    B.TEXTMAP_DELETE: _generic("a", TEXT, _TEXT_MAP, _TEXT_MAP),
    B.TEXTMAP_TO_LIST: _generic("a", _TEXT_MAP, _list(t.TStruct((("key", TEXT), ("value", _A))))),
    B.TEXTMAP_SIZE: _generic("a", _TEXT_MAP, INT64),
}
