"""The sequencer's asyncio shell: appends submissions to the log, and serves what it reads."""

import asyncio
import logging
import os
import time
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from typing import Final

from privity.protocol.crypto import Randomness
from privity.protocol.envelope import NodeId
from privity.protocol.keys import PrivateKeys
from privity.sequencer.core import SequencerCore
from privity.sequencer.embedded_log import wall_clock_us
from privity.sequencer.feed import Feed
from privity.sequencer.handshake import HEARTBEAT_INTERVAL_S, MemberStatus
from privity.sequencer.limits import Allowance, MemberLimits
from privity.sequencer.log import LogBroken, LogUnavailable, OrderingLog
from privity.sequencer.ordering import record_hash
from privity.sequencer.store import Group
from privity.sequencer.tasks import run_together

_logger = logging.getLogger(__name__)

# A record takes no further submission once it has this size.
RECORD_BYTES: Final = 1 << 20
# A member with this much waiting for the log is not read from, so it cannot crowd out others.
_WAITING_BYTES: Final = 1 << 20
_RETRY_S: Final = 0.5


class Sequencer:
    """Call `open`, then `run`, and hand each connection to a `Sessions`."""

    def __init__(
        self,
        core: SequencerCore,
        log: OrderingLog,
        keys: PrivateKeys,
        *,
        limits: MemberLimits | None = None,
        randomness: Randomness = os.urandom,
        clock_us: Callable[[], int] = wall_clock_us,
        refresh_keys: Callable[[], None] = lambda: None,
    ) -> None:
        self.core = core
        self.keys = keys
        self.limits = limits or MemberLimits()
        self.randomness = randomness
        self.feeds: defaultdict[NodeId, list[Feed]] = defaultdict(list)
        self.allowances: defaultdict[NodeId, Allowance] = defaultdict(
            lambda: Allowance(self.limits)
        )
        self.handshakes = 0
        self.is_running = False
        self.log_is_available = True
        # Told the size of each record appended, and the seconds that it took.
        self.on_append: Callable[[int, float], None] = lambda size, seconds: None
        self._log = log
        self._clock_us = clock_us
        self._refresh_keys = refresh_keys
        self._waiting: deque[tuple[NodeId, bytes]] = deque()
        self._waiting_bytes: defaultdict[NodeId, int] = defaultdict(int)
        self._submitted = asyncio.Event()
        self._appended = asyncio.Event()
        self._processed = asyncio.Event()
        self._asking = asyncio.Lock()
        self._questions_asked = self._question_answered = self._known_end = 0
        self._pruning = asyncio.Lock()
        self._pruned_to_offset = 0

    @property
    def now_us(self) -> int:
        return max(self._clock_us(), self.core.position.time_us)

    async def open(self) -> None:
        """Check that the log is the one read so far, and read to its end."""
        position = self.core.position
        await self._log.open(create=position.next_offset == 0)
        first, end = await self._log.bounds()
        if first > position.next_offset:
            raise LogBroken(
                f"the ordering log starts at offset {first}, and this sequencer has read only up"
                f" to {position.next_offset}: copy the database of a sequencer that is up to date"
            )
        if end < position.next_offset or not await self._last_record_is_unchanged(first):
            raise LogBroken(
                f"the ordering log no longer holds the {position.next_offset} records that this"
                " sequencer has read: it has been truncated or replaced"
            )
        while self.core.position.next_offset < end:
            await self._read()

    async def _last_record_is_unchanged(self, first_offset: int) -> bool:
        position = self.core.position
        if position.next_offset == first_offset:
            return True
        records = await self._log.read(position.next_offset - 1)
        return record_hash(records[0]) == position.last_record_hash

    async def run(self) -> None:
        self.is_running = True
        try:
            await run_together(self._read_forever(), self._append_forever(), self._beat())
        except asyncio.CancelledError:
            self._save()
            raise
        finally:
            self.is_running = False
            self._disconnect_all()

    async def submit(self, sender: NodeId, submission: bytes) -> None:
        """Queue a submission whose signature is checked, and wait until `sender` may go on."""
        self._waiting.append((sender, submission))
        self._waiting_bytes[sender] += len(submission)
        self._submitted.set()
        while self._waiting_bytes[sender] >= _WAITING_BYTES:
            self._appended.clear()
            await self._appended.wait()

    async def catch_up(self) -> None:
        """Wait until all that is in the log now has been read. Another replica may be ahead."""
        # All who wait share the next question to the log, since strangers can cause one.
        asked_before = self._questions_asked
        async with self._asking:
            if self._question_answered <= asked_before:
                self._questions_asked += 1
                _, self._known_end = await self._log.bounds()
                self._question_answered = self._questions_asked
        end = self._known_end
        while self.core.position.next_offset < end:
            self._processed.clear()
            await self._processed.wait()

    def status(self, asker: NodeId) -> tuple[MemberStatus, ...]:
        """A participant or the mediator is told only of itself."""
        readers = self.core.readers
        return tuple(map(self._member_status, [asker] if asker in readers else sorted(readers)))

    def _member_status(self, node: NodeId) -> MemberStatus:
        unread = self.core.unread(node)
        lag_us = self.now_us - unread.last_time_us if unread else 0
        return MemberStatus(node, sum(feed.follows for feed in self.feeds.get(node, ())), lag_us)

    async def prune(self, up_to_us: int) -> tuple[int, NodeId | None]:
        """Returns the time reached, and the member that kept it from going further."""
        async with self._pruning:
            self._save()
            checkpoint, laggard = self.core.prunable(up_to_us)
            if checkpoint.next_offset > self._pruned_to_offset:
                # In small steps, so that sequencing goes on meanwhile.
                while self.core.store.prune_towards(checkpoint):
                    await asyncio.sleep(0)
                # The last record read stays, to be compared at the next start.
                await self._log.prune(checkpoint.next_offset - 1)
                self._pruned_to_offset = checkpoint.next_offset
        return checkpoint.time_us, laggard

    async def _read_forever(self) -> None:
        while True:
            try:
                await self._read()
            except LogUnavailable as error:
                _logger.warning("%s; trying again", error)
                await asyncio.sleep(_RETRY_S)

    async def _read(self) -> None:
        core = self.core
        records = await self._log.read(core.position.next_offset)
        self._deliver(core.process(records, hold_receipts=True))
        self._processed.set()
        if core.should_save:
            self._save()

    def _deliver(self, groups: Sequence[Group]) -> None:
        for group in groups:
            for feed in self.feeds.get(group.node, ()):
                feed.offer(group)

    def release_receipts(self) -> None:
        self._deliver(self.core.release())

    def _save(self) -> None:
        self.release_receipts()
        self.core.save()

    async def _append_forever(self) -> None:
        while True:
            await self._submitted.wait()
            self._submitted.clear()
            while self._waiting:
                await self._append(self._take_waiting())
                # Lets the reader deliver this record before the next one blocks on the disk.
                await asyncio.sleep(0)

    def _take_waiting(self) -> list[tuple[NodeId, bytes]]:
        taken, size = [], 0
        while self._waiting and size < RECORD_BYTES:
            sender, submission = self._waiting.popleft()
            taken.append((sender, submission))
            size += len(submission)
            self._waiting_bytes[sender] -= len(submission)
        self._appended.set()
        return taken

    async def _append(self, submissions: list[tuple[NodeId, bytes]]) -> None:
        record = self.core.seal(submissions, self.randomness)
        started_s = time.perf_counter()
        while True:
            try:
                await self._log.append(record)
            except LogUnavailable as error:
                # The failed attempt may land too. Its batches are then dropped as duplicates.
                if self.log_is_available:
                    _logger.warning("%s; trying again", error)
                self.log_is_available = False
                await asyncio.sleep(_RETRY_S)
            else:
                if not self.log_is_available:
                    _logger.info("the ordering log is back")
                self.log_is_available = True
                self.on_append(len(record), time.perf_counter() - started_s)
                return

    async def _beat(self) -> None:
        """Members leave a sequencer that falls silent, so one without a log sends nothing."""
        signing = self.keys.signing.public
        while True:
            await asyncio.sleep(HEARTBEAT_INTERVAL_S)
            self.release_receipts()
            self._refresh_keys()
            if self.keys.signing.public != signing:
                signing = self.keys.signing.public
                self._disconnect_all()
            for node, feeds in self.feeds.items():
                for feed in feeds:
                    if not self.core.topology.is_member(node):
                        feed.channel.close()
                    elif self.log_is_available:
                        feed.beat(self.now_us)

    def _disconnect_all(self) -> None:
        for feeds in self.feeds.values():
            for feed in feeds:
                feed.channel.close()
