"""The encoding of kinds and types.

Daml-LF 2.1 gathers the arguments of a type and the variables of a `forall` in lists. Later
versions are "flat": they take them one at a time, and intern kinds as well as types.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any

from privity.engine.archive.codec import (
    Codec,
    boxed,
    cached,
    many,
    message,
    node,
    one,
    one_of,
    only_in,
    row,
    some,
    wrapper,
)
from privity.engine.archive.errors import Malformed
from privity.engine.archive.limits import MAX_NESTING
from privity.engine.archive.schema_names import IDENTIFIER, NAME, ZIGZAG, bounded, enumeration
from privity.engine.archive.tables import KINDS, TYPES, Reader, Writer
from privity.engine.archive.wire import LENGTH, VARINT, varint_field
from privity.engine.deep import TooDeep
from privity.engine.lf import types as t
from privity.engine.lf.definitions import LF_2_2

_INTERNED_KIND = 4
_INTERNED_TYPE = 8

_BUILTIN_TYPES = {
    0: t.UNIT,
    1: t.BOOL,
    2: t.INT64,
    3: t.DATE,
    4: t.TIMESTAMP,
    5: t.NUMERIC,
    6: t.PARTY,
    7: t.TEXT,
    8: t.CONTRACT_ID,
    9: t.OPTIONAL,
    10: t.LIST,
    11: t.GENMAP,
    13: t.ANY,
    14: t.ANY_EXCEPTION,
    15: t.TYPE_REP,
    16: t.ARROW,
    17: t.UPDATE,
    18: t.FAILURE_CATEGORY,
    19: t.TEXTMAP,
}


def flat_only(feature: str, codec: Codec) -> Codec:
    return only_in(lambda version: version >= LF_2_2, feature, codec)


def interned(table: int, read: Callable[[Reader, int, int], Any]) -> Codec:
    """A reference into a table. The writer of the item itself decides when to make one."""
    return Codec(VARINT, lambda reader, index: reader.entry(table, index, read), lambda _, i: i)


def gathered(slot: int, when_flat: int) -> Callable[[Reader, list[Any]], None]:
    """Checks a list that stands for a chain of nodes, one for each of its items."""

    def check(reader: Reader, values: list[Any]) -> None:
        count = len(values[slot])
        if reader.flat and count != when_flat:
            raise Malformed(f"Daml-LF {reader.tables.version} takes binders and types one by one")
        reader.height += max(count - 1, 0)
        if reader.height > MAX_NESTING:
            raise TooDeep

    return check


def _read_kind(reader: Reader, start: int, end: int) -> Any:
    return reader.nested(_KIND_FORMS.read, start, end)


def _write_kind(writer: Writer, kind: t.Kind) -> Any:
    encoded = _KIND_FORMS.write(writer, kind)
    return varint_field(_INTERNED_KIND, writer.intern(KINDS, encoded)) if writer.flat else encoded


_KIND = Codec(LENGTH, _read_kind, _write_kind)
_KIND_ARROW = message(
    "an arrow kind",
    lambda params, result: reduce(lambda kind, param: t.KArrow(param, kind), params[::-1], result),
    lambda kind: ((kind.param,), kind.result),
    some(1, _KIND),
    one(2, _KIND),
    check=gathered(0, when_flat=1),
)
_KIND_FORMS = wrapper(
    "a kind",
    one_of(
        {
            1: node(t.KStar),
            2: _KIND_ARROW._replace(classes=(t.KArrow,)),
            3: node(t.KNat),
            _INTERNED_KIND: flat_only("interned kinds", interned(KINDS, _read_kind)),
        }
    ),
)
TYPE_BINDER = cached(row("a type variable's binder", one(3, NAME), one(2, _KIND)))


def _read_entry(reader: Reader, start: int, end: int) -> Any:
    return reader.nested(_TYPE_FORMS.read, start, end)


def _write_reference(writer: Writer, type_: t.Type) -> bytes:
    return varint_field(_INTERNED_TYPE, writer.intern(TYPES, _TYPE_FORMS.write(writer, type_)))


# Outside the table of types, a type is always a reference into it.
_REFERENCE = wrapper("a type", one_of({_INTERNED_TYPE: interned(TYPES, _read_entry)}))
TYPE = cached(Codec(LENGTH, _REFERENCE.read, _write_reference))
_INNER = Codec(LENGTH, _read_entry, TYPE.write)


def _applied(name: str, number: int, head: Codec) -> Codec:
    return message(
        name,
        lambda head, args: t.apply(head, *args),
        t.spine,
        one(number, head),
        many(2, _INNER),
        check=gathered(1, when_flat=0),
    )


def _write_forall(writer: Writer, type_: t.Type) -> Any:
    binders: list[tuple[str, t.Kind]] = []
    while isinstance(type_, t.TForall) and not (writer.flat and binders):
        binders.append((type_.var, type_.kind))
        type_ = type_.body
    return _FORALL.write(writer, (binders, type_))


_FORALL = message(
    "a forall",
    t.forall,
    lambda parts: parts,
    some(1, TYPE_BINDER),
    one(2, _INNER),
    check=gathered(0, when_flat=1),
)
_FORM_NUMBERS: dict[type, int] = {
    t.TVar: 1,
    t.TCon: 2,
    t.TBuiltin: 3,
    t.TForall: 4,
    t.TStruct: 5,
    t.TNat: 6,
    t.TSyn: 7,
    t.TApp: 9,
}


def _type_form(writer: Writer, type_: t.Type) -> int:
    head, args = (type_, []) if writer.flat else t.spine(type_)
    if args and not isinstance(head, t.TVar | t.TCon | t.TBuiltin):
        raise Malformed("a type that takes no arguments is applied to some")
    return _FORM_NUMBERS[type(head)]


_TYPE_FORMS = wrapper(
    "a type",
    one_of(
        {
            1: _applied("a type variable", 3, boxed(t.TVar, NAME)),
            2: _applied("a type constructor", 1, boxed(t.TCon, IDENTIFIER)),
            3: _applied("a builtin type", 1, enumeration("builtin type", _BUILTIN_TYPES)),
            4: _FORALL._replace(write=_write_forall),
            5: node(t.TStruct, some(1, row("a struct's field", one(3, NAME), one(2, _INNER)))),
            6: boxed(t.TNat, bounded("a scale", 0, t.MAX_NUMERIC_SCALE, ZIGZAG)),
            7: node(t.TSyn, one(1, IDENTIFIER), many(2, _INNER)),
            _INTERNED_TYPE: interned(TYPES, _read_entry),
            9: flat_only("binary type application", node(t.TApp, one(1, _INNER), one(2, _INNER))),
        },
        _type_form,
    ),
)

TYPED_NAME = cached(row("a name with its type", one(3, NAME), one(2, TYPE)))
APPLIED_CONSTRUCTOR = cached(row("an applied data type", one(1, IDENTIFIER), many(2, TYPE)))
