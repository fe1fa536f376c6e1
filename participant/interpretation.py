"""Interprets a submission against what its parties may see on this participant."""

from collections.abc import Callable, Iterator
from typing import Final

from privity.engine.contract_ids import SEED_BYTES, is_authentic
from privity.engine.identifiers import ContractId, PackageId
from privity.engine.interpreter import Engine
from privity.engine.transaction import Action, Contract, Rollback, used_contracts, walk
from privity.participant.conflicts import Conflicts
from privity.participant.records import StoredContract, Submission
from privity.participant.refusals import ContractFromTheFuture, ForgedDisclosure
from privity.participant.store.contracts import ContractStore
from privity.protocol.crypto import Randomness
from privity.protocol.topology import Topology

# A later ledger time can lead the code to other contracts, which may be later still.
MAX_LEDGER_TIME_ATTEMPTS: Final = 3


class Interpreter:
    def __init__(
        self,
        engine: Engine,
        contracts: ContractStore,
        conflicts: Conflicts,
        topology: Topology,
        preferred_package: Callable[[str], PackageId | None],
    ) -> None:
        self.engine = engine
        self.contracts = contracts
        self.conflicts = conflicts
        self.parameters = topology.parameters
        self.preferred_package = preferred_package

    def interpret(
        self, submission: Submission, now_us: int, randomness: Randomness
    ) -> tuple[list[Action], int]:
        """The root actions, and a ledger time that is not before any contract that they use."""
        ledger = _SubmittersLedger(self, submission)
        ledger_time_us = max(now_us, submission.min_ledger_time_us or now_us)
        seed = randomness(SEED_BYTES)
        attempts = 1 if self.parameters.static_time else MAX_LEDGER_TIME_ATTEMPTS
        while True:
            roots = self.engine.submit(
                submission.commands,
                act_as=frozenset(submission.origin.act_as),
                ledger=ledger,
                ledger_time_us=ledger_time_us,
                seed=seed,
            )
            used = (contract for action, _ in walk(roots) for contract in used_contracts(action))
            latest = max(used, key=lambda contract: contract.created_at_us, default=None)
            if latest is None or latest.created_at_us <= ledger_time_us:
                # Only a choice's body can catch, so no root is a rollback.
                return [root for root in roots if not isinstance(root, Rollback)], ledger_time_us
            attempts -= 1
            if not attempts:
                raise ContractFromTheFuture(latest.id)
            ledger_time_us = latest.created_at_us


class _SubmittersLedger:
    """An archived, an unknown and an invisible contract all look the same through it."""

    def __init__(self, interpreter: Interpreter, submission: Submission) -> None:
        self._interpreter = interpreter
        self._conflicts = interpreter.conflicts
        self._submission = submission
        self._readers = submission.read_as.union(submission.origin.act_as)
        self._disclosed = {contract.id: contract for contract in submission.disclosed_contracts}
        for contract in submission.disclosed_contracts:
            if not is_authentic(contract):
                raise ForgedDisclosure(contract.id)

    def contract(self, contract_id: ContractId) -> Contract | None:
        if contract_id in self._disclosed:
            return self._disclosed[contract_id]
        if contract_id in self._conflicts.consumed_unpublished:
            return None
        if unpublished := self._conflicts.created_unpublished.get(contract_id):
            return unpublished if self._readers & unpublished.stakeholders else None
        stored = self._interpreter.contracts.find(contract_id)
        if stored is None or stored.archived_offset is not None:
            return None
        if self._is_held(stored):
            return stored.contract
        may_use_witnessed = self._interpreter.parameters.compat == "paper"
        is_witnessed = not self._readers.isdisjoint(stored.witnesses)
        return stored.contract if may_use_witnessed and is_witnessed else None

    def contracts_by_key(self, key_digest: bytes) -> Iterator[Contract]:
        def has_key(contract: Contract) -> bool:
            return contract.key is not None and contract.key.digest == key_digest

        yield from filter(has_key, self._disclosed.values())
        hidden = self._conflicts.consumed_unpublished | self._disclosed.keys()
        for contract in filter(has_key, reversed(self._conflicts.created_unpublished.values())):
            if contract.id not in hidden and self._readers & contract.stakeholders:
                yield contract
        for stored in self._interpreter.contracts.with_key(key_digest):
            if stored.contract.id not in hidden and self._is_held(stored):
                yield stored.contract

    def preferred_package(self, package_name: str) -> PackageId | None:
        chosen = self._submission.preferred_packages.get(package_name)
        return chosen or self._interpreter.preferred_package(package_name)

    def _is_held(self, stored: StoredContract) -> bool:
        return stored.created_offset is not None and not self._readers.isdisjoint(
            stored.contract.stakeholders
        )
