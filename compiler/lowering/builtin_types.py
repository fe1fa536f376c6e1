"""The types that Daml declares in its library or spells with punctuation, but Daml-LF builds in."""

from privity.compiler.names import Name
from privity.compiler.typed import types
from privity.compiler.typed.types import STANDARD_LIBRARY
from privity.engine.lf import types as t


def _ledger(text: str) -> Name:
    return Name(STANDARD_LIBRARY, "DA.Internal.LF", text)


FAILURE_CATEGORY = Name(STANDARD_LIBRARY, "DA.Internal.Fail.Types", "FailureCategory")

BUILTIN_TYPES: dict[Name, t.TBuiltin] = {
    types.ARROW: t.ARROW,
    types.LIST: t.LIST,
    types.UNIT.name: t.UNIT,
    types.BOOL.name: t.BOOL,
    types.INT.name: t.INT64,
    types.TEXT.name: t.TEXT,
    types.NUMERIC: t.NUMERIC,
    types.OPTIONAL: t.OPTIONAL,
    FAILURE_CATEGORY: t.FAILURE_CATEGORY,
    _ledger("Party"): t.PARTY,
    _ledger("Date"): t.DATE,
    _ledger("Time"): t.TIMESTAMP,
    _ledger("ContractId"): t.CONTRACT_ID,
    _ledger("Update"): t.UPDATE,
    _ledger("TextMap"): t.TEXTMAP,
    _ledger("Map"): t.GENMAP,
    _ledger("Any"): t.ANY,
    _ledger("TypeRep"): t.TYPE_REP,
    _ledger("AnyException"): t.ANY_EXCEPTION,
}
