"""Where a transaction's input contracts come from: the ledger, or what a peer says it read."""

from collections.abc import Iterable, Sequence
from typing import Protocol

from privity.engine.commands import Ledger, Replay
from privity.engine.failures import InvalidReplay
from privity.engine.identifiers import ContractId, PackageId
from privity.engine.transaction import Contract


class Inputs(Protocol):
    def contract(self, contract_id: ContractId) -> Contract | None: ...

    def preferred_package(self, package_name: str) -> PackageId | None: ...

    def candidates(self, seed: bytes, key_digest: bytes) -> Iterable[Contract]:
        """What the action with this seed may find under a key, in order of preference."""

    def confirm(self, seed: bytes, found: Sequence[Contract]) -> None:
        """Hear what that action found in the end."""


class LedgerInputs:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger

    def contract(self, contract_id: ContractId) -> Contract | None:
        return self._ledger.contract(contract_id)

    def preferred_package(self, package_name: str) -> PackageId | None:
        return self._ledger.preferred_package(package_name)

    def candidates(self, seed: bytes, key_digest: bytes) -> Iterable[Contract]:
        return self._ledger.contracts_by_key(key_digest)

    def confirm(self, seed: bytes, found: Sequence[Contract]) -> None:
        pass


class ReplayInputs:
    """A search runs as it did on submission, over the contracts that it is said to have found."""

    def __init__(self, replay: Replay) -> None:
        self._replay = replay

    def contract(self, contract_id: ContractId) -> Contract | None:
        return self._replay.contracts.get(contract_id)

    def preferred_package(self, package_name: str) -> PackageId | None:
        return self._replay.preferred_packages.get(package_name)

    def candidates(self, seed: bytes, key_digest: bytes) -> Iterable[Contract]:
        return filter(None, map(self.contract, self._replay.key_results.get(seed, ())))

    def confirm(self, seed: bytes, found: Sequence[Contract]) -> None:
        if [contract.id for contract in found] != list(self._replay.key_results.get(seed, ())):
            raise InvalidReplay("a search by key cannot have found the contracts that it names")
