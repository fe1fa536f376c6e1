"""Drives a member's core as its shell does, and lets faults strike between any two steps."""

from collections.abc import Sequence
from functools import partial
from typing import Final, Generic, TypeVar

from privity.database import DatabaseError
from privity.mediator.core import MediatorCore
from privity.participant.core import ParticipantCore
from privity.protocol import wire
from privity.protocol.crypto import SigningKey
from privity.protocol.envelope import Batch, Event
from privity.protocol.genesis import Genesis
from privity.protocol.keys import PrivateKeys
from privity.sequencer.delivery import EventGroup, sign_delivery
from privity.sequencer.store import Group
from privity.sequencer.submission import pack
from privity.simulator.disk import Crash, Disk
from privity.simulator.sequencing import Log
from privity.simulator.world import SECOND_US, Fault, Violation, World

_RETRY_US: Final = 5 * SECOND_US
# Stands for the shell's heartbeat.
_SAVES_PER_STEP: Final = 0.2

Core = TypeVar("Core", ParticipantCore, MediatorCore)


class Member(Generic[Core]):
    core: Core

    def __init__(
        self,
        world: World,
        log: Log,
        genesis: Genesis,
        keys: PrivateKeys,
        sequencer_key: SigningKey,
        image: bytes,
    ) -> None:
        self.world = world
        self.genesis = genesis
        self.keys = keys
        self.node = keys.node
        self.disk = Disk(image)
        self.is_up = False
        self._log = log
        self._sequencer_key = sequencer_key
        self._replica = log.replicas[0]
        self._replica.followers.append(self)
        self._groups: list[Group] = []
        self._pending: dict[bytes, Batch] = {}
        self._is_awake = False
        self._cut_until_us = 0
        self._alarm_clock_us: int | None = None

    def start(self) -> None:
        self.disk.recover()
        self.core = self._build()
        self.core.journal.signed_delivery = self._evidence
        self.is_up = True
        self._replica.wake()
        self.send(self.core.resume())
        self.wake()

    def stop(self) -> None:
        self.is_up = False
        self._pending.clear()
        self.disk.recover()

    def wake(self) -> None:
        if not self._is_awake:
            self._is_awake = True
            cut_us = max(0, self._cut_until_us - self.world.now_us)
            self.world.after(cut_us + self.world.latency_us(), self._work)

    def send(self, batches: Sequence[Batch]) -> None:
        position_us = self.core.position_us
        if timely := [each for each in batches if each.max_sequencing_time_us > position_us]:
            self._pending.update((batch.message_id, batch) for batch in timely)
            self._submit(timely)
        self._set_alarm_clock()

    def _build(self) -> Core:
        raise NotImplementedError

    def _stepped(self) -> None:
        """The step is durable."""

    def _answer(self) -> None:
        """Tell clients what the step has settled."""

    def _work(self) -> None:
        self._is_awake = False
        if not self.is_up:
            return
        try:
            self._step(self._receive())
        except Crash:
            if self.disk.crashes_at_commit:
                self.world.counts[Fault.CRASH_BEFORE_COMMIT] += 1
            self._crash()
        except DatabaseError as error:
            if not self.disk.is_full or "full" not in str(error):
                raise
            self.world.counts[Fault.FULL_DISK] += 1
            self._crash()

    def _crash(self) -> None:
        self.stop()
        self.world.after(self.world.outage_us(), self.start)

    def _step(self, events: Sequence[Event]) -> None:
        world = self.world
        if world.looms(Fault.FULL_DISK):
            self.disk.fill()
        self.disk.crashes_at_commit = world.looms(Fault.CRASH_BEFORE_COMMIT)
        batches = self.core.step(events)
        if world.random.random() < _SAVES_PER_STEP:
            self.core.save()
        self.disk.mend()
        self._stepped()
        if world.strikes(Fault.CRASH_BEFORE_ANSWER):
            raise Crash
        self._answer()
        for event in events:
            self._pending.pop(event.message_id or b"", None)
        if batches and world.strikes(Fault.CRASH_BEFORE_SEND):
            self.send(batches[: world.random.randrange(len(batches))])
            raise Crash
        self.send(batches)
        if world.strikes(Fault.CRASH_AFTER_SEND):
            raise Crash

    def _receive(self) -> list[Event]:
        world = self.world
        if world.strikes(Fault.SWITCH):
            self._switch()
        if world.strikes(Fault.PARTITION):
            self._cut_until_us = world.now_us + world.outage_us()
        events: list[Event] = []
        self._groups = []
        position_us = self.core.position_us
        while group := self._replica.core.next_group(self.node, position_us):
            if self._cut_until_us > world.now_us or world.strikes(Fault.LOST_DELIVERY):
                self.wake()
                break
            self._groups.append(group)
            for event in wire.decode(group.data, EventGroup).events:
                if event.time_us > position_us:
                    if event.previous_time_us != position_us:
                        raise Violation("agreement", f"the stream of {self.node} has a gap")
                    position_us = event.time_us
                    events.append(event)
        return events

    def _switch(self) -> None:
        self._replica.followers.remove(self)
        self._replica = next(each for each in self._log.replicas if each is not self._replica)
        self._replica.followers.append(self)
        self._replica.wake()
        self.send(list(self._pending.values()))

    def _evidence(self, time_us: int) -> bytes:
        group = next(each for each in self._groups if each.last_time_us >= time_us)
        network_id = self.core.topology.network_id
        return sign_delivery(group.data, network_id, self.node, self._sequencer_key)

    def _submit(self, batches: Sequence[Batch], *, tick: bool = False) -> None:
        world, stored_us = self.world, self.core.stored_us
        for body in pack(batches, self.genesis.parameters, acknowledged_us=stored_us, tick=tick):
            if self._cut_until_us <= world.now_us and not world.strikes(Fault.LOST_SUBMISSION):
                world.after(world.latency_us(), partial(self._replica.accept, self.node, body))

    def _set_alarm_clock(self) -> None:
        """For when a receipt is overdue, or a deadline of the core has passed."""
        now_us, deadline_us = self.world.now_us, self.core.next_deadline_us
        if self._pending:
            due_us = now_us + _RETRY_US
        elif deadline_us is not None:
            due_us = max(deadline_us - self._log.skew_us + 1, now_us + _RETRY_US)
        else:
            self._alarm_clock_us = None
            return
        if self._alarm_clock_us is None or due_us < self._alarm_clock_us:
            self._alarm_clock_us = due_us
            self.world.after(due_us - now_us, partial(self._chase, due_us))

    def _chase(self, due_us: int) -> None:
        if due_us != self._alarm_clock_us:
            return
        self._alarm_clock_us = None
        if self.is_up and self._replica.core.topology.is_member(self.node):
            position_us = self.core.position_us
            self._pending = {
                message_id: batch
                for message_id, batch in self._pending.items()
                if batch.max_sequencing_time_us > position_us
            }
            self._submit(list(self._pending.values()), tick=True)
            self._set_alarm_clock()


class MediatorMember(Member[MediatorCore]):
    def _build(self) -> MediatorCore:
        return MediatorCore(self.disk, self.genesis, self.keys, self.world.random.randbytes)
