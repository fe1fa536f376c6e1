"""The sequencer's deterministic core: records of the log in, each member's events out."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Final

from privity.database import Database
from privity.protocol.crypto import Randomness
from privity.protocol.envelope import EVERYONE, Envelope, Event, NodeId
from privity.protocol.genesis import MEDIATOR, SEQUENCER, Genesis
from privity.protocol.wire import encode
from privity.sequencer.delivery import EventGroup
from privity.sequencer.log import Record
from privity.sequencer.ordering import Ordering, Position, Sequenced
from privity.sequencer.sealing import Entry, seal
from privity.sequencer.store import Group, SequencerStore, Unsaved

# A group of events is cut after the event that takes it past this size.
GROUP_BYTES: Final = 1 << 20
# These bound the memory in use, and the replay after a crash.
_SAVE_AFTER_BYTES: Final = 2 << 20
_SAVE_AFTER_RECORDS: Final = 1000


class SequencerCore:
    """After any exception the core is stale: build a new one on the same database."""

    def __init__(self, database: Database, genesis: Genesis, log_key: bytes) -> None:
        self.store = SequencerStore(database, genesis.network_id)
        self._ordering = Ordering(genesis, log_key, self.store.checkpoint())
        self.topology = self._ordering.topology
        self.acknowledged_us = self._ordering.acknowledged_us
        self.last_event_us: dict[NodeId, int] = {}
        # For each of the sequencer's signing keys, the rotation that vouches for it.
        self.certificates = {genesis.identity(SEQUENCER).signing_key: b""}
        self.batch_count = self.refusal_count = 0
        self._log_key = log_key
        self._unsaved = Unsaved()
        self._outbox: defaultdict[NodeId, list[Event]] = defaultdict(list)
        # The nodes of the outbox that have more than receipts that can be held, in order.
        self._awaiting: dict[NodeId, None] = {}
        self._restore()
        self.readers = self._current_readers()

    def _restore(self) -> None:
        for time_us, payload in self.store.topology_changes():
            self.topology.replay(payload, time_us)
            self._note_certificate(payload)
        self.topology.advance(self.position.time_us)
        for node, last_event_us, acknowledged_us in self.store.members():
            self.last_event_us[node] = last_event_us
            self.acknowledged_us[node] = acknowledged_us
        for node, ids in self.store.used_ids():
            self._ordering.used_ids[node].restore(ids, self.position.time_us)

    @property
    def position(self) -> Position:
        return self._ordering.position

    def seal(self, submissions: Sequence[tuple[NodeId, bytes]], randomness: Randomness) -> bytes:
        """The record that carries these submissions. The caller has checked their signatures."""
        entry = Entry(self.position.next_offset, self.position.history_hash, tuple(submissions))
        return seal(entry, self.topology.network_id, self._log_key, randomness)

    def process(self, records: Sequence[Record], *, hold_receipts: bool = False) -> list[Group]:
        """Read the next records of the log. Deliver what is returned, in order.

        A delivery costs a signature and a wake-up, and nobody waits for the receipt of a vote or
        a verdict. Such receipts can be held until their member's next other event, or `release`.
        """
        for record in records:
            for batch in self._ordering.read(record):
                self._distribute(batch)
        self._unsaved.records += len(records)
        return self._take_groups(list(self._awaiting if hold_receipts else self._outbox))

    def release(self) -> list[Group]:
        """The receipts that are held. Deliver them before `save`."""
        return self._take_groups(list(self._outbox))

    def _take_groups(self, nodes: Sequence[NodeId]) -> list[Group]:
        groups = [group for node in nodes for group in _cut(node, self._outbox.pop(node))]
        self._awaiting.clear()
        self._unsaved.groups += groups
        self._unsaved.size += sum([len(group.data) for group in groups])
        return groups

    @property
    def should_save(self) -> bool:
        unsaved = self._unsaved
        return unsaved.size >= _SAVE_AFTER_BYTES or unsaved.records >= _SAVE_AFTER_RECORDS

    def save(self) -> None:
        if self._outbox:
            raise RuntimeError("a checkpoint would pass the receipts that are held")
        if self._unsaved.records:
            self.store.save(self._unsaved, self._ordering, self.last_event_us)
            self._unsaved = Unsaved()

    def next_group(self, node: NodeId, after_us: int) -> Group | None:
        """The first group of `node` that has an event later than `after_us`."""
        if after_us >= self.last_event_us.get(node, 0):
            return None
        own = (group for group in self._unsaved.groups if group.node == node)
        unsaved = (group for group in own if group.last_time_us > after_us)
        return self.store.next_group(node, after_us) or next(unsaved, None)

    def unread(self, node: NodeId) -> Group | None:
        """The first group that `node` has not acknowledged."""
        return self.next_group(node, self.acknowledged_us.get(node, 0))

    def topology_history(self, node: NodeId) -> Iterator[Group]:
        """Every topology change so far, as a chain of events of its own."""
        return _cut(node, self._topology_events())

    def prunable(self, up_to_us: int) -> tuple[Position, NodeId | None]:
        """The last checkpoint up to a time that no member needs, and who holds it back."""
        limit_us, laggard = up_to_us, None
        for node in sorted(self.readers):
            # A checkpoint never falls inside a group, so this spares the whole group.
            unread = self.unread(node)
            if unread is not None and unread.last_time_us <= limit_us:
                limit_us, laggard = unread.last_time_us - 1, node
        return self.store.checkpoint(limit_us), laggard

    def _distribute(self, batch: Sequenced) -> None:
        self.batch_count += 1
        self.refusal_count += batch.refusal is not None
        shares: dict[NodeId, list[Envelope]] = {batch.sender: []}
        if (change := batch.topology_change) is not None:
            self._change_topology(batch.time_us, change)
            shares.update((node, [*batch.envelopes]) for node in sorted(self.readers))
        else:
            for envelope in batch.envelopes:
                self._share(envelope, shares)
        is_awaited = change is not None or not batch.envelopes
        for node, envelopes in shares.items():
            if envelopes or is_awaited:
                self._awaiting[node] = None
            receipt = (batch.message_id, batch.refusal) if node == batch.sender else (None, None)
            previous_us = self.last_event_us.get(node, 0)
            self._outbox[node].append(Event(batch.time_us, previous_us, tuple(envelopes), *receipt))
            self.last_event_us[node] = batch.time_us

    def _share(self, envelope: Envelope, shares: dict[NodeId, list[Envelope]]) -> None:
        served: set[NodeId] = set()
        for depth, level in enumerate(envelope.recipients):
            shown = None if depth else envelope
            for node in level:
                if node in self.readers and node not in served:
                    served.add(node)
                    shown = shown or Envelope(envelope.recipients[depth:], envelope.payload)
                    shares.setdefault(node, []).append(shown)

    def _change_topology(self, time_us: int, payload: bytes) -> None:
        readers = self._current_readers()
        for newcomer in readers - self.readers:
            if history := list(self._topology_events()):
                self._outbox[newcomer] += history
                self.last_event_us[newcomer] = history[-1].time_us
        self.readers = readers
        self._unsaved.topology_changes.append((time_us, payload))
        self._note_certificate(payload)

    def _current_readers(self) -> frozenset[NodeId]:
        """The members that follow a stream. The others get only receipts."""
        return frozenset((MEDIATOR, *self.topology.participants()))

    def _note_certificate(self, payload: bytes) -> None:
        self.certificates.setdefault(self.topology.signing_keys(SEQUENCER)[0], payload)

    def _topology_events(self) -> Iterator[Event]:
        previous_us = 0
        changes = itertools.chain(self.store.topology_changes(), self._unsaved.topology_changes)
        for time_us, payload in changes:
            yield Event(time_us, previous_us, (Envelope(EVERYONE, payload),))
            previous_us = time_us


def _size(envelope: Envelope) -> int:
    """Addresses count too: empty envelopes must not pile up in a group that none can decode."""
    return len(envelope.payload) + 16 * sum(map(len, envelope.recipients))


def _cut(node: NodeId, events: Iterable[Event]) -> Iterator[Group]:
    run: list[Event] = []
    size = 0
    for event in events:
        run.append(event)
        size += 64 + len(event.message_id or b"") + sum(map(_size, event.envelopes))
        if size >= GROUP_BYTES:
            yield Group(node, event.time_us, encode(EventGroup(tuple(run))))
            run, size = [], 0
    if run:
        yield Group(node, run[-1].time_us, encode(EventGroup(tuple(run))))
