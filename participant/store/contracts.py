"""The contracts that a participant knows, and which of its parties hold them."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Final, TypeAlias

from msgspec import msgpack

from privity.database import Database
from privity.engine.identifiers import ContractId, Party
from privity.engine.transaction import (
    Action,
    Contract,
    Create,
    Exercise,
    Node,
    Rollback,
    used_contracts,
)
from privity.participant.records import StoredContract
from privity.participant.store.readable import READABLE_COLUMNS, Readable

# For each contract that was seen created: the record time of that, and whether it is active.
Creations: TypeAlias = dict[ContractId, tuple[int, bool]]

COLUMNS: Final = (
    "contracts.contract, contracts.created_offset, contracts.node_id,"
    " contracts.archived_offset, contracts.workflow_id, contracts.witnesses"
)
_KEY_PAGE: Final = 64
_IDS_PER_QUERY: Final = 16
_CREATE: Final = (
    "INSERT INTO contracts VALUES (?, ?, ?, NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)"
    " ON CONFLICT (contract_id) DO UPDATE SET archived_offset = NULL, "
    + ", ".join(
        f"{column} = excluded.{column}"
        for column in (
            "created_offset",
            "node_id",
            "created_record_time_us",
            *READABLE_COLUMNS.split(", "),
        )
    )
    + " WHERE contracts.created_offset IS NULL"
)

_decode_contract = msgpack.Decoder(Contract).decode
_decode_parties = msgpack.Decoder(tuple[Party, ...]).decode


def stored_contract(row: Sequence[Any]) -> StoredContract:
    """From a row of `COLUMNS`."""
    return StoredContract(
        _decode_contract(row[0]), row[1], row[2], row[3], row[4], _decode_parties(row[5])
    )


def find_contract(database: Database, contract_id: ContractId) -> StoredContract | None:
    rows = database.query(f"SELECT {COLUMNS} FROM contracts WHERE contract_id = ?", (contract_id,))
    return stored_contract(rows[0]) if rows else None


class ContractStore:
    def __init__(
        self, database: Database, hosts: Callable[[Party], bool], readable: Readable
    ) -> None:
        self._database = database
        self._readable = readable
        self._hosts = hosts

    def find(self, contract_id: ContractId) -> StoredContract | None:
        return find_contract(self._database, contract_id)

    def creations(self, contract_ids: Sequence[ContractId]) -> Creations:
        """Many at once, since each query is a round trip to a database server."""
        found = {}
        for start in range(0, len(contract_ids), _IDS_PER_QUERY):
            some = contract_ids[start : start + _IDS_PER_QUERY]
            for contract_id, time_us, archived_offset in self._database.query(
                "SELECT contract_id, created_record_time_us, archived_offset FROM contracts"
                f" WHERE contract_id IN (?{', ?' * (len(some) - 1)})"
                " AND created_offset IS NOT NULL",
                some,
            ):
                found[contract_id] = time_us, archived_offset is None
        return found

    def with_key(self, key_digest: bytes) -> Iterator[StoredContract]:
        """Those that were seen created and not archived, the newest first."""
        before = (2**62, 0)
        while rows := self._database.query(
            f"SELECT {COLUMNS} FROM contracts WHERE key_digest = ? AND archived_offset IS NULL"
            " AND (created_offset, node_id) < (?, ?)"
            " ORDER BY created_offset DESC, node_id DESC LIMIT ?",
            (key_digest, *before, _KEY_PAGE),
        ):
            yield from map(stored_contract, rows)
            before = (rows[-1][1], rows[-1][2])

    def apply(
        self, offset: int, record_time_us: int, workflow_id: str, roots: Sequence[Node]
    ) -> None:
        """Store the effects of a committed projection, and what its parties witnessed."""
        witnessed: dict[ContractId, tuple[Contract, frozenset[Party]]] = {}
        for node_id, (action, witnesses) in enumerate(self._witnessed(roots, frozenset())):
            if isinstance(action, Create):
                self._create(
                    action.contract, (offset, node_id), record_time_us, workflow_id, witnesses
                )
            elif isinstance(action, Exercise) and action.consuming:
                self._archive(action.contract, offset)
                witnessed.pop(action.contract.id, None)
            else:
                for contract in used_contracts(action):
                    if outsiders := witnesses - contract.stakeholders:
                        earlier = witnessed.get(contract.id, (contract, outsiders))[1]
                        witnessed[contract.id] = (contract, earlier | outsiders)
        for contract, witnesses in witnessed.values():
            self._remember(contract, witnesses)

    def _witnessed(
        self, nodes: Sequence[Node], above: frozenset[Party]
    ) -> Iterator[tuple[Action, frozenset[Party]]]:
        """The actions that took effect, each with the hosted parties that saw it."""
        for node in nodes:
            if not isinstance(node, Rollback):
                witnesses = above.union(filter(self._hosts, node.informees))
                yield node, witnesses
                if isinstance(node, Exercise):
                    yield from self._witnessed(node.children, witnesses)

    def _create(
        self,
        contract: Contract,
        place: tuple[int, int],
        record_time_us: int,
        workflow_id: str,
        witnesses: frozenset[Party],
    ) -> None:
        # Dishonest signatories can have one contract approved twice. The first creation stands.
        # They can also archive it first, which only some of its nodes would have noted.
        stakeholders = contract.stakeholders
        self._database.execute(
            _CREATE,
            (
                contract.id,
                *place,
                contract.key and contract.key.digest,
                workflow_id,
                msgpack.encode(sorted(witnesses - stakeholders)),
                msgpack.encode(contract),
                *self._readable.columns(contract),
                record_time_us,
            ),
        )
        for party in sorted(witnesses & stakeholders):
            self._database.execute(
                "INSERT INTO holdings SELECT ?, created_offset, node_id, archived_offset,"
                " contract_id FROM contracts WHERE contract_id = ? ON CONFLICT DO NOTHING",
                (party, contract.id),
            )

    def _archive(self, contract: Contract, offset: int) -> None:
        self._database.execute(
            "UPDATE contracts SET archived_offset = ?"
            " WHERE contract_id = ? AND archived_offset IS NULL",
            (offset, contract.id),
        )
        self._database.execute(
            "UPDATE holdings SET archived_offset = ? WHERE archived_offset IS NULL"
            " AND (created_offset, node_id) ="
            " (SELECT created_offset, node_id FROM contracts WHERE contract_id = ?)",
            (offset, contract.id),
        )

    def _remember(self, contract: Contract, witnesses: frozenset[Party]) -> None:
        known = self.find(contract.id)
        if known is not None and witnesses.issubset(known.witnesses):
            return
        self._database.execute(
            "INSERT INTO contracts (contract_id, key_digest, workflow_id, witnesses, contract)"
            " VALUES (?, ?, '', ?, ?)"
            " ON CONFLICT (contract_id) DO UPDATE SET witnesses = excluded.witnesses",
            (
                contract.id,
                contract.key and contract.key.digest,
                msgpack.encode(sorted(witnesses.union(known.witnesses if known else ()))),
                msgpack.encode(contract),
            ),
        )
