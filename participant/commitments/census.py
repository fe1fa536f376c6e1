"""Sums up, for each other participant, the active contracts that the store shares with it.

A sum adds a 4,096-bit hash of each contract's id, so it follows creations and archivals at
their cost alone. It is that wide so that no submitter can find two sets with one sum. The
sums are never stored: after a start, and whenever anything but the node has written to the
database, they are counted again from the rows, and each row is checked.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from hashlib import shake_256
from typing import Final, TypeAlias

from msgspec import DecodeError, msgpack

from privity.database import Database, Row
from privity.engine.contract_ids import is_authentic
from privity.engine.identifiers import Party
from privity.engine.transaction import Contract
from privity.participant.store.readable import READABLE_COLUMNS, Readable
from privity.protocol.crypto import digest
from privity.protocol.envelope import NodeId
from privity.protocol.topology import Hosting, Topology

Hostings: TypeAlias = Mapping[Party, Hosting]

_SUM_BYTES: Final = 512
_PAGE: Final = 100
# Following a change costs a tenth of checking a row.
_CHANGES_PER_PAGE: Final = 1000
# This catches what changes beneath the database, such as a bad disk.
_RECOUNT_AFTER_US: Final = 86_400_000_000
_MAX_DAMAGED: Final = 3

_CHANGED: Final = (
    "SELECT contract FROM contracts"
    " WHERE contract_id IN (SELECT contract_id FROM holdings WHERE {})"
)
_CREATED: Final = _CHANGED.format(
    "created_offset > ? AND created_offset <= ?"
    " AND (archived_offset IS NULL OR archived_offset > ?)"
)
# The sum keeps the planner off the index of creations.
_ARCHIVED: Final = _CHANGED.format(
    "archived_offset > ? AND archived_offset <= ? AND created_offset + 0 <= ?"
)
_PAGE_ENDS: Final = [
    f"SELECT {column} FROM holdings WHERE {column} > ? ORDER BY 1 LIMIT 1 OFFSET ?"
    for column in ("created_offset", "archived_offset")
]
_ACTIVE: Final = f"""
    SELECT contract, contract_id, key_digest,
        COALESCE(archived_offset, 0) <= (SELECT ledger_offset FROM ledger_end),
        (SELECT COUNT(*) FROM holdings WHERE holdings.created_offset = contracts.created_offset
            AND holdings.node_id = contracts.node_id
            AND holdings.contract_id = contracts.contract_id
            AND COALESCE(holdings.archived_offset, 0) = COALESCE(contracts.archived_offset, 0)),
        {READABLE_COLUMNS}
    FROM contracts WHERE contract_id > ? AND contract_id <= ?
        AND created_offset <= ? AND (archived_offset IS NULL OR archived_offset > ?)"""

_decode_contract = msgpack.Decoder(Contract).decode


def state_of(total: int) -> bytes:
    return digest(b"shared state", (total % (1 << 8 * _SUM_BYTES)).to_bytes(_SUM_BYTES))


NOTHING_SHARED: Final = state_of(0)


class Census:
    def __init__(
        self, database: Database, node: NodeId, topology: Topology, readable: Readable
    ) -> None:
        self._database = database
        self._node = node
        self._topology = topology
        self._readable = readable
        self.sums: defaultdict[NodeId, int] = defaultdict(int)
        # The first few rows that the last count found to be wrong, by their ids.
        self.damaged: list[str] = []
        self.is_recounting = False
        self._offset = self._recounted_us = 0
        self._hostings: Hostings = {}
        self._outside_writes: int | None = None

    def distrust(self) -> None:
        """Have the next count read every row."""
        self._outside_writes = None

    def count(self, offset: int, time_us: int, hostings: Hostings) -> Iterator[None]:
        """Bring `sums` to an offset. It pauses after each page, and the store may move on."""
        outside_writes = self._database.outside_writes(("contracts", "holdings"))
        is_sound = outside_writes == self._outside_writes and not self.damaged
        is_due = time_us - self._recounted_us > _RECOUNT_AFTER_US
        have_hosts_moved = hostings is not self._hostings and any(
            hostings.get(party) is not old for party, old in self._hostings.items()
        )
        self._outside_writes, self._hostings = outside_writes, hostings
        if is_sound and not is_due and not have_hosts_moved:
            yield from self._follow(offset)
        else:
            self._recounted_us, self.is_recounting = time_us, True
            yield from self._recount(offset)
            self.is_recounting = False
        self._offset = offset

    def _follow(self, offset: int) -> Iterator[None]:
        through = self._offset
        while (after := through) < offset:
            if after > self._offset:
                yield
            # A page ends with a whole transaction, however many contracts that has.
            ends = [self._database.query(end, (after, _CHANGES_PER_PAGE)) for end in _PAGE_ENDS]
            through = min([offset, *(rows[0][0] for rows in ends if rows)])
            for statement, edge, sign in ((_CREATED, offset, 1), (_ARCHIVED, self._offset, -1)):
                for (blob,) in self._database.query(statement, (after, through, edge)):
                    if (contract := _contract(blob)) is None:
                        self.distrust()
                    else:
                        self._add(contract, contract.id, sign)

    def _recount(self, offset: int) -> Iterator[None]:
        self.sums.clear()
        self.damaged = []
        after = ""
        while ids := self._database.query(
            "SELECT contract_id FROM contracts WHERE contract_id > ? ORDER BY 1 LIMIT ?",
            (after, _PAGE),
        ):
            for row in self._database.query(_ACTIVE, (after, ids[-1][0], offset, offset)):
                self._count_row(row)
            if len(ids) < _PAGE:
                return
            after = ids[-1][0]
            yield

    def _count_row(self, row: Row) -> None:
        blob, contract_id, *_ = row
        contract = _contract(blob)
        if contract is not None and self._is_intact(contract, row):
            if row[4]:
                self._add(contract, contract.id, 1)
            return
        if len(self.damaged) < _MAX_DAMAGED:
            self.damaged.append(str(contract_id)[:80])
        if contract is not None:
            self._add(contract, f"damaged on {self._node}: {contract_id}", 1)

    def _is_intact(self, contract: Contract, row: Row) -> bool:
        _, contract_id, key_digest, is_within_ledger, holders, *readable = row
        # A host that came later holds nothing of the earlier contracts.
        original_holders = sum(
            self._topology.hosting_serial(party) == 1 and self._node in hosting.nodes
            for party in contract.stakeholders
            if (hosting := self._hostings.get(party))
        )
        return (
            (contract_id, key_digest) == (contract.id, contract.key and contract.key.digest)
            and bool(is_within_ledger and holders >= original_holders)
            and is_authentic(contract)
            and tuple(readable) == self._readable.columns(contract)
        )

    def _add(self, contract: Contract, element: str, sign: int) -> None:
        nodes: set[NodeId] = set()
        for party in contract.signatories + contract.observers:
            if hosting := self._hostings.get(party):
                nodes |= hosting.nodes
        if self._node in nodes and len(nodes) > 1:
            wide = shake_256(b"privity shared contract " + element.encode()).digest(_SUM_BYTES)
            term = sign * int.from_bytes(wide)
            for node in nodes - {self._node}:
                self.sums[node] += term


def _contract(blob: bytes) -> Contract | None:
    try:
        return _decode_contract(blob)
    except (DecodeError, TypeError, UnicodeDecodeError):
        return None
