"""A sequencer that members of the same process reach without sockets."""

import asyncio
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from privity.database import SqliteDatabase
from privity.protocol.crypto import KEY_BYTES
from privity.protocol.genesis import Genesis
from privity.protocol.keys import PrivateKeys
from privity.sequencer.channel import Channel, LocalChannel
from privity.sequencer.core import SequencerCore
from privity.sequencer.embedded_log import EmbeddedLog
from privity.sequencer.link import Route
from privity.sequencer.service import Sequencer
from privity.sequencer.session import Sessions
from privity.sequencer.tasks import stop_tasks


@asynccontextmanager
async def local_route(sequencer: Sequencer) -> AsyncIterator[Route]:
    sessions = Sessions(sequencer)

    async def dial() -> Channel:
        ours, theirs = LocalChannel.pair()
        sessions.accept(theirs)
        return ours

    try:
        yield Route("this process", dial)
    finally:
        await sessions.close()


@asynccontextmanager
async def memory_sequencer(genesis: Genesis, keys: PrivateKeys) -> AsyncIterator[Route]:
    """A running sequencer that keeps nothing on disk."""
    core = SequencerCore(SqliteDatabase(None), genesis, os.urandom(KEY_BYTES))
    sequencer = Sequencer(core, EmbeddedLog(SqliteDatabase(None)), keys)
    await sequencer.open()
    running = asyncio.create_task(sequencer.run())
    try:
        async with local_route(sequencer) as route:
            yield route
    finally:
        await stop_tasks(running)
