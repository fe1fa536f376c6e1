"""Kinds and types. They are immutable and hashable; `==` does not rename bound variables."""

from collections.abc import Iterable
from typing import TypeAlias

from msgspec import Struct

from privity.engine.identifiers import Identifier

MAX_NUMERIC_SCALE = 37


class _Node(Struct, frozen=True, gc=False, cache_hash=True):
    pass


class KStar(_Node, frozen=True):
    """The kind of types that have values."""


class KNat(_Node, frozen=True):
    """The kind of Numeric's scale."""


class KArrow(_Node, frozen=True):
    param: "Kind"
    result: "Kind"


Kind: TypeAlias = KStar | KNat | KArrow
STAR = KStar()
NAT = KNat()


class TVar(_Node, frozen=True):
    name: str


class TNat(_Node, frozen=True):
    value: int


class TCon(_Node, frozen=True):
    """A record, variant, enum or interface, not yet applied."""

    id: Identifier


class TBuiltin(_Node, frozen=True):
    """One of the constants below."""

    name: str


class TApp(_Node, frozen=True):
    fun: "Type"
    arg: "Type"


class TSyn(_Node, frozen=True):
    """A type synonym, which is always fully applied."""

    id: Identifier
    args: tuple["Type", ...]


class TForall(_Node, frozen=True):
    var: str
    kind: Kind
    body: "Type"


class TStruct(_Node, frozen=True):
    """A structural record. It has at least one field, and their order does not matter."""

    fields: tuple[tuple[str, "Type"], ...]


Type: TypeAlias = TVar | TNat | TCon | TBuiltin | TApp | TSyn | TForall | TStruct

UNIT = TBuiltin("Unit")
BOOL = TBuiltin("Bool")
INT64 = TBuiltin("Int64")
DATE = TBuiltin("Date")
TIMESTAMP = TBuiltin("Timestamp")
NUMERIC = TBuiltin("Numeric")
PARTY = TBuiltin("Party")
TEXT = TBuiltin("Text")
CONTRACT_ID = TBuiltin("ContractId")
OPTIONAL = TBuiltin("Optional")
LIST = TBuiltin("List")
GENMAP = TBuiltin("GenMap")
TEXTMAP = TBuiltin("TextMap")
ANY = TBuiltin("Any")
ANY_EXCEPTION = TBuiltin("AnyException")
TYPE_REP = TBuiltin("TypeRep")
ARROW = TBuiltin("Arrow")
UPDATE = TBuiltin("Update")
FAILURE_CATEGORY = TBuiltin("FailureCategory")
DECIMAL = TApp(NUMERIC, TNat(10))


def apply(head: Type, *args: Type) -> Type:
    """`apply(GENMAP, k, v)` is `GenMap k v`."""
    for arg in args:
        head = TApp(head, arg)
    return head


def spine(type_: Type) -> tuple[Type, list[Type]]:
    """The inverse of `apply`: a head that is no application, and its arguments."""
    args: list[Type] = []
    while isinstance(type_, TApp):
        args.append(type_.arg)
        type_ = type_.fun
    args.reverse()
    return type_, args


def function(*types: Type) -> Type:
    """`function(a, b, c)` is `a -> b -> c`."""
    result = types[-1]
    for param in reversed(types[:-1]):
        result = TApp(TApp(ARROW, param), result)
    return result


def forall(binders: Iterable[tuple[str, Kind]], body: Type) -> Type:
    for name, kind in reversed(list(binders)):
        body = TForall(name, kind, body)
    return body
