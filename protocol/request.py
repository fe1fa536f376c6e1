"""The submitter's side: hash a transaction's views, then seal them into one batch."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Final

from privity.engine.transaction import Action
from privity.errors import Category, LedgerError
from privity.protocol import merkle, tree, wire
from privity.protocol.crypto import Randomness
from privity.protocol.envelope import Envelope, NodeId, Recipients
from privity.protocol.payloads import (
    RootHash,
    SealedTree,
    SealedView,
    enclose,
    root_hash_recipients,
)
from privity.protocol.sealing import Sealer
from privity.protocol.signatures import BatchSignature
from privity.protocol.splitting import View, body_of, roster_of, split
from privity.protocol.topology import Topology
from privity.protocol.tree import MAX_EXPANDED_BYTES, MAX_VIEWS, BlindedTree, BlindedView, Header
from privity.protocol.views import (
    Context,
    Disclosure,
    SubviewLink,
    ViewMessage,
    payload_hash,
)

SALT_BYTES: Final = 16
SIGNATURE_TAG: Final = b"request"


class RequestTooLarge(LedgerError):
    code = "MAX_REQUEST_SIZE_EXCEEDED"
    category = Category.INVALID_ARGUMENT
    hint = "Submit the work as several transactions."


@dataclass(frozen=True, slots=True)
class HashedView:
    view: View
    nodes: tuple[NodeId, ...]
    roster: bytes
    body: bytes
    body_hash: bytes
    content_hash: bytes
    hash: bytes
    subviews: "tuple[HashedView, ...]"


@dataclass(frozen=True, slots=True)
class Request:
    """A whole transaction, as only its submitter holds it."""

    header: bytes
    context: bytes
    ledger_time_us: int
    workflow_id: str
    views: tuple[HashedView, ...]
    root_hash: bytes


@dataclass(frozen=True, slots=True)
class SealedRequest:
    envelopes: tuple[Envelope, ...]
    session_ids: tuple[bytes, ...]  # Each yields a reply key.
    disclosures: tuple[Disclosure, ...]  # Parents first.


def build_request(
    roots: Sequence[Action],
    *,
    submitter: NodeId,
    ledger_time_us: int,
    max_record_time_us: int,
    workflow_id: str,
    topology: Topology,
    randomness: Randomness,
) -> Request:
    views = tuple(
        _hash_view(split(root, (), topology), submitter, topology, randomness) for root in roots
    )
    _check_size(list(every_view(views)))
    header = wire.encode(Header(randomness(SALT_BYTES), topology.network_id, max_record_time_us))
    context = wire.encode(Context(randomness(SALT_BYTES), ledger_time_us, workflow_id))
    views_root = merkle.root([view.hash for view in views])
    root_hash = tree.root_hash(header, tree.context_hash(context), views_root)
    return Request(header, context, ledger_time_us, workflow_id, views, root_hash)


def _check_size(views: Sequence[HashedView]) -> None:
    if len(views) > MAX_VIEWS:
        raise RequestTooLarge(
            f"the transaction has {len(views)} views, and the limit is {MAX_VIEWS}"
        )
    size = sum(tree.class_bytes(tree.size_class(each.view.expanded_bytes)) for each in views)
    if size > MAX_EXPANDED_BYTES:
        raise RequestTooLarge(
            f"the transaction's actions count for {size} bytes, and the limit is"
            f" {MAX_EXPANDED_BYTES}"
        )


def every_view(views: Sequence[HashedView]) -> Iterator[HashedView]:
    for view in views:
        yield view
        yield from every_view(view.subviews)


def seal_request(
    request: Request, signature: BatchSignature, sealer: Sealer, mediator: NodeId
) -> SealedRequest:
    """A root hash for each informee node, the mediator's tree, and the views."""
    views = list(every_view(request.views))
    blinded = BlindedTree(
        request.header,
        tree.context_hash(request.context),
        tuple(BlindedView(view.roster, view.body_hash, len(view.subviews)) for view in views),
    )
    sealed_tree = sealer.seal_for(mediator, SealedTree, request.root_hash, wire.encode(blinded))
    announcement = enclose((), RootHash(request.root_hash)).payload
    envelopes = [
        Envelope(root_hash_recipients(node, mediator), announcement)
        for node in sorted({node for view in views for node in view.nodes})
    ]
    envelopes.append(enclose(((mediator,),), sealed_tree))
    sealing = _ViewSealing(request, signature, sealer)
    sealing.seal(request.views, (), b"")
    return SealedRequest(
        (*envelopes, *sealing.envelopes), tuple(sealing.session_ids), tuple(sealing.disclosures)
    )


def _hash_view(
    view: View, submitter: NodeId | None, topology: Topology, randomness: Randomness
) -> HashedView:
    subviews = tuple(_hash_view(subview, None, topology, randomness) for subview in view.subviews)
    nodes = tuple(sorted(view.nodes))
    roster = wire.encode(roster_of(view, randomness(SALT_BYTES), submitter, topology))
    body = wire.encode(body_of(view, randomness(SALT_BYTES), submitter))
    body_hash = tree.body_hash(body)
    content_hash = tree.content_hash(roster, body_hash)
    own_hash = merkle.view_hash(content_hash, merkle.root([subview.hash for subview in subviews]))
    return HashedView(view, nodes, roster, body, body_hash, content_hash, own_hash, subviews)


class _ViewSealing:
    """Seals views from the leaves up, since a parent carries its children's keys."""

    def __init__(self, request: Request, signature: BatchSignature, sealer: Sealer) -> None:
        self._request = request
        self._signature = signature
        self._sealer = sealer
        self.envelopes: list[Envelope] = []
        self.session_ids: dict[bytes, None] = {}
        self.disclosures: list[Disclosure] = []

    def seal(
        self, siblings: Sequence[HashedView], ancestors: Recipients, path_above: bytes
    ) -> tuple[SubviewLink, ...]:
        paths = merkle.paths([view.hash for view in siblings])
        return tuple(
            self._seal_one(view, ancestors, path + path_above)
            for view, path in zip(siblings, paths, strict=True)
        )

    def _seal_one(self, view: HashedView, ancestors: Recipients, path: bytes) -> SubviewLink:
        request = self._request
        recipients = (*ancestors, view.nodes)
        hashes = tuple(subview.hash for subview in view.subviews)
        disclosure = Disclosure(
            request.header, request.context, view.roster, view.body, hashes, path
        )
        self.disclosures.append(disclosure)
        links = self.seal(
            view.subviews, recipients, bytes([merkle.IN_VIEW]) + view.content_hash + path
        )
        session = self._sealer.session("subview" if ancestors else "root view", view.nodes)
        signature = None if ancestors else self._signature
        message = ViewMessage(disclosure, links, session.reply_key, signature)
        sealed, key = session.seal(
            SealedView, request.root_hash, wire.encode(message), self._sealer.nonce()
        )
        self.envelopes.append(enclose(recipients, sealed))
        self.session_ids[session.id] = None
        return SubviewLink(payload_hash(self.envelopes[-1].payload), key)
