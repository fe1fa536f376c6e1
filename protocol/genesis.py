"""What a network is founded on: its parameters and first nodes. Its hash is the network's id."""

from hashlib import sha256
from typing import Annotated, Final, Literal, TypeAlias

import msgspec

from privity.protocol.crypto import digest
from privity.protocol.envelope import NodeId
from privity.protocol.wire import Message, encode

# Replicas of the sequencer, and of the mediator, are one node: they share its name and keys.
SEQUENCER: Final = "sequencer"
MEDIATOR: Final = "mediator"
# Runs no daemon. Its key admits and removes participants.
OPERATOR: Final = "operator"
SERVICES: Final = (OPERATOR, SEQUENCER, MEDIATOR)

NODE_NAME_PATTERN: Final = r"\A[a-z][a-z0-9_-]{0,62}\Z"

NodeName: TypeAlias = Annotated[str, msgspec.Meta(pattern=NODE_NAME_PATTERN)]
PublicKey: TypeAlias = Annotated[bytes, msgspec.Meta(min_length=32, max_length=32)]
Positive: TypeAlias = Annotated[int, msgspec.Meta(gt=0, le=2**50)]
Compat: TypeAlias = Literal["paper", "canton"]


class Parameters(Message, frozen=True):
    """Settings on which all nodes must agree. Durations are in sequencer time.

    The network's id is a hash of their encoding, which a later field must therefore leave as it is.
    """

    compat: Compat = "paper"
    static_time: bool = False
    confirmation_timeout_us: Positive = 20_000_000
    # Counted from the end of the confirmation timeout.
    decision_timeout_us: Positive = 20_000_000
    ledger_time_tolerance_us: Positive = 60_000_000
    # How long a replaced key is still accepted, so that requests under way can finish.
    key_grace_us: Positive = 180_000_000
    # How far ahead a batch's maximum sequencing time may lie.
    sequencing_horizon_us: Positive = 600_000_000
    max_batch_bytes: Positive = 10 << 20
    max_envelopes: Positive = 10_000
    # Over all levels of all envelopes of a batch.
    max_recipients: Positive = 100_000
    # Of one sender, whose maximum sequencing time has not passed: the sequencer remembers each.
    max_open_batches: Positive = 250_000
    # How often participants compare the active contracts that they share.
    commitment_interval_us: Positive = 60_000_000
    # For scripts, which expect a party's id to be its hint. The first to claim an id gets it.
    bare_party_ids: bool = False

    @property
    def decision_delay_us(self) -> int:
        """From a request's record time to its decision time, after which no verdict counts."""
        return self.confirmation_timeout_us + self.decision_timeout_us


class Identity(Message, frozen=True):
    """A node's public keys. The root key never changes, and signs only the others."""

    node: NodeName
    root_key: PublicKey
    signing_key: PublicKey
    encryption_key: PublicKey


class Genesis(Message, frozen=True):
    parameters: Parameters
    identities: tuple[Identity, ...]

    @property
    def network_id(self) -> str:
        return "privity::1220" + sha256(digest(b"genesis", encode(self))).hexdigest()

    def identity(self, node: NodeId) -> Identity:
        return {identity.node: identity for identity in self.identities}[node]


def fingerprint(root_key: bytes) -> str:
    """The SHA-256 multihash of a node's root key: the namespace of the parties that it makes."""
    return "1220" + sha256(root_key).hexdigest()
