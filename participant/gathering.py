"""Decides when commands are prepared, so that under load they travel in groups.

Each group costs signatures and commits on every node that it reaches, whatever its size. A group
leaves once it holds half of all that is under way, so two groups keep every stage busy. A lone
command never waits.
"""

import asyncio
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Final

# The node answers nobody while it prepares a group.
MAX_GROUP: Final = 128
# For when too few follow.
_PATIENCE_PER_COMMAND_S: Final = 0.001
_LONGEST_PATIENCE_S: Final = 0.1
_TICK_S: Final = 0.001
_COMMANDS_PER_IDLE_TICK: Final = 16
_MAX_IDLE_TICKS: Final = 32
# For when the node has other work without end.
_INTAKE_PER_COMMAND_S: Final = 0.008
_LONGEST_INTAKE_S: Final = 2.0


class Gathering:
    """`sent` tells how many commands have left, and have no outcome yet."""

    def __init__(self, sent: Callable[[], int]) -> None:
        # Counts a command until it has gone on, which is later than when its group leaves.
        self.waiting = 0
        self._sent = sent
        self._queue: deque[asyncio.Future[None]] = deque()
        self._filled = asyncio.Event()
        self._usher: asyncio.Task[None] | None = None

    async def join(self) -> None:
        """Returns when the caller's group leaves. Callers go on in the order in which they came."""
        if not self.waiting and self._sent() <= 1:
            return
        turn = asyncio.get_running_loop().create_future()
        self._queue.append(turn)
        if self._usher is None or self._usher.done():
            self._usher = asyncio.create_task(self._let_groups_leave())
        elif self._is_full():
            self._filled.set()
        self.waiting += 1
        try:
            await turn
        finally:
            self.waiting -= 1

    def _under_way(self) -> int:
        return self._sent() + len(self._queue)

    def _group_size(self) -> int:
        return min((self._under_way() + 1) // 2, MAX_GROUP)

    def _is_full(self) -> bool:
        return len(self._queue) >= self._group_size()

    async def _let_groups_leave(self) -> None:
        while self._queue:
            if not self._is_full():
                await self._wait_for_more()
            await _give_way_to_new_calls(self._under_way())
            for _ in range(min(len(self._queue), self._group_size())):
                if not (turn := self._queue.popleft()).cancelled():
                    turn.set_result(None)
            await asyncio.sleep(0)

    async def _wait_for_more(self) -> None:
        self._filled.clear()
        patience_s = min(self._under_way() * _PATIENCE_PER_COMMAND_S, _LONGEST_PATIENCE_S)
        with suppress(TimeoutError):
            async with asyncio.timeout(patience_s):
                await self._filled.wait()


async def _give_way_to_new_calls(under_way: int) -> None:
    """Wait until the event loop has had nothing to do for a moment.

    gRPC hands over one call at a time. A node that never rests would leave the excess of an
    overload queued in there, where it can neither count nor refuse it.
    """
    idle_ticks = min(under_way // _COMMANDS_PER_IDLE_TICK, _MAX_IDLE_TICKS)
    deadline_s = time.monotonic() + min(under_way * _INTAKE_PER_COMMAND_S, _LONGEST_INTAKE_S)
    while idle_ticks and time.monotonic() < deadline_s:
        worked_s = time.thread_time()
        await asyncio.sleep(_TICK_S)
        idle_ticks -= time.thread_time() - worked_s < _TICK_S / 4
