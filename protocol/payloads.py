"""What an envelope holds, as far as the sequencer could read it."""

from typing import Annotated, ClassVar, TypeAlias

from msgspec import Meta

from privity.protocol import wire
from privity.protocol.envelope import Envelope, NodeId, Recipients
from privity.protocol.wire import Digest, Message


class RootHash(Message, frozen=True, tag=1):
    """Tells a participant and the mediator, in one envelope, that a request concerns it."""

    root_hash: Digest


class Sealed(Message, frozen=True):
    """A padded ciphertext, and its session key wrapped for each node of the last level."""

    KIND: ClassVar[bytes]

    session_id: Digest
    wraps: bytes
    nonce: Annotated[bytes, Meta(min_length=24, max_length=24)]
    ciphertext: bytes


class SealedView(Sealed, frozen=True, tag=2):
    KIND = b"\x02"


class SealedTree(Sealed, frozen=True, tag=3):
    KIND = b"\x03"


class SealedVotes(Sealed, frozen=True, tag=4):
    KIND = b"\x04"


class SealedVerdicts(Sealed, frozen=True, tag=5):
    KIND = b"\x05"


class SealedCommitment(Sealed, frozen=True, tag=6):
    KIND = b"\x06"


Content: TypeAlias = (
    RootHash | SealedView | SealedTree | SealedVotes | SealedVerdicts | SealedCommitment
)


class Payload(Message, frozen=True):
    IS_BULKY = True

    content: Content


def enclose(recipients: Recipients, content: Content) -> Envelope:
    return Envelope(recipients, wire.encode(Payload(content)))


def content_of(envelope: Envelope) -> Content:
    return wire.decode(envelope.payload, Payload).content


def root_hash_recipients(participant: NodeId, mediator: NodeId) -> Recipients:
    return (tuple(sorted((participant, mediator))),)


def announced_participant(envelope: Envelope, mediator: NodeId) -> NodeId | None:
    """Whom a root hash is for. Only the last level counts: it alone is shown to both nodes."""
    others = [node for node in envelope.recipients[-1] if node != mediator]
    return others[0] if len(others) == 1 and len(envelope.recipients[-1]) == 2 else None
