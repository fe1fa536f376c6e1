"""Immutable sorted maps: B-trees whose updates copy one path.

Entries are ordered by a sort key (`ordering.sort_key`) that Python compares natively.
"""

from bisect import bisect_right
from collections.abc import Iterator, Mapping
from typing import Any, Final, NamedTuple, TypeAlias

from privity.engine.runtime.data import Datum

_WIDTH: Final = 64

Entry: TypeAlias = tuple[Datum, Datum]
# Sort keys, and what stands under each: entries in a leaf, nodes above. Above the leaves a key
# is a lower bound of its child, except that the first child also takes whatever is below all.
_Node: TypeAlias = tuple[list[Any], list[Any]]


class _Tree(NamedTuple):
    root: _Node
    height: int


class Map:
    __slots__ = ("_tree", "size")

    def __init__(self, tree: _Tree, size: int) -> None:
        self._tree = tree
        self.size = size

    @staticmethod
    def of(entries: Mapping[Any, Entry]) -> "Map":
        """A map of the entries, given under their sort keys."""
        keys = sorted(entries)
        return Map(_grown((keys, [entries[key] for key in keys]), 0), len(keys))

    def lookup(self, sort_key: Any) -> Entry | None:
        (keys, below), height = self._tree
        for _ in range(height):
            keys, below = below[_child_index(keys, sort_key)]
        index = bisect_right(keys, sort_key) - 1
        return below[index] if index >= 0 and keys[index] == sort_key else None

    def insert(self, sort_key: Any, entry: Entry) -> "Map":
        root, height = self._tree
        size = self.size + (self.lookup(sort_key) is None)
        return Map(_grown(_updated(root, height, sort_key, entry), height), size)

    def delete(self, sort_key: Any) -> "Map":
        if self.lookup(sort_key) is None:
            return self
        if self.size == 1:
            return EMPTY
        root, height = self._tree
        return Map(_Tree(_updated(root, height, sort_key, None), height), self.size - 1)

    def entries(self) -> list[Entry]:
        """The keys and their values, in order."""
        (_, level), height = self._tree
        for _ in range(height):
            level = [item for _, below in level for item in below]
        return level[:]


def _child_index(keys: list[Any], sort_key: Any) -> int:
    return bisect_right(keys, sort_key, 1) - 1


def _updated(node: _Node, height: int, sort_key: Any, entry: Entry | None) -> _Node:
    """A copy with the entry set or removed. It may be empty or too wide."""
    keys, below = node[0][:], node[1][:]
    if height == 0:
        end = bisect_right(keys, sort_key)
        start = end - 1 if end and keys[end - 1] == sort_key else end
        keys[start:end], below[start:end] = ([sort_key], [entry]) if entry else ([], [])
        return keys, below
    index = _child_index(keys, sort_key)
    children = list(_split(_updated(below[index], height - 1, sort_key, entry)))
    bounds = [keys[index], *(child[0][0] for child in children[1:])]
    keys[index : index + 1] = bounds[: len(children)]
    below[index : index + 1] = children
    return keys, below


def _split(node: _Node) -> Iterator[_Node]:
    keys, below = node
    if len(keys) > _WIDTH:
        step = _WIDTH // 2 + 1
        for start in range(0, len(keys), step):
            yield keys[start : start + step], below[start : start + step]
    elif keys:
        yield node


def _grown(root: _Node, height: int) -> _Tree:
    while len(root[0]) > _WIDTH:
        children = list(_split(root))
        root = [child[0][0] for child in children], children
        height += 1
    return _Tree(root, height)


EMPTY: Final = Map.of({})
