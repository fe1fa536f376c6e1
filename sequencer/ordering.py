"""What the log means: which batches count, and at what time. A pure function of its records."""

import logging
from collections import defaultdict, deque
from collections.abc import Iterator
from typing import Final, NamedTuple

from privity.protocol.crypto import digest
from privity.protocol.envelope import EVERYONE, Envelope, NodeId
from privity.protocol.genesis import Genesis
from privity.protocol.topology import Topology
from privity.protocol.wire import Malformed
from privity.sequencer.duplicates import UsedIds
from privity.sequencer.log import LogBroken, Record
from privity.sequencer.sealing import Entry, unseal
from privity.sequencer.submission import BatchOutline, unpack

_logger = logging.getLogger(__name__)

# A writer that lags by more records than this has its citation go unchecked.
_REMEMBERED_HASHES: Final = 1024
# Every member parses and keeps each change. This is room for thousands of package ids.
MAX_CHANGE_BYTES: Final = 256 << 10


class Sequenced(NamedTuple):
    """A batch at its time. A tick has no `message_id`, and a refused batch no envelopes."""

    time_us: int
    sender: NodeId
    message_id: bytes | None
    envelopes: tuple[Envelope, ...] = ()
    refusal: str | None = None

    @property
    def topology_change(self) -> bytes | None:
        if self.envelopes and self.envelopes[0].recipients == EVERYONE:
            return self.envelopes[0].payload
        return None


class Position(NamedTuple):
    """How much of the log has been read."""

    next_offset: int = 0
    time_us: int = 0
    history_hash: bytes = b""
    # Lets a restart check, by one read, that the log is still the same.
    last_record_hash: bytes = b""


def record_hash(record: Record) -> bytes:
    # The ends of a sealed record are its nonce and authenticator, which stand for the whole.
    ends = record.data[:32] + record.data[-32:]
    return digest(b"log record", b"%d %d " % (record.offset, record.append_time_us) + ends)


class Ordering:
    def __init__(self, genesis: Genesis, log_key: bytes, position: Position | None = None) -> None:
        self.topology = Topology(genesis)
        self.position = position or Position()
        self.used_ids: defaultdict[NodeId, UsedIds] = defaultdict(UsedIds)
        self.acknowledged_us: dict[NodeId, int] = {}
        self._log_key = log_key
        self._time_us = self.position.time_us
        self._history = deque(
            [(self.position.next_offset, self.position.history_hash)], maxlen=_REMEMBERED_HASHES
        )

    def read(self, record: Record) -> Iterator[Sequenced]:
        """The batches of the next record. `topology` is up to date with each as it is yielded."""
        try:
            entry = unseal(record.data, self.topology.network_id, self._log_key)
        except Malformed:
            _logger.warning("skipped record %d, which no sequencer wrote", record.offset)
        else:
            self._check_citation(entry, record.offset)
            for sender, submission in entry.submissions:
                if self.topology.is_member(sender):
                    yield from self._submission(sender, submission, record.append_time_us)
        own_hash = record_hash(record)
        history_hash = digest(b"log history", self.position.history_hash + own_hash)
        self.position = Position(record.offset + 1, self._time_us, history_hash, own_hash)
        self._history.append((record.offset + 1, history_hash))

    def _check_citation(self, entry: Entry, offset: int) -> None:
        known = (known for cited, known in reversed(self._history) if cited == entry.cited_offset)
        if entry.cited_offset > offset or next(known, entry.cited_hash) != entry.cited_hash:
            raise LogBroken(
                f"record {offset} of the ordering log was written on another history than the one"
                " read so far: the log has been truncated or replaced"
            )

    def _submission(self, sender: NodeId, data: bytes, append_us: int) -> Iterator[Sequenced]:
        try:
            outline, contents = unpack(data)
        except Malformed as error:
            yield Sequenced(self._next_time(append_us), sender, None, refusal=str(error))
            return
        acknowledged_us = min(outline.acknowledged_us, self._time_us)
        self.acknowledged_us[sender] = max(self.acknowledged_us.get(sender, 0), acknowledged_us)
        for batch, envelopes in zip(outline.batches, contents, strict=True):
            time_us = self._next_time(append_us)
            if self._is_new(sender, batch, time_us):
                refusal = self._judge(batch, envelopes, time_us)
                yield Sequenced(
                    time_us, sender, batch.message_id, () if refusal else envelopes, refusal
                )
        if outline.tick:
            yield Sequenced(self._next_time(append_us), sender, None)

    def _next_time(self, append_time_us: int) -> int:
        self._time_us = max(self._time_us + 1, append_time_us)
        self.topology.advance(self._time_us)
        return self._time_us

    def _is_new(self, sender: NodeId, batch: BatchOutline, time_us: int) -> bool:
        """A late or repeated batch gets no receipt: an earlier copy may have been sequenced."""
        parameters = self.topology.parameters
        expiry_us = min(
            batch.max_sequencing_time_us, time_us + 2 * parameters.sequencing_horizon_us
        )
        return time_us <= expiry_us and self.used_ids[sender].claim(
            batch.message_id, time_us, expiry_us, parameters.max_open_batches
        )

    def _judge(
        self, batch: BatchOutline, envelopes: tuple[Envelope, ...], time_us: int
    ) -> str | None:
        """The reason to refuse a batch, if there is one. Applies a valid topology change."""
        limits = self.topology.parameters
        if batch.max_sequencing_time_us > time_us + limits.sequencing_horizon_us:
            return "the maximum sequencing time is too far ahead: check the sender's clock"
        if batch.topology_time_us is not None and self.topology.hosts_changed_between(
            batch.topology_time_us, time_us - limits.confirmation_timeout_us
        ):
            return "its sender lagged, and had missed a change of some party's hosts"
        if batch.envelopes is None:
            return f"the batch is too large: the limit is {limits.max_batch_bytes} bytes"
        if len(envelopes) > limits.max_envelopes:
            return f"the batch has more than {limits.max_envelopes} envelopes"
        addressing = [envelope.recipients for envelope in envelopes]
        levels = [level for recipients in addressing for level in recipients]
        if sum(map(len, levels)) > limits.max_recipients:
            return f"the batch has more than {limits.max_recipients} recipients"
        if not all(addressing) or not all(levels):
            return "an envelope has an empty list of recipients"
        if not any("*" in level for level in levels):
            return None
        if addressing != [EVERYONE]:
            return "only a topology change goes to everyone, alone in its batch"
        if len(envelopes[0].payload) > MAX_CHANGE_BYTES:
            return f"a topology change has at most {MAX_CHANGE_BYTES} bytes"
        try:
            self.topology.apply(envelopes[0].payload, time_us)
        except Malformed as error:
            return str(error)
        return None
