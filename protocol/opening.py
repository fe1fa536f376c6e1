"""A recipient's side: decrypt a request's views, and check their hashes and recipients.

Whether a view opens depends only on what every node of that view is shown: its envelope, those
of its descendants, and their recipients from the view's level down.
"""

from collections.abc import Iterator, Sequence
from operator import lt

from msgspec import Struct

from privity.engine.runtime.partial_transaction import MAX_DEPTH
from privity.protocol import merkle, wire
from privity.protocol.envelope import Envelope, NodeId, Recipients
from privity.protocol.payloads import SealedView
from privity.protocol.sealing import Unsealer, unseal
from privity.protocol.tree import Roster, decode_roster
from privity.protocol.views import Body, ViewMessage, payload_hash
from privity.protocol.wire import Malformed


class OpenedView(Struct, frozen=True, eq=False):
    """A view that belongs to the root hash. Nothing is known yet of what its body claims."""

    hash: bytes
    position: bytes
    message: ViewMessage
    roster: Roster
    body: Body

    @property
    def is_root(self) -> bool:
        return merkle.IN_VIEW not in self.position


class OpenedTree(Struct, frozen=True):
    view: OpenedView
    subviews: "tuple[OpenedTree, ...]"

    def views(self) -> Iterator[OpenedView]:
        yield self.view
        for subview in self.subviews:
            yield from subview.views()


class Opener:
    """The view envelopes of one request, as one node received them."""

    def __init__(self, root_hash: bytes, envelopes: Sequence[tuple[Envelope, SealedView]]) -> None:
        self._root_hash = root_hash
        self._sealed: dict[bytes, SealedView] = {}
        self._addresses: dict[bytes, list[Recipients]] = {}
        self._opened: dict[tuple[bytes, bytes], OpenedView] = {}
        for envelope, sealed in envelopes:
            name = payload_hash(envelope.payload)
            self._sealed[name] = sealed
            self._addresses.setdefault(name, []).append(envelope.recipients)
        self._envelope_count = len(envelopes)

    def own_views(self, node: NodeId, unsealer: Unsealer, faults: list[str]) -> list[OpenedView]:
        """The views whose rosters name `node`, in execution order. Those that fail are noted.

        Only the first form of a view counts, so that none is run twice. All of its nodes get the
        same forms in the same order.
        """
        views: dict[bytes, OpenedView] = {}
        for name, addresses in self._addresses.items():
            for nodes in {address[-1]: None for address in addresses if node in address[-1]}:
                try:
                    if not all(map(lt, nodes, nodes[1:])):
                        raise Malformed("a view's recipients are not sorted, or are repeated")
                    key = unsealer.key(self._sealed[name], nodes, self._root_hash)
                    view = self._open(name, key)
                    if view.roster.nodes != nodes:
                        raise Malformed("a view is not addressed to the nodes of its roster")
                    if views.setdefault(view.position, view) is not view:
                        raise Malformed("a view is sent in two forms")
                except Malformed as fault:
                    faults.append(str(fault))
        return [views[position] for position in sorted(views)]

    def descend(self, view: OpenedView, above: Recipients = ()) -> OpenedTree:
        """Open every descendant, and check that each was sent to its nodes and its ancestors'."""
        levels = (*above, view.roster.nodes)
        if len(levels) > MAX_DEPTH:
            raise Malformed("views are nested deeper than any transaction")
        links, hashes = view.message.subviews, view.message.disclosure.subview_hashes
        if len(links) != len(hashes) or len(set(hashes)) != len(hashes):
            raise Malformed("a view does not link each of its subviews once")
        if not links:
            return OpenedTree(view, ())
        subviews = []
        for link, expected, path in zip(links, hashes, merkle.paths(hashes), strict=True):
            if link.payload_hash not in self._sealed:
                raise Malformed("a subview is withheld")
            subview = self._open(link.payload_hash, link.key)
            position = view.position + bytes([merkle.IN_VIEW]) + merkle.position(path)
            if subview.hash != expected or subview.position != position:
                raise Malformed("a link leads to another view than the subview")
            address = (*levels, subview.roster.nodes)
            if not any(
                sent[-len(address) :] == address for sent in self._addresses[link.payload_hash]
            ):
                raise Malformed("a subview is not addressed to its nodes and its ancestors'")
            subviews.append(self.descend(subview, levels))
        return OpenedTree(view, tuple(subviews))

    @property
    def has_surplus(self) -> bool:
        """Whether an envelope was repeated, or was not opened so far."""
        return self._envelope_count != len(self._opened)

    def _open(self, name: bytes, key: bytes) -> OpenedView:
        view = self._opened.get((name, key))
        if view is None:
            message = wire.decode(unseal(self._sealed[name], key, self._root_hash), ViewMessage)
            disclosure = message.disclosure
            own_hash, root_hash = disclosure.hashes()
            if root_hash != self._root_hash:
                raise Malformed("a view does not belong to the request's root hash")
            view = self._opened[name, key] = OpenedView(
                own_hash,
                merkle.position(disclosure.path),
                message,
                decode_roster(disclosure.roster),
                wire.decode(disclosure.body, Body),
            )
        return view
