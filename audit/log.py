"""Reads a network's ordering log as its sequencer does, and changes nothing."""

from collections.abc import AsyncGenerator

from privity.sequencer.log import OrderingLog, Record


async def read_records(log: OrderingLog) -> AsyncGenerator[Record, None]:
    """Every record that the log holds now."""
    await log.open(create=False)
    try:
        offset, end = await log.bounds()
        while offset < end:
            for record in await log.read(offset):
                offset = record.offset + 1
                yield record
    finally:
        await log.close()
