"""Every contract of a test ledger, with who has seen it and what became of it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from privity.engine.identifiers import ContractId, Party
from privity.engine.transaction import Contract, Create, Exercise, Node, Rollback, used_contracts
from privity.script.errors import Absence, MissingContract
from privity.script.ledger import Request
from privity.script.rendering import timestamp


class Contracts:
    def __init__(self, *, uses_witnessed: bool) -> None:
        self.transaction_count = 0
        self._uses_witnessed = uses_witnessed
        self._active: dict[ContractId, Contract] = {}
        self._by_key: defaultdict[bytes, dict[ContractId, Contract]] = defaultdict(dict)
        self._archived: dict[ContractId, tuple[Contract, str]] = {}
        self._witnesses: defaultdict[ContractId, set[Party]] = defaultdict(set)

    def commit(self, roots: Sequence[Node], origin: str) -> None:
        self.transaction_count += 1
        label = f"transaction {self.transaction_count}" + (f" ({origin})" if origin else "")
        self._apply(roots, frozenset(), label)

    def _apply(self, nodes: Sequence[Node], above: frozenset[Party], label: str | None) -> None:
        """Without a label the nodes were rolled back: they are seen, and change nothing."""
        for node in nodes:
            if isinstance(node, Rollback):
                self._apply(node.children, above, None)
                continue
            witnesses = above | node.informees
            for contract in (node.contract,) if isinstance(node, Create) else used_contracts(node):
                self._witnesses[contract.id] |= witnesses
            if isinstance(node, Create) and label:
                for index in self._indexes(node.contract):
                    index[node.contract.id] = node.contract
            elif isinstance(node, Exercise):
                if node.consuming and label:
                    for index in self._indexes(node.contract):
                        index.pop(node.contract.id, None)
                    self._archived[node.contract.id] = node.contract, f"{node.choice} in {label}"
                self._apply(node.children, witnesses, label)

    def _indexes(self, contract: Contract) -> list[dict[ContractId, Contract]]:
        return [self._active, self._by_key[contract.key.digest]] if contract.key else [self._active]

    def held(
        self, parties: frozenset[Party], time_us: int, key_digest: bytes | None = None
    ) -> list[Contract]:
        """The active contracts of which one of the parties is a stakeholder, the oldest first."""
        index = self._active if key_digest is None else self._by_key[key_digest]
        return [contract for contract in index.values() if _is_held(contract, parties, time_us)]

    def held_one(
        self, parties: frozenset[Party], contract_id: ContractId, time_us: int
    ) -> Contract | None:
        contract = self._active.get(contract_id)
        return contract if contract and _is_held(contract, parties, time_us) else None

    def require_active(self, contract_id: ContractId) -> Contract:
        if contract_id in self._active:
            return self._active[contract_id]
        if contract_id not in self._archived:
            raise MissingContract(contract_id, None, "it is unknown: no transaction created it")
        contract, cause = self._archived[contract_id]
        raise _missing(Absence("NotActive", contract), f"was archived by {cause}")

    def require_usable(self, contract_id: ContractId, request: Request, time_us: int) -> Contract:
        contract = self.require_active(contract_id)
        if contract.created_at_us > time_us:
            raise _missing(
                Absence("NotEffective", contract),
                f"is created at {timestamp(contract.created_at_us)}, after the ledger time",
            )
        witnesses = self._witnesses[contract_id]
        viewers = witnesses if self._uses_witnessed else contract.stakeholders
        if request.readers.isdisjoint(viewers):
            reason = f"is invisible to {_names(request.readers)}, and visible to {_names(viewers)}"
            if seen := request.readers & witnesses:
                reason += f". {_names(seen)} witnessed it, which counts only with compat = paper"
            absence = Absence("NotVisible", contract, frozenset(request.act_as), request.read_as)
            raise _missing(absence, reason)
        return contract


def _is_held(contract: Contract, parties: frozenset[Party], time_us: int) -> bool:
    is_stranger = parties.isdisjoint(contract.signatories + contract.observers)
    return not is_stranger and contract.created_at_us <= time_us


def _missing(absence: Absence, predicate: str) -> MissingContract:
    _, module, name = absence.contract.template_id
    return MissingContract(absence.contract.id, absence, f"this {module}:{name} {predicate}")


def _names(parties: Iterable[Party]) -> str:
    return ", ".join(f"'{party}'" for party in sorted(parties))
