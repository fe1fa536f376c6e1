"""Seeds, contract ids and key digests.

An id is final when its contract is created. It commits to every other field, so whoever is
shown a contract can tell that it is the one that the id names. The salt keeps those who only
hold the id from guessing the contents.
"""

import re
from collections.abc import Sequence
from hashlib import blake2b
from typing import Final

from privity import strict_cbor
from privity.engine.identifiers import ContractId, Identifier, Party
from privity.engine.transaction import Contract, ContractKey

SEED_BYTES: Final = 32
_FORMAT_VERSION: Final = "01"
# What the Ledger API accepts as an id, whoever made it.
_ID_SYNTAX = re.compile(r"00[0-9a-f]{64,252}")
# A hash for each purpose. Copying one is quicker than setting it up.
_SEED, _SALT, _KEY, _CONTRACT = (
    blake2b(digest_size=32, person=b"privity/" + purpose)
    for purpose in (b"seed", b"salt", b"key", b"contract")
)


def child_seed(parent_seed: bytes, index: int) -> bytes:
    """The seed of an exercise's, or a submission's, action. It does not reveal the parent's."""
    return _digest(_SEED, index.to_bytes(8) + parent_seed)


def new_contract(
    seed: bytes,
    template_id: Identifier,
    package_name: str,
    argument: bytes,
    signatories: tuple[Party, ...],
    observers: tuple[Party, ...],
    key: ContractKey | None,
    created_at_us: int,
) -> Contract:
    """The contract that the create action with this seed makes."""
    salt = _digest(_SALT, seed)
    fields = (template_id, package_name, argument, signatories, observers, key, created_at_us, salt)
    return Contract(_contract_id(*fields), *fields)


def is_authentic(contract: Contract) -> bool:
    """Whether these are the contents that the contract's id commits to."""
    return contract.id == _contract_id(
        contract.template_id,
        contract.package_name,
        contract.argument,
        contract.signatories,
        contract.observers,
        contract.key,
        contract.created_at_us,
        contract.salt,
    )


def is_contract_id(text: str) -> bool:
    return len(text) % 2 == 0 and _ID_SYNTAX.fullmatch(text) is not None


def key_digest(package_name: str, template_id: Identifier, value: bytes) -> bytes:
    """What lookups compare. It leaves the package id out, so it holds across versions."""
    fields = [package_name, template_id.module, template_id.name, value]
    return _digest(_KEY, strict_cbor.dumps(fields))


def _contract_id(
    template_id: Identifier,
    package_name: str,
    argument: bytes,
    signatories: Sequence[Party],
    observers: Sequence[Party],
    key: ContractKey | None,
    created_at_us: int,
    salt: bytes,
) -> ContractId:
    key_fields = key and [key.value, [*key.maintainers], key.digest]
    fields = [*template_id, package_name, argument, [*signatories], [*observers], key_fields]
    digest = _digest(_CONTRACT, strict_cbor.dumps([*fields, created_at_us, salt]))
    return f"00{digest.hex()}{_FORMAT_VERSION}"


def _digest(purpose: blake2b, data: bytes) -> bytes:
    hasher = purpose.copy()
    hasher.update(data)
    return hasher.digest()
