"""Reads what a participant has published. It never writes, so a read-only database will do."""

from collections.abc import Collection, Sequence
from typing import Any, Final

from msgspec import msgpack

from privity.database import Database
from privity.engine.identifiers import ContractId, PackageId, Party
from privity.participant.records import Completion, Origin, StoredContract, Update
from privity.participant.refusals import Pruned
from privity.participant.store.contracts import COLUMNS, find_contract, stored_contract
from privity.participant.store.requests import decode_share, decode_verdict
from privity.participant.store.submissions import decode_completion
from privity.protocol.confirmations import Verdict
from privity.protocol.views import Disclosure

_UPDATES: Final = (
    "SELECT ledger_offset, update_id, share, origin FROM updates JOIN requests"
    " USING (record_time_us) WHERE ledger_offset IS NOT NULL"
)

_decode_origin = msgpack.Decoder(Origin).decode


class History:
    def __init__(self, database: Database) -> None:
        self._database = database

    def ledger_end(self) -> int:
        return int(self._database.query("SELECT ledger_offset FROM ledger_end")[0][0])

    def pruned_offset(self) -> int:
        return int(self._database.query("SELECT pruned_offset FROM horizons")[0][0])

    def check_kept(self, offset: int) -> None:
        """Call it after a read from `offset` on, since another process may prune at any time."""
        if offset < (pruned_offset := self.pruned_offset()):
            raise Pruned(offset, pruned_offset)

    def updates(
        self, after: int, through: int, limit: int, *, descending: bool = False
    ) -> list[Update]:
        rows = self._database.query(
            f"{_UPDATES} AND ledger_offset > ? AND ledger_offset <= ?"
            f" ORDER BY ledger_offset {'DESC' if descending else 'ASC'} LIMIT ?",
            (after, through, limit),
        )
        self.check_kept(after)
        return [_update(row) for row in rows]

    def update_at(self, offset: int) -> Update | None:
        rows = self._database.query(f"{_UPDATES} AND ledger_offset = ?", (offset,))
        return _update(rows[0]) if rows else None

    def update_by_id(self, update_id: str) -> Update | None:
        rows = self._database.query(f"{_UPDATES} AND update_id = ?", (update_id,))
        return _update(rows[0]) if rows else None

    def evidence(self, update_id: str) -> tuple[Sequence[Disclosure], Verdict] | None:
        """The views of an update that this node read, parents first, and their approval."""
        rows = self._database.query(
            "SELECT share, verdict FROM updates JOIN requests USING (record_time_us)"
            " WHERE update_id = ?",
            (update_id,),
        )
        return (decode_share(rows[0][0]).disclosures, decode_verdict(rows[0][1])) if rows else None

    def contract(self, contract_id: ContractId) -> StoredContract | None:
        found = find_contract(self._database, contract_id)
        # An archived contract may outstay its updates a little.
        is_pruned = (
            found and found.archived_offset and found.archived_offset <= self.pruned_offset()
        )
        return None if is_pruned else found

    def active_contracts(
        self,
        at_offset: int,
        parties: Collection[Party] | None,
        after: tuple[int, int] | None,
        limit: int,
    ) -> list[StoredContract]:
        """Those of `parties`, or of any hosted party, in order of (created offset, node id)."""
        places: set[tuple[int, int, ContractId]] = set()
        for party in [None] if parties is None else parties:
            places.update(
                map(
                    tuple,
                    self._database.query(
                        "SELECT created_offset, node_id, MIN(contract_id) FROM holdings WHERE"
                        f" {'' if party is None else 'party = ? AND'}"
                        " (created_offset, node_id) > (?, ?) AND created_offset <= ?"
                        " AND (archived_offset IS NULL OR archived_offset > ?)"
                        " GROUP BY 1, 2 ORDER BY 1, 2 LIMIT ?",
                        (
                            *(() if party is None else (party,)),
                            *(after or (0, 0)),
                            at_offset,
                            at_offset,
                            limit,
                        ),
                    ),
                )
            )
        statement = f"SELECT {COLUMNS} FROM contracts WHERE contract_id = ?"
        found = [self._database.query(statement, (id,)) for _, _, id in sorted(places)[:limit]]
        self.check_kept(at_offset)
        return [stored_contract(row) for rows in found for row in rows]

    def completions(
        self, after: int, user_id: str | None, parties: Collection[Party] | None, limit: int
    ) -> list[Completion]:
        """Those of a user on which one of `parties` acted. None stands for any."""
        found: list[Completion] = []
        start = after
        while len(found) < limit and (
            rows := self._database.query(
                "SELECT ledger_offset, completion FROM completions WHERE ledger_offset > ?"
                f" {'' if user_id is None else 'AND user_id = ?'} ORDER BY ledger_offset LIMIT ?",
                (after, limit) if user_id is None else (after, user_id, limit),
            )
        ):
            after = rows[-1][0]
            for _, blob in rows:
                completion = decode_completion(blob)
                if parties is None or any(party in parties for party in completion.origin.act_as):
                    found.append(completion)
        self.check_kept(start)
        return found[:limit]

    def package_ids(self) -> list[PackageId]:
        return [
            row[0] for row in self._database.query("SELECT package_id FROM packages ORDER BY 1")
        ]

    def package_details(self) -> list[tuple[PackageId, int, int]]:
        """Each package's id, its size in bytes, and when it was uploaded."""
        return self._database.query(
            "SELECT package_id, length(archive), known_since_us FROM packages ORDER BY 1"
        )

    def package_archive(self, package_id: PackageId) -> bytes | None:
        rows = self._database.query(
            "SELECT archive FROM packages WHERE package_id = ?", (package_id,)
        )
        return rows[0][0] if rows else None


def _update(row: Sequence[Any]) -> Update:
    offset, update_id, blob, origin = row
    share = decode_share(blob)
    return Update(
        offset,
        update_id,
        share.record_time_us,
        share.ledger_time_us,
        share.workflow_id,
        share.roots,
        origin and _decode_origin(origin),
    )
