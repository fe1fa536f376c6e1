"""Decides when prepared submissions leave, so that under load they travel in groups.

Each group costs signatures and commits on every node that it reaches, whatever its size. A group
leaves once it holds a share of all that is under way, so a few groups keep every stage busy. A
lone submission is such a share, and never waits.
"""

import asyncio
from typing import Final

_GROUPS_UNDER_WAY: Final = 2
# For when too few follow.
_PATIENCE_PER_SUBMISSION_S: Final = 0.001
_LONGEST_PATIENCE_S: Final = 0.1


class Gathering:
    def __init__(self) -> None:
        # Counts a submission until it has gone on, which is later than when its group leaves.
        self.waiting = 0
        self._size = 0
        self._gate = asyncio.Event()
        self._timer: asyncio.Handle | None = None

    async def join(self, sent: int) -> None:
        """Returns when the caller's group leaves. `sent` submissions are under way already."""
        self._size += 1
        under_way = sent + self.waiting + 1
        if self._size * _GROUPS_UNDER_WAY >= under_way:
            if self._timer is None:
                self._size = 0
                return
            self._timer.cancel()
            self._timer = asyncio.get_running_loop().call_soon(self._leave)
        elif self._timer is None:
            patience_s = min(under_way * _PATIENCE_PER_SUBMISSION_S, _LONGEST_PATIENCE_S)
            self._timer = asyncio.get_running_loop().call_later(patience_s, self._leave)
        self.waiting += 1
        try:
            await self._gate.wait()
        finally:
            self.waiting -= 1

    def _leave(self) -> None:
        self._size, self._timer = 0, None
        self._gate.set()
        self._gate.clear()
