"""Checks that a request's envelopes name and reach the right nodes, and only those."""

from collections.abc import Sequence

from privity.audit.exchange import Exchange
from privity.audit.notes import Notes
from privity.audit.requests import Request, SentView
from privity.protocol import merkle
from privity.protocol.envelope import Recipients
from privity.protocol.views import Body, ViewMessage


def check_addressing(
    request: Request,
    exchange: Exchange,
    views: Sequence[tuple[SentView, ViewMessage, Body]],
    notes: Notes,
) -> None:
    informed = frozenset().union(*(may for may, _ in request.actions.values()))
    for node in sorted(request.informee_nodes - informed):
        notes.find("leak", node, request, f"{node} is told of a request that does not concern it")
    for view, _, body in views:
        name = f"view {view.hash.hex()[:12]}"
        if view.action is None:
            notes.find("malformed", None, request, f"{name} holds no action of its transaction")
            continue
        reached = {node for level in view.letter.recipients for node in level}
        for node in sorted(reached.union(view.nodes) - view.letter.entitled):
            notes.find(
                "leak", node, request, f"{node} is sent {name}, which is not in its projection"
            )
        for node in sorted(request.actions[view.action][1] - reached):
            notes.find("left-out", node, request, f"{node} is not sent {name}")
        if view.letter.recipients != _chain(view):
            notes.find("malformed", None, request, f"{name} is not addressed by its rosters")
        if body.submitter is not None and merkle.IN_VIEW in view.position:
            notes.find("leak", None, request, f"{name} is no root view, and names the submitter")
    _check_coverage(request, notes)


def _check_coverage(request: Request, notes: Notes) -> None:
    """Wherever a node's projection begins, a view must begin, or the node cannot be given it."""
    roots = {view.action for view in request.views}
    for placed, (_, must) in request.actions.items():
        above = request.actions[placed.parent][0] if placed.parent else frozenset()
        for node in sorted(must - above):
            if placed not in roots:
                notes.find(
                    "left-out", node, request, f"an action of {node}'s projection has no view"
                )
            if node not in request.informee_nodes:
                notes.find("left-out", node, request, f"{node} is not told of the request")


def _chain(view: SentView) -> Recipients:
    return (*(_chain(view.parent) if view.parent else ()), view.nodes)
