"""Values while a program runs. Types are erased, so they are as plain as Python allows.

    Unit                        ()
    Bool                        bool
    Int64, Date, Timestamp      int
    Text, Party, ContractId     str
    Numeric                     (unscaled, scale)
    record                      (field, ...), in declared order
    variant, enum               (rank, value), rank; the first constructor has rank 0
    Optional                    None or (value,)
    List                        None or (head, tail)
    struct                      dict, sorted by field name
    TextMap, GenMap             maps.Map
    Any, AnyException           AnyValue; so is an interface, which holds its template's record
    TypeRep                     TypeRep
    function                    [code, captured value, ...]
    Update                      a function that takes ()

With None first and tuples compared from the left, this is already Daml's order. A list is
nested as deep as it is long: never give a value to Python's `==`, `hash` or `repr`.
"""

from collections.abc import Iterator, Reversible
from typing import Any, Final, NamedTuple, TypeAlias

from privity.engine.identifiers import Identifier
from privity.engine.lf import types as t

Datum: TypeAlias = Any

UNIT: Final = ()

_BUILTIN_ORDER = (
    t.UNIT, t.BOOL, t.INT64, t.DATE, t.TIMESTAMP, t.NUMERIC, t.PARTY, t.TEXT, t.CONTRACT_ID,
    t.OPTIONAL, t.LIST, t.GENMAP, t.ANY, t.ANY_EXCEPTION, t.TYPE_REP, t.ARROW, t.UPDATE,
    t.FAILURE_CATEGORY, t.TEXTMAP,
)  # fmt: skip


class TypeRep:
    """A type without variables. `key` orders types as Daml does."""

    __slots__ = ("key", "type")

    def __init__(self, type_: t.Type) -> None:
        self.type = type_
        self.key = tuple(_type_atoms(type_))


class AnyValue(NamedTuple):
    representation: TypeRep
    value: Datum

    @property
    def type_id(self) -> Identifier:
        """The record type of an exception, or the template behind an interface."""
        type_ = self.representation.type
        if not isinstance(type_, t.TCon):
            raise TypeError("the value is not of a named type")
        return type_.id


class Thrown(Exception):
    """A Daml exception on its way to a handler."""

    def __init__(self, exception: AnyValue) -> None:
        self.exception = exception


def make_list(items: Reversible[Datum]) -> Datum:
    result: Datum = None
    for item in reversed(items):
        result = (item, result)
    return result


def list_items(cells: Datum) -> list[Datum]:
    items = []
    while cells:
        item, cells = cells
        items.append(item)
    return items


def _type_atoms(type_: t.Type) -> Iterator[tuple[object, ...]]:
    pending = [type_]
    while pending:
        match pending.pop():
            case t.TBuiltin() as builtin:
                yield 0, _BUILTIN_ORDER.index(builtin)
            case t.TCon(name):
                yield 1, name.package_id, name.module.split("."), name.name.split(".")
            case t.TNat(value):
                yield 2, value
            case t.TStruct(fields):
                by_name = dict(fields)
                names = sorted(by_name)
                yield 3, names
                pending += (by_name[name] for name in reversed(names))
            case t.TApp(function, argument):
                yield (4,)
                pending += (argument, function)
            case _:
                raise TypeError("only a type without variables or synonyms has a representation")
