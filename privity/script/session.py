"""What the answers to one script's questions share, and values in both of their forms."""

import random
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

from privity.engine import values
from privity.engine.failures import PreprocessingFailed
from privity.engine.identifiers import ContractId, Identifier, Party
from privity.engine.interpreter import Engine
from privity.engine.lf import types as t
from privity.engine.lf.definitions import Choice
from privity.engine.packages import Packages
from privity.engine.runtime.conversion import Mismatch
from privity.engine.runtime.data import AnyValue, Datum, TypeRep, list_items, make_list
from privity.script.ledger import ScriptLedger
from privity.script.library import Library

Fields: TypeAlias = dict[str, Datum]
# A template or an interface with one of its choices, or with None for a create.
Use: TypeAlias = tuple[Identifier, str | None]


@dataclass
class Session:
    """`origin` is the place in the script that asked the current question."""

    packages: Packages
    engine: Engine
    library: Library
    ledger: ScriptLedger
    randomness: random.Random
    explains_absence: bool
    uses: set[Use]
    origin: str = ""

    def encode(self, type_: t.Type, datum: Datum) -> bytes:
        return values.encode(self.engine.to_ledger(type_, datum))

    def encode_any(self, value: AnyValue) -> bytes:
        return self.encode(value.representation.type, value.value)

    def decode(self, type_: t.Type, data: bytes) -> Datum:
        try:
            return self.engine.from_ledger(type_, values.parse(data))
        except Mismatch as mismatch:
            raise PreprocessingFailed(
                f"the ledger's value does not fit the version that the script uses: {mismatch}"
            ) from None

    def decode_any(self, type_: t.Type, data: bytes) -> AnyValue:
        return AnyValue(TypeRep(type_), self.decode(type_, data))

    def any_template(self, template_id: Identifier, argument: bytes) -> Datum:
        return (self.decode_any(t.TCon(template_id), argument),)

    def encode_key(self, any_key: Datum) -> bytes:
        """Before SDK 3.5 the key inside was an Any."""
        key, owner = any_key
        bare = key.value if isinstance(key, AnyValue) else key
        return self.encode(key_type_of(self.packages, type_id_of(owner)), bare)

    def any_key(self, template_id: Identifier, data: bytes) -> Datum:
        key = self.decode_any(key_type_of(self.packages, template_id), data)
        return key.value if self.library.defines("AnyContractKey") else key, type_rep(template_id)


def choice_of(packages: Packages, type_id: Identifier, name: str) -> Choice:
    owner = packages.module(type_id).interfaces.get(type_id.name) or packages.template(type_id)
    if name not in owner.choices:
        raise PreprocessingFailed(f"unknown choice {name} of {type_id}")
    return owner.choices[name]


def key_type_of(packages: Packages, template_id: Identifier) -> t.Type:
    key = packages.template(template_id).key
    if key is None:
        raise PreprocessingFailed(f"template {template_id} has no key")
    return key.type


def type_rep(type_id: Identifier) -> Datum:
    """A TemplateTypeRep."""
    return (TypeRep(t.TCon(type_id)),)


def type_id_of(template_type_rep: Datum) -> Identifier:
    return AnyValue(template_type_rep[0], None).type_id


def any_contract_id(template_id: Identifier, contract_id: ContractId) -> Datum:
    return type_rep(template_id), contract_id


def party_set(parties: Datum) -> frozenset[Party]:
    return frozenset(list_items(parties))


def daml_list(items: Iterable[Datum]) -> Datum:
    return make_list(list(items))


def optional(value: Datum | None) -> Datum:
    return None if value is None else (value,)


def unwrapped(maybe: Datum) -> Datum | None:
    return None if maybe is None else maybe[0]


def left(value: Datum) -> Datum:
    return 0, value


def right(value: Datum) -> Datum:
    return 1, value
