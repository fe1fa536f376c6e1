"""A sequencer's core fed by hand, and a member that only records what it gets."""

import asyncio
import random
from collections.abc import Callable, Sequence

from privity.database import SqliteDatabase
from privity.protocol.envelope import EVERYONE, Batch, Envelope, Event
from privity.protocol.genesis import Parameters
from privity.protocol.keys import found_network
from privity.protocol.wire import decode
from privity.sequencer import submission
from privity.sequencer.core import SequencerCore
from privity.sequencer.delivery import EventGroup
from privity.sequencer.log import Record

LOG_KEY = bytes(range(32))


def batch(message_id: bytes, *levels: Sequence[str], until_us: int = 10**6, payload=b"x") -> Batch:
    envelopes = (Envelope(tuple(map(tuple, levels)), payload),) if levels else ()
    return Batch(message_id, until_us, envelopes)


def change(message_id: bytes, payload: bytes) -> Batch:
    return Batch(message_id, 10**6, (Envelope(EVERYONE, payload),))


class Rig:
    def __init__(self, **parameters) -> None:
        self.randomness = random.Random(1).randbytes
        self.genesis, self.keys = found_network(3, self.randomness, Parameters(**parameters))
        self.database = SqliteDatabase(None)
        self.core = SequencerCore(self.database, self.genesis, LOG_KEY)
        self.log: list[Record] = []
        self.holds_receipts = False

    def send(self, sender: str, *batches: Batch, at_us: int = 100, **options) -> dict[str, list]:
        bodies = submission.pack(batches, self.genesis.parameters, **options)
        signed = [
            submission.sign(body, self.genesis.network_id, self.keys[sender]) for body in bodies
        ]
        return self.append(
            self.core.seal([(sender, each) for each in signed], self.randomness), at_us
        )

    def append(self, data: bytes, at_us: int = 100) -> dict[str, list[Event]]:
        self.log.append(Record(len(self.log), at_us, data))
        events: dict[str, list[Event]] = {}
        for group in self.core.process(self.log[-1:], hold_receipts=self.holds_receipts):
            events.setdefault(group.node, []).extend(decode(group.data, EventGroup).events)
        return events

    def restart(self) -> None:
        self.core = SequencerCore(self.database, self.genesis, LOG_KEY)
        self.core.process(self.log[self.core.position.next_offset :])


def stream(core: SequencerCore, node: str) -> list[Event]:
    events: list[Event] = []
    while group := core.next_group(node, events[-1].time_us if events else 0):
        events += decode(group.data, EventGroup).events
    return events


class Recorder:
    """A `MemberCore`."""

    def __init__(self) -> None:
        self.position_us = self.stored_us = self.open_requests = 0
        self.next_deadline_us: int | None = None
        self.events: list[Event] = []
        self.queued: list[Batch] = []
        self._stepped = asyncio.Event()

    @property
    def payloads(self) -> list[bytes]:
        return [envelope.payload for event in self.events for envelope in event.envelopes]

    def resume(self) -> list[Batch]:
        return []

    def step(self, events: Sequence[Event]) -> list[Batch]:
        self.events += events
        self.position_us = self.events[-1].time_us if self.events else self.position_us
        if self.next_deadline_us is not None and self.position_us > self.next_deadline_us:
            self.next_deadline_us = None
        self._stepped.set()
        batches, self.queued = self.queued, []
        return batches

    def save(self) -> None:
        self.stored_us = self.position_us

    async def until(self, condition: Callable[[], object]) -> None:
        async with asyncio.timeout(120):
            while not condition():
                self._stepped.clear()
                await self._stepped.wait()
