"""Ends each period, and commits to it once every request sequenced in it is decided."""

from collections import deque
from collections.abc import Generator
from typing import Final, NamedTuple

from privity.database import Database
from privity.participant.commitments.census import Census, Hostings, state_of
from privity.participant.commitments.comparison import Comparison, counterparties
from privity.participant.store.readable import Readable
from privity.protocol.commitments import (
    Commitment,
    check_commitment,
    period_digest,
    seal_commitment,
)
from privity.protocol.crypto import Randomness
from privity.protocol.envelope import Batch, Envelope
from privity.protocol.keys import PrivateKeys
from privity.protocol.sealing import Sealer
from privity.protocol.wire import Malformed
from privity.sequencer.journal import Journal

# A node that is catching up commits only to the latest periods.
_MAX_WAITING_PERIODS: Final = 16
_ENVELOPES_PER_BATCH: Final = 256


class _Period(NamedTuple):
    end_us: int
    hostings: Hostings


class Commitments:
    """Its methods run inside the core's database transaction.

    A period ends at each multiple of the network's interval. One that ended just before a stop
    is skipped: the next commitment covers it.
    """

    def __init__(
        self,
        database: Database,
        keys: PrivateKeys,
        journal: Journal,
        readable: Readable,
        sealer: Sealer,
        randomness: Randomness,
    ) -> None:
        self._database = database
        self._keys = keys
        self._journal = journal
        self._topology = journal.topology
        self._sealer = sealer
        self._randomness = randomness
        self.census = Census(database, keys.node, self._topology, readable)
        self._comparison = Comparison(database, keys.node, journal)
        self._interval_us = self._topology.parameters.commitment_interval_us
        self.period_end_us = self._end_of_period(journal.position_us)
        # The owner may set this, to spread a long count over time.
        self.is_paused = False
        self._ended: deque[_Period] = deque(maxlen=_MAX_WAITING_PERIODS)
        self._hostings: tuple[int, Hostings] = (-1, {})
        self._counting: Generator[None, None, list[Envelope]] | None = None

    def end_period(self, time_us: int) -> None:
        """Call it before the first event that is later than `period_end_us`."""
        if self._hostings[0] != self._topology.version:
            self._hostings = self._topology.version, dict(self._topology.parties())
        self.period_end_us = self._end_of_period(time_us)
        self._ended.append(_Period(self.period_end_us - self._interval_us, self._hostings[1]))

    def has_work(self, oldest_pending_us: int | None) -> bool:
        if self._counting is not None:
            return True
        return bool(self._ended) and (
            oldest_pending_us is None or oldest_pending_us > self._ended[0].end_us
        )

    def work(self) -> list[Batch]:
        """Count one more page, given that there is work. The last one yields the commitments."""
        self._counting = self._counting or self._commit(self._ended.popleft())
        try:
            next(self._counting)
        except StopIteration as end:
            self._counting = None
            return self._batches(end.value)
        return []

    def receive(self, signed: bytes, time_us: int) -> None:
        commitment = check_commitment(signed, self._keys.node, self._topology)
        if commitment.period_end_us % self._interval_us or commitment.period_end_us >= time_us:
            raise Malformed(f"{commitment.sender} committed to a period that has not ended")
        self._comparison.add_received(commitment, signed, time_us)

    def _end_of_period(self, time_us: int) -> int:
        return -(-time_us // self._interval_us) * self._interval_us

    def _commit(self, period: _Period) -> Generator[None, None, list[Envelope]]:
        offset = self._last_offset(period.end_us)
        yield from self.census.count(offset, period.end_us, period.hostings)
        self._database.execute("UPDATE horizons SET counted_offset = ?", (offset,))
        if self.census.damaged:
            causes = [
                f"this node's own rows of contract {contract_id} have been changed or damaged"
                for contract_id in self.census.damaged
            ]
            self._journal.record_alarm(period.end_us, causes, b"")
        # Once a counterparty, always one: else the sequencer would see a relationship end.
        nodes = {each.node for each in counterparties(self._database)}.union(self.census.sums)
        envelopes = []
        for node in sorted(filter(self._topology.is_participant, nodes)):
            state, own = state_of(self.census.sums[node]), self._keys.node
            self._comparison.add_own(node, period.end_us, offset, state)
            digest = period_digest(state, period.end_us, (own, node))
            commitment = Commitment(self._topology.network_id, own, node, period.end_us, digest)
            envelopes.append(seal_commitment(commitment, self._keys, self._sealer))
        return envelopes

    def _last_offset(self, time_us: int) -> int:
        """The update itself may be pruned, but never past the offset last counted."""
        [(counted, last)] = self._database.query(
            "SELECT counted_offset, (SELECT ledger_offset FROM updates WHERE record_time_us <= ?"
            " ORDER BY record_time_us DESC LIMIT 1) FROM horizons",
            (time_us,),
        )
        return int(max(counted, last or 0))

    def _batches(self, envelopes: list[Envelope]) -> list[Batch]:
        # Any later, and a key that they are sealed for could have retired.
        parameters = self._topology.parameters
        patience_us = min(parameters.key_grace_us, parameters.sequencing_horizon_us)
        return [
            Batch(
                self._randomness(16),
                self._journal.position_us + patience_us,
                tuple(envelopes[start : start + _ENVELOPES_PER_BATCH]),
            )
            for start in range(0, len(envelopes), _ENVELOPES_PER_BATCH)
        ]
