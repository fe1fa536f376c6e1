"""Orders definitions so that each comes after those that it uses."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import TypeVar

from privity.compiler.names import Name
from privity.compiler.syntax import tree

Item = TypeVar("Item", bound=Hashable)


def nodes(root: object) -> Iterator[tree.Node]:
    """Every node in a tree, or in a list of trees."""
    pending = [root]
    while pending:
        current = pending.pop()
        if isinstance(current, tree.Node):
            yield current
            pending += [getattr(current, field) for field in current.__struct_fields__[:0:-1]]
        elif isinstance(current, list):
            pending += reversed(current)


def mentioned_names(root: object) -> Iterator[Name]:
    for node in nodes(root):
        if type(node) is tree.Identifier and node.target is not None:
            yield node.target


def components(items: Iterable[Item], uses: Callable[[Item], Iterable[Item]]) -> list[list[Item]]:
    """Groups of mutually dependent items, each after the groups it uses (Tarjan's algorithm)."""
    groups: list[list[Item]] = []
    stack: list[Item] = []
    positions: dict[Item, float] = {}

    def visit(item: Item) -> float:
        if item in positions:
            return positions[item]
        position = positions[item] = len(stack)
        stack.append(item)
        lowest = min([position, *[visit(used) for used in uses(item)]])
        if lowest == position:
            groups.append(stack[position:])
            positions.update(dict.fromkeys(stack[position:], float("inf")))
            del stack[position:]
        return lowest

    for item in items:
        visit(item)
    return groups
