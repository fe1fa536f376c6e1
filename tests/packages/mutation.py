"""Changes one node of a syntax tree."""

from msgspec import Struct, structs

from privity.engine.identifiers import Identifier
from privity.engine.lf import expressions as e
from privity.engine.lf import types as t
from privity.engine.lf.builtins import BuiltinFunction


def _children(node):
    if isinstance(node, Struct) and not isinstance(node, t.TBuiltin):
        return [(name, getattr(node, name)) for name in node.__struct_fields__]
    if isinstance(node, dict):
        return list(node.items())
    return list(enumerate(node)) if type(node) is tuple else []


def walk(node, path=()):
    """Each node under `node`, with the way to it."""
    yield path, node
    for step, child in _children(node):
        yield from walk(child, (*path, step))


def _replaced(node, path, new):
    if not path:
        return new
    step = path[0]
    child = _replaced(dict(_children(node))[step], path[1:], new)
    if isinstance(node, Struct):
        return structs.replace(node, **{step: child})
    if isinstance(node, dict):
        return {**node, step: child}
    return (*node[:step], child, *node[step + 1 :])


def _sort(node):
    for sort in (e.Expr, e.Pattern, t.Type, t.Kind, Identifier, BuiltinFunction, bool, str):
        if isinstance(node, sort):
            return sort
    if isinstance(node, dict) and node:
        return dict
    # A list of things, rather than a pair of a name and a thing.
    is_list = type(node) is tuple and node and len({isinstance(item, str) for item in node}) == 1
    return tuple if is_list else None


def mutants(package, random):
    """Endless variations on `package`, each with the way to its one change."""
    nodes = [(path, node) for path, node in walk(package.modules, ("modules",)) if _sort(node)]
    pools = {BuiltinFunction: list(BuiltinFunction)}
    for _, node in nodes:
        pools.setdefault(_sort(node), []).append(node)
    while True:
        path, node = random.choice(nodes)
        if isinstance(node, dict):
            dropped = random.choice(list(node))
            new = {key: entry for key, entry in node.items() if key != dropped}
        elif _sort(node) is tuple:
            new = random.choice([node[1:], node[:-1], node[::-1], node + node[:1]])
        else:
            new = random.choice(pools[_sort(node)])
        if new != node:
            yield path, _replaced(package, path, new)
