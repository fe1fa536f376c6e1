"""How a member and a sequencer prove to each other who they are.

    member: Greeting    sequencer: Challenge    member: Signed(Hello)    sequencer: Signed(Answer)

After it the member sends submissions, and the sequencer sends deliveries and heartbeats. A
heartbeat is the sequencer's clock in eight bytes, and only helps to time requests for ticks.
"""

from typing import Final, Literal, TypeAlias

from privity.protocol.crypto import SigningKey, verify
from privity.protocol.genesis import NodeName
from privity.protocol.wire import Digest, Message, Microseconds, encode

MAX_HANDSHAKE_BYTES: Final = 4096
MAX_ANSWER_BYTES: Final = 1 << 20
HANDSHAKE_TIMEOUT_S: Final = 10.0
HEARTBEAT_BYTES: Final = 8
HEARTBEAT_INTERVAL_S: Final = 1.0

# To follow the member's stream; to read the topology and then only what is new, as a tool does;
# or, for the sequencer's own operator, to prune.
Purpose: TypeAlias = Literal["follow", "inspect", "prune"]


class Greeting(Message, frozen=True):
    nonce: Digest


class Challenge(Message, frozen=True):
    network_id: str
    nonce: Digest
    # The rotation that names the sequencer's signing key. Empty for its key in the genesis.
    certificate: bytes


class Hello(Message, frozen=True):
    node: NodeName
    purpose: Purpose
    # Where the stream resumes, or up to where to prune.
    time_us: Microseconds


class MemberStatus(Message, frozen=True):
    node: NodeName
    # To this sequencer. A member may be following another.
    connections: int
    # For how long its oldest unacknowledged events have waited.
    lag_us: Microseconds


class Answer(Message, frozen=True):
    refusal: str | None
    clock_us: Microseconds
    # The time of the last event that is waiting, or up to where the log is now pruned.
    reached_us: Microseconds = 0
    # The member that kept pruning from going further.
    laggard: NodeName | None = None
    # For an inspection: the member itself, or all if it is the operator or the sequencer.
    members: tuple[MemberStatus, ...] = ()


class Signed(Message, frozen=True):
    message: bytes
    signature: bytes

    def is_by(self, key: bytes, tag: bytes, transcript: bytes) -> bool:
        return verify(key, tag, transcript + self.message, self.signature)


def signed(message: Hello | Answer, key: SigningKey, tag: bytes, transcript: bytes) -> bytes:
    """`transcript` is the greeting and the challenge, so a signature fits one connection."""
    data = encode(message)
    return encode(Signed(data, key.sign(tag, transcript + data)))
