"""Votes, from a participant to the mediator, and verdicts, back.

Both are padded as if each carried a reason, so that their size does not tell the sequencer
what they say.
"""

from collections.abc import Sequence
from enum import IntEnum
from typing import Final

from privity.protocol import crypto, wire
from privity.protocol.envelope import Envelope, NodeId
from privity.protocol.keys import PrivateKeys
from privity.protocol.merkle import STEP_BYTES
from privity.protocol.payloads import SealedVerdicts, SealedVotes, enclose
from privity.protocol.reasons import SEALED_REASON_BYTES, SealedReason
from privity.protocol.sealing import Sealer, Unsealer
from privity.protocol.signatures import BatchSignature, is_signed, sign_all
from privity.protocol.topology import Topology
from privity.protocol.wire import Digest, Malformed, Message, Microseconds

# Upper bounds on encoded sizes.
_VOTES_FRAME_BYTES: Final = 256
_VOTE_BYTES: Final = 52 + SEALED_REASON_BYTES
_VIEW_HASH_BYTES: Final = 34
_VERDICT_BYTES: Final = 144 + SEALED_REASON_BYTES


class Vote(Message, frozen=True):
    """Approves the views that it lists and rejects every other, so one withheld is rejected."""

    record_time_us: Microseconds
    root_hash: Digest
    approved_views: tuple[Digest, ...]
    reason: SealedReason | None


class Votes(Message, frozen=True):
    network_id: str
    voter: NodeId
    votes: tuple[Vote, ...]


class SignedVotes(Message, frozen=True):
    IS_BULKY = True

    votes: bytes
    signature: bytes


class Outcome(IntEnum):
    APPROVED = 0
    REJECTED = 1
    TIMED_OUT = 2
    MALFORMED = 3


class Decision(Message, frozen=True):
    record_time_us: Microseconds
    root_hash: Digest
    outcome: Outcome
    reason: SealedReason | None


class Verdict(Message, frozen=True):
    """It names no voter: a participant may not learn the nodes of views that are not its own."""

    decision: Decision
    signature: BatchSignature


class Verdicts(Message, frozen=True):
    verdicts: tuple[Verdict, ...]


def seal_votes(
    votes: Sequence[Vote], view_count: int, keys: PrivateKeys, sealer: Sealer, topology: Topology
) -> Envelope:
    """`view_count` is how many views the voter was sent in all: the sequencer knows that."""
    text = wire.encode(Votes(topology.network_id, keys.node, tuple(votes)))
    signed = wire.encode(SignedVotes(text, keys.signing.sign(b"votes", text)))
    size = _VOTES_FRAME_BYTES + _VOTE_BYTES * len(votes) + _VIEW_HASH_BYTES * view_count
    sealed = sealer.seal_for(topology.mediator, SealedVotes, b"", signed, size)
    return enclose(((topology.mediator,),), sealed)


def open_votes(sealed: SealedVotes, unsealer: Unsealer, topology: Topology) -> Votes:
    signed = wire.decode(unsealer.open(sealed), SignedVotes)
    votes = wire.decode(signed.votes, Votes)
    if votes.network_id != topology.network_id or not any(
        crypto.verify(key, b"votes", signed.votes, signed.signature)
        for key in topology.signing_keys(votes.voter)
    ):
        raise Malformed("votes are not signed by their voter for this network")
    return votes


def sign_decisions(
    decisions: Sequence[Decision], network_id: str, keys: PrivateKeys, randomness: crypto.Randomness
) -> list[Verdict]:
    statements = [_statement(decision, network_id) for decision in decisions]
    signatures = sign_all(keys.signing, b"verdict", statements, randomness)
    return [Verdict(*pair) for pair in zip(decisions, signatures, strict=True)]


def is_authentic(verdict: Verdict, network_id: str, mediator_keys: Sequence[bytes]) -> bool:
    statement = _statement(verdict.decision, network_id)
    return is_signed(mediator_keys, b"verdict", statement, verdict.signature)


def seal_verdicts(verdicts: Sequence[Verdict], node: NodeId, sealer: Sealer) -> Envelope:
    size = sum(_VERDICT_BYTES + STEP_BYTES + len(verdict.signature.path) for verdict in verdicts)
    text = wire.encode(Verdicts(tuple(verdicts)))
    return enclose(((node,),), sealer.seal_for(node, SealedVerdicts, b"", text, size))


def open_verdicts(sealed: SealedVerdicts, unsealer: Unsealer) -> Sequence[Verdict]:
    """The caller checks each one that it needs with `is_authentic`."""
    return wire.decode(unsealer.open(sealed), Verdicts).verdicts


def _statement(decision: Decision, network_id: str) -> bytes:
    return wire.encode(decision) + network_id.encode()
