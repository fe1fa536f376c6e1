"""A participant's signed digest of the active contracts that it shares with one other."""

from privity.protocol import crypto, wire
from privity.protocol.envelope import Envelope, NodeId
from privity.protocol.genesis import NodeName
from privity.protocol.keys import PrivateKeys
from privity.protocol.payloads import SealedCommitment, enclose
from privity.protocol.sealing import Sealer
from privity.protocol.topology import Topology
from privity.protocol.wire import Digest, Malformed, Message, Microseconds


class Commitment(Message, frozen=True):
    network_id: str
    sender: NodeName
    recipient: NodeName
    period_end_us: Microseconds
    digest: Digest


class SignedCommitment(Message, frozen=True):
    commitment: bytes
    signature: bytes


def period_digest(state: bytes, period_end_us: int, pair: tuple[NodeId, NodeId]) -> bytes:
    """Both nodes compute the same. It differs for each pair and period, whatever the state."""
    return crypto.derive(b"commitment", state, f"{period_end_us} {' '.join(sorted(pair))}".encode())


def seal_commitment(commitment: Commitment, keys: PrivateKeys, sealer: Sealer) -> Envelope:
    text = wire.encode(commitment)
    signed = wire.encode(SignedCommitment(text, keys.signing.sign(b"commitment", text)))
    sealed = sealer.seal_for(commitment.recipient, SealedCommitment, b"", signed)
    return enclose(((commitment.recipient,),), sealed)


def read_commitment(signed: bytes) -> Commitment:
    """Without a look at the signature."""
    return wire.decode(wire.decode(signed, SignedCommitment).commitment, Commitment)


def check_commitment(signed: bytes, recipient: NodeId, topology: Topology) -> Commitment:
    proof, commitment = wire.decode(signed, SignedCommitment), read_commitment(signed)
    sender = commitment.sender
    if (commitment.network_id, commitment.recipient) != (topology.network_id, recipient):
        raise Malformed("a commitment is meant for another node or network")
    if sender == recipient or not topology.is_participant(sender):
        raise Malformed("a commitment is not from another participant")
    if not any(
        crypto.verify(key, b"commitment", proof.commitment, proof.signature)
        for key in topology.signing_keys(sender)
    ):
        raise Malformed("a commitment is not signed by its sender")
    return commitment
