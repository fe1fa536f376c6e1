"""Pairs this node's state of each period with the other side's commitment, whichever is first."""

from typing import Final, NamedTuple

from privity.database import Database
from privity.engine.json_values import format_timestamp
from privity.participant.commitments.census import NOTHING_SHARED
from privity.protocol.commitments import Commitment, period_digest, read_commitment
from privity.protocol.envelope import NodeId
from privity.sequencer.journal import Journal

# For so many periods one side waits for the other.
_KEPT_PERIODS: Final = 1440


class Counterparty(NamedTuple):
    """A node that has shared a contract with this one. The times are ends of periods, or 0."""

    node: NodeId
    latest_state: bytes
    agreed_state: bytes
    agreed_offset: int
    agreed_us: int
    disputed_us: int

    @property
    def is_disputed(self) -> bool:
        return self.disputed_us > self.agreed_us


def counterparties(database: Database) -> list[Counterparty]:
    return [Counterparty(*row) for row in database.query("SELECT * FROM counterparties ORDER BY 1")]


class Comparison:
    def __init__(self, database: Database, node: NodeId, journal: Journal) -> None:
        self._database = database
        self._node = node
        self._journal = journal
        self._interval_us = journal.topology.parameters.commitment_interval_us

    def add_own(self, node: NodeId, period_end_us: int, offset: int, state: bytes) -> None:
        self._meet(node)
        execute = self._database.execute
        execute("UPDATE counterparties SET latest_state = ? WHERE node = ?", (state, node))
        execute(
            "INSERT INTO commitments VALUES (?, ?, ?, ?, NULL, NULL)"
            " ON CONFLICT (node, period_end_us)"
            " DO UPDATE SET ledger_offset = excluded.ledger_offset, state = excluded.state",
            (node, period_end_us, offset, state),
        )
        self._forget(node, period_end_us - _KEPT_PERIODS * self._interval_us)
        self._compare(node, period_end_us)

    def add_received(self, commitment: Commitment, signed: bytes, time_us: int) -> None:
        """The first commitment to a period stands. A restored node may send it again."""
        node, period_end_us = commitment.sender, commitment.period_end_us
        if time_us - period_end_us > _KEPT_PERIODS * self._interval_us:
            return
        self._meet(node)
        self._database.execute(
            "INSERT INTO commitments VALUES (?, ?, NULL, NULL, ?, ?)"
            " ON CONFLICT (node, period_end_us)"
            " DO UPDATE SET received = excluded.received, received_us = excluded.received_us"
            " WHERE commitments.received IS NULL",
            (node, period_end_us, signed, time_us),
        )
        self._compare(node, period_end_us)

    def _meet(self, node: NodeId) -> None:
        self._database.execute(
            "INSERT INTO counterparties VALUES (?, ?, ?, 0, 0, 0) ON CONFLICT DO NOTHING",
            (node, NOTHING_SHARED, NOTHING_SHARED),
        )

    def _compare(self, node: NodeId, period_end_us: int) -> None:
        for offset, state, signed, received_us in self._database.query(
            "SELECT ledger_offset, state, received, received_us FROM commitments"
            " WHERE node = ? AND period_end_us = ? AND state IS NOT NULL AND received IS NOT NULL",
            (node, period_end_us),
        ):
            own = period_digest(state, period_end_us, (self._node, node))
            if read_commitment(signed).digest == own:
                self._database.execute(
                    "UPDATE counterparties SET agreed_state = ?, agreed_offset = ?, agreed_us = ?"
                    " WHERE node = ?",
                    (state, offset, period_end_us, node),
                )
            else:
                self._dispute(node, period_end_us, signed, received_us)
            self._forget(node, period_end_us)

    def _dispute(self, node: NodeId, period_end_us: int, signed: bytes, received_us: int) -> None:
        statement = "UPDATE counterparties SET disputed_us = ? WHERE node = ?"
        self._database.execute(statement, (period_end_us, node))
        start, end = map(format_timestamp, (period_end_us - self._interval_us, period_end_us))
        cause = (
            f"the commitment of {node} for the period from {start} to {end} does not match:"
            " the two nodes differ on the active contracts that they share"
        )
        self._journal.record_alarm(received_us, [cause], signed)

    def _forget(self, node: NodeId, through_us: int) -> None:
        self._database.execute(
            "DELETE FROM commitments WHERE node = ? AND period_end_us <= ?", (node, through_us)
        )
