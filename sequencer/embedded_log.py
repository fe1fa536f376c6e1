"""The ordering log of a network with one sequencer: a table in a database of its own."""

import asyncio
import time
from collections.abc import Callable
from typing import Final

from privity.database import Database, DatabaseError, DatabaseUnavailable, migrate, schema_version
from privity.sequencer.log import LogBroken, LogUnavailable, Record

_MIGRATIONS: Final = [
    [
        "CREATE TABLE ordering_log (position INTEGER PRIMARY KEY,"
        " append_time_us BIGINT NOT NULL, data BLOB NOT NULL)"
    ]
]
# Large pages suit large rows, and the file shrinks as it is pruned.
LOG_PRAGMAS: Final = ("page_size = 16384", "auto_vacuum = FULL", "wal_autocheckpoint = 256")
_RUN_RECORDS: Final = 256
_RUN_BYTES: Final = 4 << 20


def wall_clock_us() -> int:
    return time.time_ns() // 1000


class EmbeddedLog:
    def __init__(self, database: Database, clock_us: Callable[[], int] = wall_clock_us) -> None:
        self._database = database
        self._clock_us = clock_us
        self._end = 0
        self._newest: Record | None = None
        self._grown = asyncio.Event()

    async def open(self, *, create: bool) -> None:
        if create:
            migrate(self._database, "ordering log", _MIGRATIONS)
        elif "ordering_log" not in self._database.tables():
            raise LogBroken("the embedded ordering log is missing: restore it from a backup")
        schema_version(self._database, "ordering log", len(_MIGRATIONS))
        _, self._end = await self.bounds()

    async def bounds(self) -> tuple[int, int]:
        [(first, last)] = self._database.query(
            "SELECT (SELECT MIN(position) FROM ordering_log),"
            " (SELECT MAX(position) FROM ordering_log)"
        )
        return (0, 0) if first is None else (first, last + 1)

    async def append(self, data: bytes) -> None:
        # Blocks for the disk on purpose: what arrives meanwhile becomes the next group.
        record = Record(self._end, self._clock_us(), data)
        try:
            self._database.execute("INSERT INTO ordering_log VALUES (?, ?, ?)", record)
        except DatabaseUnavailable:
            raise  # The record may have landed, so `_end` is no longer known.
        except DatabaseError as error:
            raise LogUnavailable(str(error)) from error
        self._end += 1
        self._newest = record
        self._grown.set()

    async def read(self, offset: int) -> list[Record]:
        while offset >= self._end:
            self._grown.clear()
            await self._grown.wait()
        if self._newest is not None and self._newest.offset == offset:
            return [self._newest]
        rows = self._database.query(
            "SELECT position, append_time_us, data FROM ordering_log"
            " WHERE position BETWEEN ? AND ? ORDER BY position",
            (offset, self._run_end(offset)),
        )
        if [row[0] for row in rows] != list(range(offset, offset + max(len(rows), 1))):
            raise LogBroken(f"the embedded ordering log lacks records from offset {offset} on")
        return [Record(*row) for row in rows]

    def _run_end(self, offset: int) -> int:
        sizes = self._database.query(
            "SELECT position, LENGTH(data) FROM ordering_log WHERE position >= ?"
            " ORDER BY position LIMIT ?",
            (offset, _RUN_RECORDS),
        )
        last, total = offset, 0
        for position, size in sizes:
            last, total = position, total + size
            if total >= _RUN_BYTES:
                break
        return last

    async def prune(self, before_offset: int) -> None:
        while (first := (await self.bounds())[0]) < min(before_offset, self._end - 1):
            end = min(before_offset, self._end - 1, self._run_end(first) + 1)
            self._database.execute("DELETE FROM ordering_log WHERE position < ?", (end,))
            await asyncio.sleep(0)
        self._database.compact()

    async def close(self) -> None:
        self._database.close()
