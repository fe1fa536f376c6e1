"""Finds the converter of a type."""

from collections.abc import Callable, Mapping, Sequence
from typing import Final

from privity.engine import values as v
from privity.engine.failures import LimitExceeded
from privity.engine.identifiers import Identifier
from privity.engine.lf import definitions as d
from privity.engine.lf import types as t
from privity.engine.runtime.conversion.codec import Codec, Mismatch
from privity.engine.runtime.conversion.containers import ListCodec, MapCodec, OptionalCodec
from privity.engine.runtime.conversion.defined import EnumCodec, RecordCodec, VariantCodec
from privity.engine.runtime.conversion.scalars import (
    BoolCodec,
    Int64Codec,
    NameCodec,
    NumericCodec,
    TextCodec,
    TimeCodec,
    UnitCodec,
)

_SCALARS: Final[Mapping[t.Type, Codec]] = {
    t.UNIT: UnitCodec(),
    t.BOOL: BoolCodec(),
    t.INT64: Int64Codec(),
    t.TEXT: TextCodec(),
    t.PARTY: NameCodec("a Party", v.PARTY),
    t.DATE: TimeCodec("a Date", v.DATE),
    t.TIMESTAMP: TimeCodec("a Timestamp", v.TIMESTAMP),
    t.CONTRACT_ID: NameCodec("a ContractId", v.CONTRACT_ID),
}


class Codecs:
    """Makes each type's codec once."""

    def __init__(self, data_type: Callable[[Identifier], d.DataType]) -> None:
        self._data_type = data_type
        self._known: dict[tuple[object, ...], Codec] = {}

    def of(self, type_: t.Type, variables: Mapping[str, Codec] | None = None) -> Codec:
        # Types share their parts, and written out one can be exponentially large.
        seen: dict[int, Codec] = {}

        def visit(part: t.Type, room: int) -> Codec:
            if room < 0:
                raise LimitExceeded(f"a serializable type is nested more than {v.MAX_NESTING} deep")
            head, arguments = t.spine(part)
            if head in _SCALARS:
                return _SCALARS[head]
            if isinstance(head, t.TVar) and variables:
                return variables[head.name]
            if id(part) not in seen:
                seen[id(part)] = self._applied(head, [visit(each, room - 1) for each in arguments])
            return seen[id(part)]

        return visit(type_, v.MAX_NESTING)

    def _applied(self, head: t.Type, arguments: Sequence[Codec]) -> Codec:
        key = (head, *arguments)
        if key not in self._known:
            self._known[key] = self._make(head, arguments)
        return self._known[key]

    def _make(self, head: t.Type, arguments: Sequence[Codec]) -> Codec:
        match head:
            case t.TNat(scale):
                return NumericCodec(scale)
            case t.NUMERIC:
                return arguments[0]
            case t.OPTIONAL:
                return OptionalCodec(*arguments)
            case t.LIST:
                return ListCodec(*arguments)
            case t.GENMAP:
                return MapCodec(v.GEN_MAP, *arguments)
            case t.TEXTMAP:
                return MapCodec(v.TEXT_MAP, _SCALARS[t.TEXT], *arguments)
            case t.TCon(type_id):
                return self._defined(type_id, arguments)
        raise Mismatch("the type is not serializable")

    def _defined(self, type_id: Identifier, arguments: Sequence[Codec]) -> Codec:
        definition = self._data_type(type_id)
        variables = dict(zip((name for name, _ in definition.params), arguments, strict=True))

        def parts(typed: Sequence[tuple[str, t.Type]]) -> list[tuple[str, Codec]]:
            return [(name, self.of(type_, variables)) for name, type_ in typed]

        match definition.shape:
            case d.Record(fields):
                return RecordCodec(type_id, lambda: parts(fields))
            case d.Variant(constructors):
                return VariantCodec(type_id, lambda: parts(constructors))
            case d.Enumeration(names):
                return EnumCodec(type_id, lambda: parts([(name, t.UNIT) for name in names]))
        raise Mismatch(f"interface {type_id} is not serializable")
