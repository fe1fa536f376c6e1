"""Which types can be stored on a ledger, and why the others cannot."""

from collections.abc import Container, Iterator

from msgspec.structs import replace

from privity.compiler.lowering.environment import Environment
from privity.engine.identifiers import Identifier
from privity.engine.lf import definitions as d
from privity.engine.lf import types as t
from privity.engine.lf.names import unescape

_PLAIN = {t.UNIT, t.BOOL, t.INT64, t.TEXT, t.DATE, t.TIMESTAMP, t.PARTY}
_CONTAINERS = {t.LIST, t.OPTIONAL, t.TEXTMAP, t.GENMAP}


def infer_serializability(
    environment: Environment, data_types: dict[str, d.DataType], allowed: Container[str] | None
) -> None:
    """Mark the largest possible set of the `allowed` types: they may refer to each other."""
    for name, data in data_types.items():
        owner = name.partition(".")[0]  # The record of a constructor goes with its variant.
        data_types[name] = replace(data, serializable=allowed is None or owner in allowed)
    changed = True
    while changed:
        changed = False
        for name, data in data_types.items():
            if data.serializable and _obstacle_in(environment, data) is not None:
                data_types[name] = replace(data, serializable=False)
                changed = True


def explain(environment: Environment, type_: t.Type) -> list[str]:
    """The chain of reasons why a type is not serializable; empty if it is."""
    reasons: list[str] = []
    seen: set[Identifier] = set()
    obstacle = _obstacle(environment, type_)
    if obstacle is not None and not isinstance(obstacle, Identifier):
        return [f"it holds {obstacle}"]
    while isinstance(obstacle, Identifier) and obstacle not in seen:
        seen.add(obstacle)
        data, name = environment.data_type(obstacle), unescape(obstacle.name)
        found = _obstacle_in(environment, data) if data else None
        if found is None:
            return [*reasons, f"`{name}` does not derive `Serializable` where it is defined"]
        member, obstacle = found
        what = f"`{unescape(obstacle.name)}`" if isinstance(obstacle, Identifier) else obstacle
        reasons.append(
            f"`{unescape(member)}` of `{name}` holds {what}" if member else f"`{name}` {what}"
        )
    return reasons


def _members(data: d.DataType) -> Iterator[tuple[str, t.Type]]:
    if isinstance(data.shape, d.Record):
        yield from data.shape.fields
    elif isinstance(data.shape, d.Variant):
        yield from data.shape.constructors


def _obstacle_in(environment: Environment, data: d.DataType) -> tuple[str, str | Identifier] | None:
    """The first field or constructor that cannot be stored, and what is wrong with it."""
    if isinstance(data.shape, d.InterfaceType):
        return "", "is an interface: store a contract id or its view instead"
    if data.shape == d.Variant(()):
        return "", "has no constructors"
    if any(kind != t.STAR for _, kind in data.params):
        return "", "has a parameter that is not a plain type"
    for member, type_ in _members(data):
        if (obstacle := _obstacle(environment, type_)) is not None:
            return member, obstacle
    return None


def _obstacle(environment: Environment, type_: t.Type) -> str | Identifier | None:
    head, arguments = t.spine(type_)
    if head in _PLAIN or isinstance(head, t.TVar) or (head == t.CONTRACT_ID and arguments):
        return None
    if head == t.NUMERIC and arguments:
        return None if isinstance(arguments[0], t.TNat) else "a `Numeric` of no fixed scale"
    if isinstance(head, t.TCon):
        data = environment.data_type(head.id)
        if data is None or not data.serializable:
            return head.id
    elif head == t.ARROW:
        return "a function"
    elif head not in _CONTAINERS:
        return f"a value of type `{head.name}`" if isinstance(head, t.TBuiltin) else "a function"
    obstacles = (_obstacle(environment, argument) for argument in arguments)
    return next((obstacle for obstacle in obstacles if obstacle is not None), None)
