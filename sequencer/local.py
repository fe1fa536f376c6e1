"""A sequencer that members of the same process reach without sockets."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from privity.sequencer.channel import Channel, LocalChannel
from privity.sequencer.link import Route
from privity.sequencer.service import Sequencer
from privity.sequencer.session import Sessions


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
