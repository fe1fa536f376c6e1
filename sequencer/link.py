"""A member's way to the sequencers: dials them in turn, and authenticates each connection."""

import asyncio
import os
import ssl
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Final, NamedTuple

from privity.errors import PrivityError
from privity.protocol.crypto import Randomness
from privity.protocol.envelope import Batch, Event
from privity.protocol.genesis import SEQUENCER, Genesis
from privity.protocol.keys import PrivateKeys
from privity.protocol.topology import Topology
from privity.protocol.topology_changes import Rotation, SignedChange, Statement
from privity.protocol.wire import Malformed, decode, encode
from privity.sequencer import submission
from privity.sequencer.channel import READ_BUFFER_BYTES, Channel, StreamChannel, cause_of
from privity.sequencer.delivery import open_delivery
from privity.sequencer.handshake import (
    HANDSHAKE_TIMEOUT_S,
    HEARTBEAT_BYTES,
    MAX_ANSWER_BYTES,
    MAX_HANDSHAKE_BYTES,
    Answer,
    Challenge,
    Greeting,
    Hello,
    Purpose,
    Signed,
    signed,
)

_HUNG_UP: Final = "it hung up at once: do both sides agree on TLS?"


class SequencerUnreachable(PrivityError):
    """This attempt failed. Another may succeed."""


class WrongSequencer(SequencerUnreachable):
    """What answered is not this network's sequencer, which points to a wrong setting."""


class MemberRefused(PrivityError):
    """The sequencer, under its signature, will not serve this member."""


class Route(NamedTuple):
    name: str
    dial: Callable[[], Awaitable[Channel]]


def tcp_route(host: str, port: int, tls: ssl.SSLContext | None = None) -> Route:
    async def dial() -> Channel:
        try:
            streams = await asyncio.open_connection(host, port, ssl=tls, limit=READ_BUFFER_BYTES)
        except ConnectionResetError:
            raise ConnectionResetError(_HUNG_UP) from None
        return StreamChannel(*streams)

    return Route(f"{host}:{port}", dial)


class Delivery(NamedTuple):
    events: tuple[Event, ...]
    evidence: bytes


@dataclass
class Connection:
    name: str
    channel: Channel
    answer: Answer
    link: "Link"
    sequencer_key: bytes

    def submit(
        self, batches: Sequence[Batch], acknowledged_us: int = 0, tick: bool = False
    ) -> None:
        link = self.link
        parameters = link.genesis.parameters
        for body in submission.pack(
            batches, parameters, acknowledged_us=acknowledged_us, tick=tick
        ):
            self.channel.send(submission.sign(body, link.network_id, link.keys))

    async def receive(self) -> Delivery | int:
        """The next delivery, or the sequencer's clock from a heartbeat."""
        link = self.link
        # Cutting a group counts only payloads, so leave ample room for its recipients.
        frame = await self.channel.receive(link.genesis.parameters.max_batch_bytes + (256 << 20))
        if len(frame) == HEARTBEAT_BYTES:
            return int.from_bytes(frame)
        events = open_delivery(frame, link.network_id, link.keys.node, self.sequencer_key)
        return Delivery(events, frame)


class Link:
    """`refresh_keys` is called whenever a rotation may have changed the keys on disk."""

    def __init__(
        self,
        genesis: Genesis,
        keys: PrivateKeys,
        routes: Sequence[Route],
        *,
        randomness: Randomness = os.urandom,
        refresh_keys: Callable[[], None] = lambda: None,
    ) -> None:
        self.genesis = genesis
        self.network_id = genesis.network_id
        self.keys = keys
        self.routes = routes
        self.refresh_keys = refresh_keys
        # The member's own view, if it has one: it shows which of the sequencer's keys are retired.
        self.topology: Topology | None = None
        self._randomness = randomness
        self._attempts = 0

    async def connect(self, purpose: Purpose, time_us: int = 0) -> Connection:
        """Try the next sequencer."""
        route = self.routes[self._attempts % len(self.routes)]
        self._attempts += 1
        self.refresh_keys()
        try:
            async with asyncio.timeout(HANDSHAKE_TIMEOUT_S) as deadline:
                channel = await route.dial()
                try:
                    key, transcript = await self._greet(channel)
                    hello = Hello(self.keys.node, purpose, time_us)
                    channel.send(signed(hello, self.keys.signing, b"hello", transcript))
                    if purpose == "prune":
                        deadline.reschedule(None)
                    answer = await _receive_answer(channel, key, transcript)
                except BaseException:
                    channel.close()
                    raise
        except (Malformed, ssl.SSLError) as error:
            cause = f"cannot use the sequencer at {route.name}: {cause_of(error)}"
            raise WrongSequencer(cause) from error
        except OSError as error:
            cause = f"cannot reach the sequencer at {route.name}: {cause_of(error)}"
            raise SequencerUnreachable(cause) from error
        return Connection(route.name, channel, answer, self, key)

    async def connect_to_any(self, purpose: Purpose, time_us: int = 0) -> Connection:
        """Try each sequencer once."""
        for _ in self.routes[1:]:
            with suppress(SequencerUnreachable):
                return await self.connect(purpose, time_us)
        return await self.connect(purpose, time_us)

    async def _greet(self, channel: Channel) -> tuple[bytes, bytes]:
        greeting = encode(Greeting(self._randomness(32)))
        channel.send(greeting)
        try:
            data = await channel.receive(MAX_HANDSHAKE_BYTES)
        except ConnectionResetError:
            raise ConnectionResetError(_HUNG_UP) from None
        challenge = decode(data, Challenge)
        if challenge.network_id != self.network_id:
            raise Malformed("it serves another network than the one of this node's genesis")
        serial, key = self._certified_key(challenge.certificate)
        known = self.topology
        if (
            known
            and serial < known.key_serial(SEQUENCER)
            and key not in known.signing_keys(SEQUENCER)
        ):
            raise Malformed("its signing key has been replaced")
        return key, greeting + data

    def _certified_key(self, certificate: bytes) -> tuple[int, bytes]:
        """Only the root key is needed, so a member can catch up across any rotation."""
        identity = self.genesis.identity(SEQUENCER)
        if not certificate:
            return 0, identity.signing_key
        change = decode(certificate, SignedChange)
        rotation = decode(change.statement, Statement).change
        if not change.is_signed_by(identity.root_key) or not isinstance(rotation, Rotation):
            raise Malformed("its signing key is not vouched for by the sequencer's root key")
        return rotation.serial, rotation.signing_key


async def _receive_answer(channel: Channel, key: bytes, transcript: bytes) -> Answer:
    proof = decode(await channel.receive(MAX_ANSWER_BYTES), Signed)
    if not proof.is_by(key, b"answer", transcript):
        raise Malformed("it does not hold the sequencer's signing key")
    answer = decode(proof.message, Answer)
    if answer.refusal is not None:
        raise MemberRefused(f"the sequencer refuses this node: {answer.refusal}")
    return answer
