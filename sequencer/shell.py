"""Drives a member's core over a link to the sequencers."""

import asyncio
import logging
import time
from collections.abc import Callable, Sequence
from typing import Final

from privity.errors import PrivityError
from privity.protocol.envelope import Batch, Event, is_topology_change
from privity.protocol.member import MemberCore
from privity.protocol.wire import Malformed
from privity.sequencer.handshake import HEARTBEAT_INTERVAL_S
from privity.sequencer.link import (
    Connection,
    Delivery,
    Link,
    SequencerUnreachable,
    WrongSequencer,
)
from privity.sequencer.tasks import run_together

_logger = logging.getLogger(__name__)

# One step takes at most about this much, so that catching up needs no more memory than load.
_BACKLOG_BYTES: Final = 4 << 20
_FIRST_RETRY_S: Final = 0.02
_LAST_RETRY_S: Final = 1.0
_TICK_RETRY_S: Final = 0.25
# Counted in beats, not in seconds, so that a long step of our own is not held against the peer.
_SILENT_BEATS: Final = 5
_OVERDUE_BEATS: Final = 5
_SPACED_FROM_REQUESTS: Final = 3
_INTERVAL_IN_STEPS: Final = 3
_PACED_FROM_REQUESTS: Final = 8
_INTERVAL_PER_REQUEST_S: Final = 0.0003
_LONGEST_INTERVAL_S: Final = 0.04


def _step_interval_s(open_requests: int, step_s: float) -> float:
    """The least time from one step to the next.

    Each step costs a commit and signatures on every node that it reaches, so under load fewer
    and larger ones carry more. The interval is a small share of what that many requests take
    anyway, and one or two requests never wait. With slow commits, steps back to back would leave
    time to take in only one submission each, and the load would never show: hence `step_s`.
    """
    if open_requests < _SPACED_FROM_REQUESTS:
        return 0.0
    paced_s = open_requests * _INTERVAL_PER_REQUEST_S * (open_requests >= _PACED_FROM_REQUESTS)
    return min(max(paced_s, _INTERVAL_IN_STEPS * step_s), _LONGEST_INTERVAL_S)


class StreamBroken(PrivityError):
    """The sequencer's events do not continue those that this node has processed."""


class Shell:
    """`run` raises what the core raises, `MemberRefused`, `WrongSequencer` or `StreamBroken`."""

    def __init__(self, core: MemberCore, link: Link) -> None:
        # Set while a sequencer is connected and what waited there has been processed.
        self.ready = asyncio.Event()
        # Told the events of each step, and the seconds that it took.
        self.on_step: Callable[[Sequence[Event], float], None] = lambda events, seconds: None
        self._core = core
        self._link = link
        self._connection: Connection | None = None
        self._has_connected = False
        self._work = asyncio.Event()
        self._room = asyncio.Event()
        self._backlog: list[Delivery] = []
        self._backlog_bytes = 0
        self._stepping: Sequence[Delivery] = ()
        self._received_us = core.position_us
        self._acknowledged_us = 0
        # The batches without a receipt, oldest first, each with the beat at which it was sent.
        self._pending: dict[bytes, tuple[Batch, int]] = {}
        self._beat = self._heard_at_beat = self._delivered_at_beat = 0
        self._clock_offset_s = 0.0
        self._tick_timer: asyncio.TimerHandle | None = None
        self._tick_for_us: int | None = None

    @property
    def sequencer(self) -> str | None:
        """The address of the sequencer in use."""
        return self._connection.name if self._connection else None

    def wake(self) -> None:
        """Have the core step soon, since local work is queued. Call it from the event loop."""
        self._work.set()

    def evidence(self, time_us: int) -> bytes | None:
        """During a step: the signed delivery that holds the event of that time."""
        for events, evidence in self._stepping:
            if events[0].time_us <= time_us <= events[-1].time_us:
                return evidence
        return None

    async def run(self) -> None:
        self._send(self._core.resume())
        try:
            await run_together(self._step_forever(), self._stay_connected())
        finally:
            self._schedule_tick(None)

    async def _step_forever(self) -> None:
        loop = asyncio.get_running_loop()
        while True:
            await self._work.wait()
            self._work.clear()
            started_s = loop.time()
            self._step()
            step_s = loop.time() - started_s
            pause_s = _step_interval_s(self._core.open_requests, step_s) - step_s
            # Also with no pause, if the core has woken us: the connection must get its turn.
            if pause_s > 0 or self._work.is_set():
                await asyncio.sleep(pause_s)

    def _step(self) -> None:
        self._stepping, self._backlog, self._backlog_bytes = self._backlog, [], 0
        self._room.set()
        events = [event for delivery in self._stepping for event in delivery.events]
        if any(map(is_topology_change, events)):
            self._link.refresh_keys()
        started_s = time.perf_counter()
        batches = self._core.step(events)
        self.on_step(events, time.perf_counter() - started_s)
        self._stepping = ()
        # A replica of this member may have sent the same batch, and its receipt be here already.
        receipts = {event.message_id for event in events if event.message_id is not None}
        for message_id in receipts:
            self._pending.pop(message_id, None)
        self._send([batch for batch in batches if batch.message_id not in receipts])
        self._schedule_tick(self._core.next_deadline_us)
        if self._connection and self._core.position_us >= self._connection.answer.reached_us:
            self.ready.set()

    def _send(self, batches: Sequence[Batch]) -> None:
        position_us = self._core.position_us
        batches = [batch for batch in batches if batch.max_sequencing_time_us > position_us]
        for batch in batches:
            self._pending[batch.message_id] = batch, self._beat
        if batches:
            self._submit(batches)

    def _submit(self, batches: Sequence[Batch] = (), *, tick: bool = False) -> None:
        if self._connection is not None:
            self._acknowledged_us = self._core.stored_us
            self._connection.submit(batches, self._acknowledged_us, tick)

    def _schedule_tick(self, deadline_us: int | None, delay_s: float = 0.0) -> None:
        if deadline_us == self._tick_for_us and not delay_s:
            return
        if self._tick_timer is not None:
            self._tick_timer.cancel()
        self._tick_for_us, self._tick_timer = deadline_us, None
        if deadline_us is not None:
            loop = asyncio.get_running_loop()
            # Kafka's times are whole milliseconds, so a tick sent sooner could fall short.
            due_s = deadline_us / 1e6 - self._clock_offset_s + 0.002 - loop.time()
            self._tick_timer = loop.call_later(max(due_s, delay_s), self._tick)

    def _tick(self) -> None:
        self._submit(tick=True)
        self._schedule_tick(self._tick_for_us, _TICK_RETRY_S)

    async def _stay_connected(self) -> None:
        delay_s, complaint, wrong = _FIRST_RETRY_S, "", 0
        while True:
            try:
                connection = await self._link.connect("follow", self._received_us)
            except SequencerUnreachable as error:
                # A node that never got through is misconfigured. One that did rides it out.
                wrong = wrong + 1 if isinstance(error, WrongSequencer) else 0
                if wrong >= len(self._link.routes) and not self._has_connected:
                    raise
                if delay_s == _LAST_RETRY_S and not complaint:
                    complaint = str(error)
                    _logger.warning("%s; trying again", error)
            else:
                started_at_beat, complaint = self._beat, ""
                await self._use(connection)
                if self._beat > started_at_beat:
                    delay_s = _FIRST_RETRY_S
            await asyncio.sleep(delay_s)
            delay_s = min(2 * delay_s, _LAST_RETRY_S)

    async def _use(self, connection: Connection) -> None:
        _logger.info("connected to the sequencer at %s", connection.name)
        self._connection, self._has_connected = connection, True
        self._heard_at_beat = self._delivered_at_beat = self._beat
        self._acknowledged_us = 0
        self._set_clock(connection.answer.clock_us)
        self._schedule_tick(None)
        self._send_again(list(self._pending))
        self.wake()
        try:
            await run_together(self._receive_forever(connection), self._watch())
        except (OSError, Malformed) as error:
            _logger.warning("lost the sequencer at %s: %s", connection.name, error)
        finally:
            self._connection = None
            self.ready.clear()
            connection.channel.close()

    def _send_again(self, message_ids: Sequence[bytes]) -> None:
        self._send([self._pending.pop(message_id)[0] for message_id in message_ids])

    def _set_clock(self, clock_us: int) -> None:
        self._clock_offset_s = clock_us / 1e6 - asyncio.get_running_loop().time()

    async def _receive_forever(self, connection: Connection) -> None:
        while True:
            received = await connection.receive()
            self._heard_at_beat = self._beat
            if isinstance(received, int):
                self._set_clock(received)
            elif events := self._continuation(received.events):
                self._delivered_at_beat = self._beat
                self._backlog.append(Delivery(events, received.evidence))
                self._backlog_bytes += len(received.evidence)
                self.wake()
            while self._backlog_bytes >= _BACKLOG_BYTES:
                self._room.clear()
                await self._room.wait()

    def _continuation(self, events: tuple[Event, ...]) -> tuple[Event, ...]:
        """The events that are new. Each must name the one before it."""
        if events and events[0].time_us <= self._received_us:
            events = tuple(event for event in events if event.time_us > self._received_us)
        for event in events:
            if event.previous_time_us != self._received_us or event.time_us <= self._received_us:
                raise StreamBroken(
                    f"the sequencer's event at {event.time_us} follows {event.previous_time_us},"
                    f" and this node's last event is at {self._received_us}:"
                    " the ordering log has been truncated or replaced"
                )
            self._received_us = event.time_us
        return events

    async def _watch(self) -> None:
        """Raises `OSError` when it is time to try another sequencer."""
        while True:
            await asyncio.sleep(HEARTBEAT_INTERVAL_S)
            self._beat += 1
            self._link.refresh_keys()
            if self._beat - self._heard_at_beat > _SILENT_BEATS:
                raise TimeoutError("it has fallen silent")
            self._chase_receipts()
            if self._core.stored_us < self._core.position_us:
                self._core.save()
            if self._acknowledged_us < self._core.stored_us:
                self._submit()

    def _chase_receipts(self) -> None:
        overdue = [
            message_id
            for message_id, (_, sent_at_beat) in self._pending.items()
            if self._beat - sent_at_beat > _OVERDUE_BEATS
        ]
        if not self._pending:
            self._delivered_at_beat = self._beat
        elif self._beat - self._delivered_at_beat > 2 * _OVERDUE_BEATS:
            raise TimeoutError("it sequences nothing")
        elif overdue and self._connection and not self._connection.channel.congested:
            self._send_again(overdue)
            # A duplicate gets no receipt, so only the passing of its time can settle it.
            self._submit(tick=True)
