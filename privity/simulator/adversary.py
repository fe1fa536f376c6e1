"""A participant with real keys that sends what it likes. No daemon imports this."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Final, TypeAlias

from msgspec import structs

from privity.engine.commands import Command
from privity.engine.identifiers import ContractId, PackageId, Party
from privity.engine.transaction import Action, Contract, Rollback
from privity.participant.core import ParticipantCore
from privity.participant.store.requests import Share
from privity.protocol import merkle, tree, wire
from privity.protocol.confirmations import Vote, seal_votes
from privity.protocol.envelope import Batch, Envelope, NodeId
from privity.protocol.request import (
    SIGNATURE_TAG,
    HashedView,
    Request,
    build_request,
    every_view,
    seal_request,
)
from privity.protocol.sealing import Sealer
from privity.protocol.signatures import sign_all
from privity.protocol.tree import Roster
from privity.protocol.views import Body
from privity.simulator.coins import compiled_coins
from privity.simulator.participant import ParticipantMember
from privity.simulator.world import SECOND_US

# The workflow id of a request of which nothing may commit on an honest node.
FORGED: Final = "forged"
_PATIENCE_US: Final = 20 * SECOND_US

# Given the vote of an honest node and the request, the vote to send in its place, if any.
Ballot: TypeAlias = Callable[[Share], Vote | None]


class Adversary(ParticipantMember):
    """It runs an honest core to follow the ledger, and approves whatever it has forged."""

    @cached_property
    def forged(self) -> dict[bytes, Request]:
        return {}

    @cached_property
    def abandoned(self) -> set[bytes]:
        """The root hashes on which it stays silent."""
        return set()

    def interpret(self, party: Party, command: Command, *inputs: Contract) -> list[Action]:
        """With any party's authority, on any contracts."""
        roots = compiled_coins().engine.submit(
            [command],
            act_as=frozenset((party,)),
            ledger=_Claimed(inputs),
            ledger_time_us=self.world.now_us,
            seed=self.world.random.randbytes(32),
        )
        return [root for root in roots if not isinstance(root, Rollback)]

    def request(self, roots: Sequence[Action], workflow_id: str = FORGED) -> Request:
        return build_request(
            roots,
            submitter=self.node,
            ledger_time_us=self.world.now_us,
            max_record_time_us=self.world.now_us + _PATIENCE_US,
            workflow_id=workflow_id,
            topology=self.core.topology,
            randomness=self.world.random.randbytes,
        )

    def sealer(self) -> Sealer:
        return Sealer(self.keys, self.core.topology, self.world.random.randbytes)

    def seal(self, request: Request, sealer: Sealer | None = None) -> list[Envelope]:
        """The root hashes, the mediator's tree, then each view after its subviews."""
        self.forged[request.root_hash] = request
        randomness = self.world.random.randbytes
        (signature,) = sign_all(self.keys.signing, SIGNATURE_TAG, [request.root_hash], randomness)
        mediator = self.core.topology.mediator
        return list(seal_request(request, signature, sealer or self.sealer(), mediator).envelopes)

    def post(self, envelopes: Sequence[Envelope]) -> None:
        expiry_us = self.world.now_us + _PATIENCE_US
        self.send([Batch(self.world.random.randbytes(16), expiry_us, tuple(envelopes))])

    def post_vote(self, vote: Vote, voter: NodeId) -> None:
        keys = replace(self.keys, node=voter)
        self.post([seal_votes([vote], 1, keys, self.sealer(), self.core.topology)])

    def ballot(self, share: Share) -> Vote | None:
        """Its vote on a request of another node. A run or a test puts its own in this place."""
        return share.vote

    def _vote(self, share: Share) -> Vote | None:
        if share.root_hash in self.abandoned:
            return None
        if request := self.forged.get(share.root_hash):
            hashes = tuple(view.hash for view in every_view(request.views))
            return Vote(share.record_time_us, share.root_hash, hashes, None)
        return self.ballot(share)

    def _build(self) -> ParticipantCore:
        randomness, engine = self.world.random.randbytes, compiled_coins().engine
        core = _LyingCore(self.disk, self.genesis, self.keys, randomness, engine)
        core.vote = self._vote
        return core


def approval(share: Share) -> Vote:
    hashes = tuple(disclosure.hashes()[0] for disclosure in share.disclosures)
    return Vote(share.record_time_us, share.root_hash, hashes, None)


def altered(view: HashedView, **changes: object) -> HashedView:
    """With other values for fields of its roster or its body. `rehashed` completes it."""
    roster, body = wire.decode(view.roster, Roster), wire.decode(view.body, Body)
    in_roster = {name: changes.pop(name) for name in Roster.__struct_fields__ if name in changes}
    roster, body = structs.replace(roster, **in_roster), structs.replace(body, **changes)
    return replace(view, nodes=roster.nodes, roster=wire.encode(roster), body=wire.encode(body))


def rehashed(request: Request, *views: HashedView) -> Request:
    """The request with other root views, and with every hash right again."""
    views = tuple(map(_rehashed, views))
    views_root = merkle.root([view.hash for view in views])
    root_hash = tree.root_hash(request.header, tree.context_hash(request.context), views_root)
    return replace(request, views=views, root_hash=root_hash)


def _rehashed(view: HashedView) -> HashedView:
    subviews = tuple(map(_rehashed, view.subviews))
    body_hash = tree.body_hash(view.body)
    content = tree.content_hash(view.roster, body_hash)
    own = merkle.view_hash(content, merkle.root([subview.hash for subview in subviews]))
    return replace(view, body_hash=body_hash, content_hash=content, hash=own, subviews=subviews)


class _LyingCore(ParticipantCore):
    vote: Ballot

    def _votes(self, shares: Sequence[Share]) -> list[Batch]:
        votes = ((share, self.vote(share)) for share in shares)
        return super()._votes([structs.replace(share, vote=vote) for share, vote in votes if vote])


class _Claimed:
    def __init__(self, contracts: Sequence[Contract]) -> None:
        self._contracts = {contract.id: contract for contract in contracts}

    def contract(self, contract_id: ContractId) -> Contract | None:
        return self._contracts.get(contract_id)

    def contracts_by_key(self, key_digest: bytes) -> Iterator[Contract]:
        return iter(self._contracts.values())

    def preferred_package(self, package_name: str) -> PackageId | None:
        return None
