"""Conflict detection: which contracts are active, and which are locked by pending requests.

A participant answers for the contracts of which it hosts a stakeholder: it sees every creation
and every archival of those, from the time at which it became a host.
A conflict rejects at once; nothing waits for a lock.
"""

from collections.abc import Callable, Sequence

from privity.engine.identifiers import ContractId, Party
from privity.engine.transaction import (
    Action,
    Contract,
    Create,
    Exercise,
    Node,
    QueryByKey,
    used_contracts,
    walk,
)
from privity.participant.store.contracts import ContractStore, Creations
from privity.protocol.reasons import Ground, Reason
from privity.protocol.views import Scope


class Conflicts:
    def __init__(
        self, store: ContractStore, hosted_since_us: Callable[[Sequence[Party]], int | None]
    ) -> None:
        self._store = store
        self._hosted_since_us = hosted_since_us
        self._locks: dict[ContractId, int] = {}
        # The effects of approved requests that wait for an earlier one to be decided.
        self.created_unpublished: dict[ContractId, Contract] = {}
        self.consumed_unpublished: set[ContractId] = set()
        self._creation_times_us: dict[ContractId, int] = {}

    def check(self, actions: Sequence[tuple[Action, Scope]]) -> Reason | None:
        """The first conflict among `actions`, or between them and the ledger."""
        created: dict[ContractId, Scope] = {}
        consumed: dict[ContractId, Scope] = {}
        inputs: set[ContractId] = set()
        followed = self._followed(actions)
        stored = self._store.creations(list(followed))
        for action, scope in actions:
            if isinstance(action, Create):
                contract = action.contract
                if (
                    contract.id in created
                    or contract.id in inputs
                    or (contract.id in followed and self._exists(contract, stored))
                ):
                    return Reason(Ground.CREATES_EXISTING_CONTRACT, contract.id)
                created[contract.id] = scope
            for contract in used_contracts(action):
                if _holds_in(scope, consumed.get(contract.id)):
                    return Reason(Ground.INACTIVE_CONTRACT, contract.id)
                if contract.id in created:
                    if not _holds_in(scope, created[contract.id]):
                        return Reason(Ground.INACTIVE_CONTRACT, contract.id)
                elif contract.id not in inputs:
                    inputs.add(contract.id)
                    if contract.id in followed:
                        ground = self._check_input(contract, followed[contract.id], stored)
                        if ground is not None:
                            return Reason(ground, contract.id)
            if isinstance(action, Exercise) and action.consuming:
                consumed[action.contract.id] = scope
        return None

    def locks_for(self, actions: Sequence[tuple[Action, Scope]]) -> tuple[ContractId, ...]:
        """What they create or consume. Reads take no lock, and neither do rolled-back writes."""
        written = (
            action.contract
            for action, scope in actions
            if not scope
            and (isinstance(action, Create) or (isinstance(action, Exercise) and action.consuming))
        )
        return tuple({contract.id: None for contract in written if self._answers_for(contract)})

    def lock(self, contract_ids: Sequence[ContractId]) -> None:
        """Also for a request that this node rejects: other hosts of a party may approve it."""
        for contract_id in contract_ids:
            self._locks[contract_id] = self._locks.get(contract_id, 0) + 1

    def unlock(self, contract_ids: Sequence[ContractId]) -> None:
        for contract_id in contract_ids:
            self._locks[contract_id] -= 1
            if not self._locks[contract_id]:
                del self._locks[contract_id]

    def hold_back(self, record_time_us: int, roots: Sequence[Node]) -> None:
        """Let an approved request take effect before it can be published."""
        created, consumed = _effects(roots)
        self.created_unpublished.update(created)
        self._creation_times_us.update(dict.fromkeys(created, record_time_us))
        self.consumed_unpublished.update(consumed)

    def release(self, roots: Sequence[Node]) -> None:
        """The store now holds what was held back."""
        created, consumed = _effects(roots)
        for contract_id in created:
            self.created_unpublished.pop(contract_id, None)
            self._creation_times_us.pop(contract_id, None)
        self.consumed_unpublished -= consumed

    def _answers_for(self, contract: Contract) -> bool:
        return self._followed_since_us(contract) is not None

    def _followed_since_us(self, contract: Contract) -> int | None:
        """From when this node has been told of all that happens to the contract, if it is."""
        return self._hosted_since_us(contract.signatories + contract.observers)

    def _followed(self, actions: Sequence[tuple[Action, Scope]]) -> dict[ContractId, int]:
        """The contracts of `actions` that this node answers for, and since when."""
        followed = {}
        for action, _ in actions:
            for contract in (
                action.contracts if isinstance(action, QueryByKey) else (action.contract,)
            ):
                if (since_us := self._followed_since_us(contract)) is not None:
                    followed[contract.id] = since_us
        return followed

    def _exists(self, contract: Contract, stored: Creations) -> bool:
        return (
            contract.id in self._locks
            or contract.id in self.created_unpublished
            or contract.id in stored
        )

    def _check_input(self, contract: Contract, since_us: int, stored: Creations) -> Ground | None:
        if contract.id in self.consumed_unpublished:
            return Ground.INACTIVE_CONTRACT
        if contract.id in self._locks:
            return Ground.LOCKED_CONTRACT
        created_us = self._creation_times_us.get(contract.id)
        creation = (created_us, True) if created_us else stored.get(contract.id)
        created_us, is_active = creation or (0, False)
        # A node that saw the creation before it was a host may have missed the archival.
        return None if is_active and created_us >= since_us else Ground.INACTIVE_CONTRACT


def _holds_in(scope: Scope, effect_scope: Scope | None) -> bool:
    """An effect lasts until execution leaves the rollback node around it."""
    return effect_scope is not None and scope[: len(effect_scope)] == effect_scope


def _effects(roots: Sequence[Node]) -> tuple[dict[ContractId, Contract], set[ContractId]]:
    created, consumed = {}, set()
    for action, rolled_back in walk(roots):
        if isinstance(action, Create) and not rolled_back:
            created[action.contract.id] = action.contract
        elif isinstance(action, Exercise) and action.consuming and not rolled_back:
            consumed.add(action.contract.id)
    return created, consumed
