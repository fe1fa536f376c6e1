"""A participant's share of each request, from its validation to its publication."""

from collections.abc import Iterator

from msgspec import Struct, msgpack

from privity.database import Database
from privity.engine.identifiers import ContractId
from privity.engine.transaction import Node
from privity.participant.records import Origin
from privity.protocol.confirmations import Verdict, Vote
from privity.protocol.reasons import Reason
from privity.protocol.views import Disclosure


class Share(Struct, frozen=True, array_like=True):
    """What this participant made of a request. It is stored before the vote is sent.

    `roots` is what commits here if the request is approved, and `disclosures` ties each view of
    it to the root hash. `view_count` is how many views came, valid or not.
    """

    record_time_us: int
    root_hash: bytes
    ledger_time_us: int
    workflow_id: str
    roots: tuple[Node, ...]
    disclosures: tuple[Disclosure, ...]
    locks: tuple[ContractId, ...]
    objection: Reason | None
    vote: Vote
    view_count: int


decode_share = msgpack.Decoder(Share).decode
decode_verdict = msgpack.Decoder(Verdict).decode


def update_id(root_hash: bytes) -> str:
    return root_hash.hex()


class RequestStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def unpublished(self) -> Iterator[tuple[Share, Verdict | None]]:
        """Oldest first, each with its approval if it has one."""
        last = self._database.query(
            "SELECT record_time_us FROM updates WHERE ledger_offset IS NOT NULL"
            " ORDER BY ledger_offset DESC LIMIT 1"
        )
        for share, verdict in self._database.query(
            "SELECT share, verdict FROM requests LEFT JOIN updates USING (record_time_us)"
            " WHERE requests.record_time_us > ? ORDER BY requests.record_time_us",
            (last[0][0] if last else 0,),
        ):
            yield decode_share(share), verdict and decode_verdict(verdict)

    def add(self, share: Share) -> None:
        row = (share.record_time_us, msgpack.encode(share))
        self._database.execute("INSERT INTO requests VALUES (?, ?)", row)

    def discard(self, record_time_us: int) -> None:
        for table in ("requests", "updates"):
            statement = f"DELETE FROM {table} WHERE record_time_us = ?"
            self._database.execute(statement, (record_time_us,))

    def approve(
        self, verdict: Verdict, offset: int | None = None, origin: Origin | None = None
    ) -> None:
        """With an `offset`, the request is published too."""
        self._database.execute(
            "INSERT INTO updates VALUES (?, ?, ?, ?, ?) ON CONFLICT (record_time_us)"
            " DO UPDATE SET ledger_offset = excluded.ledger_offset, origin = excluded.origin",
            (
                verdict.decision.record_time_us,
                offset,
                update_id(verdict.decision.root_hash),
                msgpack.encode(verdict),
                origin and msgpack.encode(origin),
            ),
        )
