"""The salted Merkle tree of a transaction, and the blinded copy that the mediator gets.

    root hash    = H(header, context, Merkle root of the root views)
    view hash    = H(content hash, Merkle root of its subviews)
    content hash = H(H(roster), H(body))

The mediator reads the header and each roster. Contexts and bodies reach it only as hashes.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Annotated, Final

from msgspec import Meta

from privity.protocol import merkle, wire
from privity.protocol.crypto import digest
from privity.protocol.envelope import NodeId
from privity.protocol.wire import Digest, Malformed, Message, Microseconds

MAX_VIEWS: Final = 4096
MAX_ROSTER_BYTES: Final = 256 << 10
# What a request's actions take up once they have run. A short view can stand for very many.
MAX_EXPANDED_BYTES: Final = 128 << 20
SMALLEST_CLASS_BYTES: Final = 16 << 10


class Header(Message, frozen=True):
    """After `max_record_time_us` the request is void, so replays need remembering only so long."""

    salt: bytes
    network_id: str
    max_record_time_us: Microseconds


class Quorum(Message, frozen=True, order=True):
    """The nodes that confirm for some party, and how many must approve. The party is not named."""

    nodes: tuple[NodeId, ...]
    threshold: int


class Roster(Message, frozen=True):
    """Who receives a view, and who must approve it. Both are sorted and without repeats.

    `size_class` bounds the expanded size of the view's core, for the mediator to add up.
    """

    salt: bytes
    nodes: tuple[NodeId, ...]
    quorums: tuple[Quorum, ...]
    size_class: Annotated[int, Meta(ge=0, le=32)] = 0


class BlindedView(Message, frozen=True):
    roster: Annotated[bytes, Meta(max_length=MAX_ROSTER_BYTES)]
    body_hash: Digest
    subview_count: Annotated[int, Meta(ge=0)]


class BlindedTree(Message, frozen=True):
    """`views` lists every view, each before its subviews."""

    header: bytes
    context_hash: Digest
    views: Annotated[tuple[BlindedView, ...], Meta(min_length=1, max_length=MAX_VIEWS)]


# How an honest roster begins: four fields, of which the first is a salt of 16 bytes.
_ROSTER_HEAD: Final = wire.encode(Roster(bytes(16), (), ()))[:4]
_SALT_END: Final = len(_ROSTER_HEAD) + 16
_REMEMBERED_ROSTER_BYTES: Final = 512


def decode_roster(data: bytes) -> Roster:
    """The same as `wire.decode`. Most rosters differ from a recent one only in their salt."""
    if not data.startswith(_ROSTER_HEAD) or len(data) > _REMEMBERED_ROSTER_BYTES:
        return wire.decode(data, Roster)
    known = _unsalted_roster(data[_SALT_END:])
    return Roster(data[len(_ROSTER_HEAD) : _SALT_END], known.nodes, known.quorums, known.size_class)


@lru_cache(maxsize=1024)
def _unsalted_roster(tail: bytes) -> Roster:
    return wire.decode(_ROSTER_HEAD.ljust(_SALT_END, b"\0") + tail, Roster)


def size_class(expanded_bytes: int) -> int:
    return ((expanded_bytes - 1) // SMALLEST_CLASS_BYTES).bit_length()


def class_bytes(size_class: int) -> int:
    return SMALLEST_CLASS_BYTES << size_class


def context_hash(context: bytes) -> bytes:
    return digest(b"context", context)


def body_hash(body: bytes) -> bytes:
    return digest(b"view body", body)


def content_hash(roster: bytes, hashed_body: bytes) -> bytes:
    return digest(b"view content", digest(b"view roster", roster) + hashed_body)


def root_hash(header: bytes, hashed_context: bytes, views_root: bytes) -> bytes:
    return digest(b"transaction", digest(b"header", header) + hashed_context + views_root)


def hash_blinded(tree: BlindedTree) -> tuple[bytes, Sequence[bytes]]:
    """The root hash, and the hash of each view."""
    hashes: list[bytes] = []
    waiting: list[bytes] = []  # Views whose parent is still to come, the leftmost on top.
    for view in reversed(tree.views):
        if view.subview_count > len(waiting):
            raise Malformed("a blinded view has more subviews than the tree holds")
        subviews = [waiting.pop() for _ in range(view.subview_count)]
        content = content_hash(view.roster, view.body_hash)
        waiting.append(merkle.view_hash(content, merkle.root(subviews)))
        hashes.append(waiting[-1])
    return root_hash(tree.header, tree.context_hash, merkle.root(waiting[::-1])), hashes[::-1]
