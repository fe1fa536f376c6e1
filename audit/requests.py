"""Recovers the transaction behind a request, by running its root views again."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from privity.audit.exchange import Exchange, Letter
from privity.audit.hosts import Hosts, Nodes
from privity.audit.model import Placed, place
from privity.engine.commands import Replay
from privity.engine.transaction import Action
from privity.errors import LedgerError
from privity.protocol import merkle, wire
from privity.protocol.envelope import NodeId
from privity.protocol.tree import Roster
from privity.protocol.views import Body, Context, ViewMessage, replay_of
from privity.protocol.wire import Malformed

Reinterpret: TypeAlias = Callable[[Replay], Action]


@dataclass(slots=True, eq=False)
class SentView:
    """`action` is None if the transaction holds no action with the view's seed."""

    letter: Letter
    hash: bytes
    position: bytes
    nodes: tuple[NodeId, ...]
    parent: "SentView | None" = None
    action: Placed | None = None


@dataclass(slots=True, eq=False)
class Request:
    update_id: str
    record_time_us: int
    sender: NodeId
    informee_nodes: Nodes
    outcome: str = "undecided"
    views: list[SentView] = field(default_factory=list)
    # In execution order, each with the nodes that may and that must be able to read it.
    actions: dict[Placed, tuple[Nodes, Nodes]] = field(default_factory=dict)
    # The session id of each view, from which the submitter derives a reply key.
    session_ids: frozenset[bytes] = frozenset()


def decode_views(exchange: Exchange) -> list[tuple[SentView, ViewMessage, Body]]:
    """Those that belong to the root hash, parents first."""
    views = []
    for letter, message in exchange.views:
        disclosure = message.disclosure
        try:
            own_hash, root_hash = disclosure.hashes()
            nodes = wire.decode(disclosure.roster, Roster).nodes
            body = wire.decode(disclosure.body, Body)
        except Malformed:
            continue
        if root_hash == exchange.root_hash:
            view = SentView(letter, own_hash, merkle.position(disclosure.path), nodes)
            views.append((view, message, body))
    views.sort(key=lambda each: each[0].position)
    ancestors: list[SentView] = []
    for view, _, _ in views:
        while ancestors and not _is_below(view, ancestors[-1]):
            ancestors.pop()
        view.parent = ancestors[-1] if ancestors else None
        ancestors.append(view)
    return views


def recover(
    request: Request,
    views: Sequence[tuple[SentView, ViewMessage, Body]],
    hosts: Hosts,
    reinterpret: Reinterpret,
    failed: Callable[[Exception], None],
) -> None:
    """Fill in the actions. Below a view that fails to run, each subview is tried on its own."""
    by_seed: dict[bytes, Placed] = {}
    for index, (view, message, body) in enumerate(views):
        request.views.append(view)
        if view.parent is None or view.parent.action is None:
            end = index + 1
            while end < len(views) and _is_below(views[end][0], view):
                end += 1
            try:
                time_us = wire.decode(message.disclosure.context, Context).ledger_time_us
                action = reinterpret(replay_of([each[2] for each in views[index:end]], time_us))
            except (LedgerError, Malformed) as error:
                failed(error)
                continue
            for placed in place([action], rolled_back=bool(body.scope)):
                request.actions[placed] = hosts.of(placed.witnesses)
                by_seed[placed.action.seed] = placed
        view.action = by_seed.get(body.seed)
        if view.action is not None:
            view.letter.entitled = request.actions[view.action][0]


def _is_below(view: SentView, ancestor: SentView) -> bool:
    return view.position.startswith(ancestor.position + bytes([merkle.IN_VIEW]))
