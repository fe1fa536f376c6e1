"""A tool's short visit to a sequencer, as some member: read the topology, and change it."""

import asyncio
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Final

from privity.errors import PrivityError
from privity.protocol.envelope import EVERYONE, Batch, Envelope, Event, NodeId
from privity.protocol.topology import Topology
from privity.protocol.wire import Malformed
from privity.sequencer.channel import cause_of
from privity.sequencer.link import Connection, Link, SequencerUnreachable

_PATIENCE_S: Final = 30


class ChangeRefused(PrivityError):
    """The topology is as it was."""


class Inspection:
    def __init__(self, connection: Connection) -> None:
        self.topology = Topology(connection.link.genesis)
        self.sequencer = connection.name
        self.answer = connection.answer
        self._connection = connection
        self._changes: list[tuple[bytes, int]] = []

    async def read_topology(self) -> None:
        time_us = 0
        while time_us < self.answer.reached_us:
            for event in await self._receive():
                time_us = event.time_us
                self._changes.append((event.envelopes[0].payload, time_us))
                self.topology.apply(*self._changes[-1])
        self.topology.advance(self.answer.clock_us)

    def encryption_keys_since(self, node: NodeId, since_us: int) -> set[bytes]:
        """Each key of `node` that the topology has accepted at any moment since then."""
        topology, keys = Topology(self.topology.genesis), set[bytes]()
        for payload, time_us in self._changes:
            if time_us > since_us:
                topology.advance(since_us)
                keys.update(topology.encryption_keys(node))
            topology.replay(payload, time_us)
        topology.advance(since_us)
        return keys.union(topology.encryption_keys(node))

    async def change(self, payload: bytes) -> None:
        """Returns once the change is sequenced. `topology` stays as it was read."""
        message_id = os.urandom(16)
        until_us = self.answer.clock_us + _PATIENCE_S * 1_000_000
        self._connection.submit([Batch(message_id, until_us, (Envelope(EVERYONE, payload),))])
        while True:
            for event in await self._receive():
                if event.message_id == message_id and event.refusal is not None:
                    raise ChangeRefused(f"the change is refused: {event.refusal}")
                if event.message_id == message_id:
                    return

    async def _receive(self) -> tuple[Event, ...]:
        received = await self._connection.receive()
        return () if isinstance(received, int) else received.events


@asynccontextmanager
async def inspect(link: Link) -> AsyncIterator[Inspection]:
    connection = await link.connect_to_any("inspect")
    try:
        async with asyncio.timeout(_PATIENCE_S):
            inspection = Inspection(connection)
            await inspection.read_topology()
            yield inspection
    except (OSError, Malformed) as error:
        raise SequencerUnreachable(
            f"lost the sequencer at {connection.name}: {cause_of(error)}."
            " A change may still take effect: look at `privity topology show`"
        ) from error
    finally:
        connection.channel.close()
