"""Daml values, for reflection. `codecs.protobuf_values` reads and writes them by their types."""

from collections.abc import Sequence
from typing import Annotated as A

from privity.participant.api.schema.fields import DamlValue, Message, OneOf
from privity.participant.api.schema.google import Empty


class Identifier(Message):
    package_id: A[str, 1]
    module_name: A[str, 2]
    entity_name: A[str, 3]


class RecordField(Message):
    label: A[str, 1]
    value: A[DamlValue, 2]


class Record(Message):
    record_id: A[Identifier, 1]
    fields: A[Sequence[RecordField], 2]


class Variant(Message):
    variant_id: A[Identifier, 1]
    constructor: A[str, 2]
    value: A[DamlValue, 3]


class Enum(Message):
    enum_id: A[Identifier, 1]
    constructor: A[str, 2]


class List(Message):
    elements: A[Sequence[DamlValue], 1]


class Optional(Message):
    value: A[DamlValue, 1]


class TextMap(Message):
    class Entry(Message):
        key: A[str, 1]
        value: A[DamlValue, 2]

    entries: A[Sequence[Entry], 1]


class GenMap(Message):
    class Entry(Message):
        key: A[DamlValue, 1]
        value: A[DamlValue, 2]

    entries: A[Sequence[Entry], 1]


class Value(Message):
    sum: A[
        Empty
        | bool
        | A[int, "sint64"]
        | A[int, "int32"]
        | A[int, "sfixed64"]
        | A[str, "string", "numeric"]
        | A[str, "string", "party"]
        | A[str, "string", "text"]
        | A[str, "string", "contract id"]
        | Optional
        | List
        | TextMap
        | GenMap
        | Record
        | Variant
        | Enum,
        OneOf(
            unit=1,
            bool=2,
            int64=3,
            date=4,
            timestamp=5,
            numeric=6,
            party=7,
            text=8,
            contract_id=9,
            optional=10,
            list=11,
            text_map=12,
            gen_map=13,
            record=14,
            variant=15,
            enum=16,
        ),
    ]
