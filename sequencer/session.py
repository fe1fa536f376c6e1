"""The sequencer's side of one connection."""

import asyncio
import logging
from typing import Any, Final

from privity.errors import PrivityError
from privity.protocol.envelope import NodeId
from privity.protocol.genesis import SEQUENCER
from privity.protocol.wire import Malformed, decode, encode
from privity.sequencer import submission
from privity.sequencer.channel import Channel
from privity.sequencer.feed import Feed
from privity.sequencer.handshake import (
    HANDSHAKE_TIMEOUT_S,
    MAX_HANDSHAKE_BYTES,
    Answer,
    Challenge,
    Greeting,
    Hello,
    Signed,
    signed,
)
from privity.sequencer.service import Sequencer
from privity.sequencer.tasks import run_together, stop_tasks

_logger = logging.getLogger(__name__)

_MAX_HANDSHAKES: Final = 1024


class Sessions:
    """The connections that one listener has accepted."""

    def __init__(self, sequencer: Sequencer) -> None:
        self._sequencer = sequencer
        self._tasks: set[asyncio.Task[None]] = set()
        self._closed = False

    def accept(self, channel: Channel) -> None:
        if self._closed or self._sequencer.handshakes >= _MAX_HANDSHAKES:
            channel.close()
            return
        task = asyncio.create_task(self._serve(channel))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        task.add_done_callback(lambda _: channel.close())

    async def close(self) -> None:
        self._closed = True
        await stop_tasks(*self._tasks)

    async def _serve(self, channel: Channel) -> None:
        try:
            await _Session(self._sequencer, channel).run()
        except (Malformed, PrivityError) as error:
            _logger.warning("closed a connection: %s", error)
        except OSError as error:
            _logger.debug("a connection ended: %s", error)


class _Session:
    def __init__(self, sequencer: Sequencer, channel: Channel) -> None:
        self._sequencer = sequencer
        self._core = sequencer.core
        self._topology = sequencer.core.topology
        self._channel = channel
        self._key = sequencer.keys.signing
        self._transcript = b""

    async def run(self) -> None:
        self._sequencer.handshakes += 1
        try:
            async with asyncio.timeout(HANDSHAKE_TIMEOUT_S):
                hello, refusal = await self._authenticate()
        finally:
            self._sequencer.handshakes -= 1
        if refusal is not None:
            _logger.warning("refused a connection: %s", refusal)
            self._answer(refusal=refusal)
        elif hello.purpose == "prune":
            reached_us, laggard = await self._sequencer.prune(hello.time_us)
            self._answer(reached_us, laggard=laggard)
        else:
            await self._stream(hello)

    async def _authenticate(self) -> tuple[Hello, str | None]:
        greeting = await self._channel.receive(MAX_HANDSHAKE_BYTES)
        certificate = self._core.certificates.get(self._key.public, b"")
        nonce = self._sequencer.randomness(32)
        challenge = encode(Challenge(self._topology.network_id, nonce, certificate))
        # Sent before the greeting is read, so that a peer of another version learns of ours.
        self._channel.send(challenge)
        decode(greeting, Greeting)
        self._transcript = greeting + challenge
        proof = decode(await self._channel.receive(MAX_HANDSHAKE_BYTES), Signed)
        hello = decode(proof.message, Hello)
        if hello.purpose != "follow" or self._objection(hello, proof) is not None:
            await self._sequencer.catch_up()
        return hello, self._objection(hello, proof)

    def _objection(self, hello: Hello, proof: Signed) -> str | None:
        node, keys = hello.node, self._topology.signing_keys(hello.node)
        if not keys:
            return f"{node} is not a member of this network: it was not admitted, or was removed"
        if not any(proof.is_by(key, b"hello", self._transcript) for key in keys):
            return f"the signing key is not one that the topology accepts for {node}"
        if hello.purpose == "prune" and node != SEQUENCER:
            return "only the holder of the sequencer's keys prunes the ordering log"
        if hello.purpose == "follow" and hello.time_us > self._core.last_event_us.get(node, 0):
            return (
                f"{node} has seen events that the ordering log does not hold:"
                " the log has been truncated or replaced"
            )
        if hello.purpose == "follow" and hello.time_us < self._core.store.pruned_up_to_us(node):
            return f"the events that {node} needs are pruned: restore a newer backup of it"
        return None

    def _answer(self, reached_us: int = 0, *, refusal: str | None = None, **details: Any) -> None:
        answer = Answer(refusal, self._sequencer.now_us, reached_us, **details)
        self._channel.send(signed(answer, self._key, b"answer", self._transcript))

    def _open_feed(self, hello: Hello) -> Feed:
        core, node = self._core, hello.node
        self._sequencer.release_receipts()
        last_event_us = core.last_event_us.get(node, 0)
        if hello.purpose == "follow":
            self._answer(last_event_us)
            return Feed(core, self._key, self._channel, node, hello.time_us, follows=True)
        feed = Feed(core, self._key, self._channel, node, last_event_us, follows=False)
        history = list(core.topology_history(node))
        members = self._sequencer.status(node)
        self._answer(history[-1].last_time_us if history else 0, members=members)
        for group in history:
            feed.send(group)
        size = sum(len(group.data) for group in history)
        self._sequencer.allowances[node].charge(submission.Weight(0, 0, size), _now_s())
        return feed

    async def _stream(self, hello: Hello) -> None:
        node, feeds = hello.node, self._sequencer.feeds[hello.node]
        if hello.purpose == "inspect":
            await self._pay_debt(node)
        feed = self._open_feed(hello)
        feeds.append(feed)
        # The oldest give way: they may be left over from a member that has lost its network.
        for surplus in feeds[: -self._sequencer.limits.connections]:
            surplus.channel.close()
        try:
            await run_together(feed.run(), self._take_submissions(node))
        finally:
            feeds.remove(feed)

    async def _take_submissions(self, node: NodeId) -> None:
        topology, allowance = self._topology, self._sequencer.allowances[node]
        max_bytes = submission.max_submission_bytes(topology.parameters)
        while True:
            await self._pay_debt(node)
            data = await self._channel.receive(max_bytes)
            allowance.charge(submission.weigh(data), _now_s())
            keys = topology.signing_keys(node)
            if not submission.is_signed(data, topology.network_id, node, keys):
                raise Malformed(f"a submission is not signed by {node}")
            await self._sequencer.submit(node, data)

    async def _pay_debt(self, node: NodeId) -> None:
        """A debt outlasts a connection, so it is waited out before the work, not after."""
        if (debt_s := self._sequencer.allowances[node].debt_s(_now_s())) > 0:
            await asyncio.sleep(debt_s)


def _now_s() -> float:
    return asyncio.get_running_loop().time()
