"""The ordering log, and the sequencer replicas that read it."""

from collections.abc import Sequence
from typing import Final, Protocol

from privity.protocol.envelope import NodeId
from privity.protocol.genesis import Genesis
from privity.sequencer.core import SequencerCore
from privity.sequencer.log import Record
from privity.simulator.disk import Disk
from privity.simulator.world import SECOND_US, Fault, World

LOG_KEY: Final = b"the key of a simulation's log..."
# A sequencer's service checks a member's signature before its core sees the submission.
_BLANK_SIGNATURE: Final = bytes(64)


class Follower(Protocol):
    node: NodeId

    def wake(self) -> None: ...


class Log:
    def __init__(self, world: World, records: Sequence[Record]) -> None:
        self._world = world
        self.records = list(records)
        self.skew_us = 0
        self.replicas: list[Replica] = []

    def append(self, data: bytes) -> None:
        world = self._world
        if world.strikes(Fault.LOG_CLOCK_SKEW):
            self.skew_us = world.random.randrange(-3 * SECOND_US, 3 * SECOND_US)
        self.records.append(Record(len(self.records), world.now_us + self.skew_us, data))
        for replica in self.replicas:
            replica.wake()


class Replica:
    """`followers` are woken when there are events for them."""

    def __init__(self, world: World, log: Log, genesis: Genesis, image: bytes) -> None:
        self._world = world
        self._log = log
        self._genesis = genesis
        self._is_awake = False
        self.disk = Disk(image)
        self.core = SequencerCore(self.disk, genesis, LOG_KEY)
        self.followers: list[Follower] = []
        log.replicas.append(self)

    def accept(self, sender: NodeId, body: bytes) -> None:
        world = self._world
        data = self.core.seal([(sender, _BLANK_SIGNATURE + body)], world.random.randbytes)
        self._log.append(data)
        if world.strikes(Fault.REPEAT):
            world.after(world.outage_us(), lambda: self._log.append(data))

    def wake(self) -> None:
        """A replica that nobody follows falls behind, and catches up when somebody does."""
        if self.followers and not self._is_awake:
            self._is_awake = True
            self._world.after(self._world.latency_us(), self._read)

    def prune(self) -> bool:
        """False if every member's events are still needed."""
        self.core.save()
        target, _ = self.core.prunable(self.core.position.time_us)
        if target.next_offset <= self.core.store.first_checkpoint().next_offset:
            return False
        while self.core.store.prune_towards(target):
            pass
        return True

    def _read(self) -> None:
        self._is_awake = False
        if self._world.strikes(Fault.SEQUENCER_CRASH):
            self.core = SequencerCore(self.disk, self._genesis, LOG_KEY)
        groups = self.core.process(self._log.records[self.core.position.next_offset :])
        if self._world.random.random() < 0.1:
            self.core.save()
        served = {group.node for group in groups}
        for follower in self.followers:
            if follower.node in served:
                follower.wake()
