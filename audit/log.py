"""Reads a network's ordering log as its sequencer does, and changes nothing."""

from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import asynccontextmanager

from privity.sequencer.log import OrderingLog, Record


@asynccontextmanager
async def opened(log: OrderingLog) -> AsyncIterator[OrderingLog]:
    try:
        await log.open(create=False)
        yield log
    finally:
        await log.close()


async def records_between(log: OrderingLog, offset: int, end: int) -> AsyncGenerator[Record, None]:
    while offset < end:
        for record in await log.read(offset):
            offset = record.offset + 1
            yield record


async def read_records(log: OrderingLog) -> AsyncGenerator[Record, None]:
    """Every record that a log holds now. It is opened for that, and closed again."""
    async with opened(log):
        async for record in records_between(log, *await log.bounds()):
            yield record
