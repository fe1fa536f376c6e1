"""One connection's stream of deliveries: straight from the log, or from the store if it lags."""

import asyncio

from privity.protocol.crypto import SigningKey
from privity.protocol.envelope import NodeId
from privity.sequencer.channel import Channel
from privity.sequencer.core import SequencerCore
from privity.sequencer.delivery import sign_delivery
from privity.sequencer.handshake import HEARTBEAT_BYTES
from privity.sequencer.store import Group


class Feed:
    def __init__(
        self,
        core: SequencerCore,
        key: SigningKey,
        channel: Channel,
        node: NodeId,
        after_us: int,
        *,
        follows: bool,
    ) -> None:
        self.channel = channel
        self._core = core
        self._key = key
        self._node = node
        self._sent_us = after_us
        self.follows = follows
        self._lagging = asyncio.Event()
        self._lagging.set()

    def offer(self, group: Group) -> None:
        """Send a new group at once, unless the member is behind: nothing queues up in memory."""
        if self.channel.congested:
            self._lagging.set()
        if not self._lagging.is_set():
            self._sent_us = group.last_time_us
            self.send(group)

    def beat(self, clock_us: int) -> None:
        if not self.channel.congested:
            self.channel.send(clock_us.to_bytes(HEARTBEAT_BYTES))

    def send(self, group: Group) -> None:
        network_id = self._core.topology.network_id
        self.channel.send(sign_delivery(group.data, network_id, self._node, self._key))

    async def run(self) -> None:
        while True:
            await self._lagging.wait()
            await self.channel.drain()
            if self._sent_us < self._core.store.pruned_up_to_us(self._node):
                # The handshake of the next connection tells the member so.
                raise ConnectionAbortedError("what the member needs has been pruned")
            group = self._core.next_group(self._node, self._sent_us)
            if group is None:
                self._lagging.clear()
            else:
                self._sent_us = group.last_time_us
                self.send(group)
                await asyncio.sleep(0)
