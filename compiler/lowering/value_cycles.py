"""Finds top-level values that need their own result, and so could never be computed."""

from collections.abc import Iterator, Mapping
from graphlib import CycleError, TopologicalSorter

from msgspec import Struct
from msgspec.structs import astuple

from privity.engine.lf import definitions as d
from privity.engine.lf import expressions as e

_DELAYED = (e.Abs, e.TyAbs, e.Block, e.Embed, e.TryCatch)


def find_value_cycle(module: str, values: Mapping[str, e.Expr]) -> list[str]:
    """The names around one cycle, with the first repeated at the end; empty if there is none."""
    needs = {name: sorted(set(_needed(module, value))) for name, value in values.items()}
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as cycle:
        return list(reversed(cycle.args[1]))
    return []


def _needed(module: str, value: e.Expr) -> Iterator[str]:
    pending: list[object] = [value]
    while pending:
        node = pending.pop()
        if isinstance(node, e.Val):
            if node.id.package_id == d.SELF and node.id.module == module:
                yield node.id.name
        elif type(node) is tuple:
            pending += node
        elif isinstance(node, Struct) and not isinstance(node, _DELAYED):
            pending += astuple(node) if type(node).__module__ == e.__name__ else ()
