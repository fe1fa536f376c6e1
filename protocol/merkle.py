"""Binary Merkle trees over digests, and the paths that prove a leaf.

A path is a string of steps from a leaf upwards, each one byte for its kind and 32 for the
other input of the hash. Leaves are hashed under tags of their own, so an inner node can never
pass for one.
"""

from collections.abc import Sequence
from typing import Final

from privity.protocol.crypto import digest
from privity.protocol.wire import Malformed

STEP_BYTES: Final = 33
ON_LEFT: Final = 0
ON_RIGHT: Final = 1
# The tree so far holds the subviews of a view; the other input is that view's content hash.
IN_VIEW: Final = 2

EMPTY: Final = digest(b"merkle empty", b"")


def view_hash(content_hash: bytes, subviews_root: bytes) -> bytes:
    return digest(b"view", content_hash + subviews_root)


def root(leaves: Sequence[bytes]) -> bytes:
    if not leaves:
        return EMPTY
    while len(leaves) > 1:
        leaves = _next_level(leaves)
    return leaves[0]


def paths(leaves: Sequence[bytes]) -> list[bytes]:
    """For each leaf, its path to `root(leaves)`."""
    if len(leaves) <= 1:
        return [b""] * len(leaves)
    above = paths(_next_level(leaves))
    return [
        above[index // 2]
        if index ^ 1 == len(leaves)
        else bytes([index & 1]) + leaves[index ^ 1] + above[index // 2]
        for index in range(len(leaves))
    ]


def climb(leaf: bytes, path: bytes) -> bytes:
    """The root that `path` leads to."""
    if len(path) % STEP_BYTES:
        raise Malformed("a Merkle path is cut short")
    for start in range(0, len(path), STEP_BYTES):
        kind, other = path[start], path[start + 1 : start + STEP_BYTES]
        if kind == ON_LEFT:
            leaf = digest(b"merkle node", leaf + other)
        elif kind == ON_RIGHT:
            leaf = digest(b"merkle node", other + leaf)
        elif kind == IN_VIEW:
            leaf = view_hash(other, leaf)
        else:
            raise Malformed("a Merkle path has an unknown step")
    return leaf


def position(path: bytes) -> bytes:
    """The kinds of step from the root down. Positions of views sort in execution order."""
    return path[::STEP_BYTES][::-1]


def _next_level(level: Sequence[bytes]) -> list[bytes]:
    """Hash neighbours in pairs. An odd one out moves up as it is."""
    pairs = [digest(b"merkle node", level[i] + level[i + 1]) for i in range(0, len(level) - 1, 2)]
    return [*pairs, level[-1]] if len(level) % 2 else pairs
