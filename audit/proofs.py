"""Disclosure proofs: one view of a committed transaction, for anyone to check offline."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from privity.database import Database
from privity.errors import PrivityError
from privity.participant.history import History
from privity.protocol import merkle, wire
from privity.protocol.confirmations import Outcome, Verdict, is_authentic
from privity.protocol.genesis import MEDIATOR, Genesis
from privity.protocol.topology_changes import Rotation, SignedChange, Statement
from privity.protocol.tree import Header, Roster
from privity.protocol.views import Body, Context, Disclosure
from privity.protocol.wire import Malformed, Message


class ProofError(PrivityError):
    """A proof cannot be made, or does not hold."""


class Proof(Message, frozen=True):
    """`certificate` is the mediator's signed key rotation, if its first key did not sign."""

    format: Literal["privity proof"]
    disclosure: Disclosure
    verdict: Verdict
    certificate: bytes | None


@dataclass(frozen=True)
class Proven:
    update_id: str
    view_hash: str
    is_root_view: bool
    record_time_us: int
    context: Context
    roster: Roster
    body: Body
    subview_count: int


def provable_views(database: Database, update_id: str) -> tuple[Sequence[Disclosure], Verdict]:
    evidence = History(database).evidence(update_id)
    if evidence is None:
        raise ProofError(
            f"this participant has no committed update {update_id}:"
            " a rejected, unknown or pruned transaction cannot be proved"
        )
    return evidence


def prove(database: Database, genesis: Genesis, disclosure: Disclosure, verdict: Verdict) -> bytes:
    for key, certificate in mediator_keys(database, genesis):
        if is_authentic(verdict, genesis.network_id, [key]):
            return wire.encode(Proof("privity proof", disclosure, verdict, certificate))
    raise ProofError("the stored verdict is not signed by any key of the mediator")


def mediator_keys(database: Database, genesis: Genesis) -> Iterator[tuple[bytes, bytes | None]]:
    """Every signing key that the mediator has had, with its certificate."""
    yield genesis.identity(MEDIATOR).signing_key, None
    for (payload,) in database.query(
        "SELECT payload FROM topology_changes ORDER BY record_time_us"
    ):
        if key := _certified_key(payload, genesis):
            yield key, payload


def verify(data: bytes, genesis: Genesis) -> Proven:
    """Needs only the network's public keys."""
    try:
        return _verify(wire.decode(data, Proof), genesis)
    except Malformed as fault:
        raise ProofError(f"the proof does not hold: {fault}") from None


def _verify(proof: Proof, genesis: Genesis) -> Proven:
    disclosure, decision = proof.disclosure, proof.verdict.decision
    if wire.decode(disclosure.header, Header).network_id != genesis.network_id:
        raise Malformed("it is of another network")
    key: bytes | None = genesis.identity(MEDIATOR).signing_key
    if proof.certificate is not None:
        key = _certified_key(proof.certificate, genesis)
    if key is None or not is_authentic(proof.verdict, genesis.network_id, [key]):
        raise Malformed("the verdict is not signed by the mediator")
    if decision.outcome is not Outcome.APPROVED:
        raise Malformed("the mediator did not approve the transaction")
    view_hash, root_hash = disclosure.hashes()
    if root_hash != decision.root_hash:
        raise Malformed("the view does not belong to the approved transaction")
    return Proven(
        root_hash.hex(),
        view_hash.hex(),
        merkle.IN_VIEW not in merkle.position(disclosure.path),
        decision.record_time_us,
        wire.decode(disclosure.context, Context),
        wire.decode(disclosure.roster, Roster),
        wire.decode(disclosure.body, Body),
        len(disclosure.subview_hashes),
    )


def _certified_key(payload: bytes, genesis: Genesis) -> bytes | None:
    signed = wire.decode(payload, SignedChange)
    statement = wire.decode(signed.statement, Statement)
    if (
        (statement.network_id, statement.signer) == (genesis.network_id, MEDIATOR)
        and isinstance(statement.change, Rotation)
        and signed.is_signed_by(genesis.identity(MEDIATOR).root_key)
    ):
        return statement.change.signing_key
    return None
