"""Compares what each observer can open with what the ledger model allows it."""

from collections.abc import Collection, Iterator, Sequence

from privity.audit.exchange import Letter
from privity.audit.hygiene import LOG_OPERATOR
from privity.audit.notes import Notes
from privity.audit.reach import Reach
from privity.audit.report import Observer
from privity.audit.requests import Request
from privity.protocol.envelope import NodeId
from privity.protocol.genesis import MEDIATOR, SEQUENCER
from privity.protocol.payloads import SealedView


def compare_observers(
    nodes: Sequence[NodeId],
    coalitions: Sequence[Sequence[NodeId]],
    reach: Reach,
    letters: Sequence[Letter],
    requests: Sequence[Request],
    notes: Notes,
    missing: Collection[NodeId],
) -> tuple[list[Observer], dict[str, set[Letter]]]:
    """The observers, and by name the letters that each opened. `missing` nodes gave no keys."""
    observers = list(_observers(nodes, coalitions))
    opened = {observer.name: reach.of(observer.nodes) for observer in observers}
    hashes = {view.letter: view.hash.hex()[:12] for request in requests for view in request.views}
    for observer in observers:
        own = opened[observer.name]
        observer.views_opened = sum(letter.kind is SealedView for letter in own)
        observer.other_envelopes_opened = len(own) - observer.views_opened
        forbidden = {letter for letter in own if letter.entitled.isdisjoint(observer.nodes)}
        for letter in filter(forbidden.__contains__, letters if forbidden else ()):
            name = f"view {hashes[letter]}" if letter in hashes else f"a {letter.name}"
            notes.find(
                "leak", observer.name, letter, f"{observer.name} can open {name}, and must not"
            )
    for request in requests:
        _check_views(request, opened, reach, notes)
    for letter in letters:
        if letter.key is None and not any(node in missing for node in letter.recipients[-1]):
            notes.find("left-out", None, letter, f"no key of its recipients opens a {letter.name}")
    return observers, opened


def _observers(
    nodes: Sequence[NodeId], coalitions: Sequence[Sequence[NodeId]]
) -> Iterator[Observer]:
    for node in nodes:
        if node not in (MEDIATOR, SEQUENCER):
            yield Observer(node, "participant", [node])
    if MEDIATOR in nodes:
        yield Observer(MEDIATOR, "mediator", [MEDIATOR])
    if SEQUENCER in nodes:
        yield Observer(SEQUENCER, "sequencer", [SEQUENCER])
    yield Observer(LOG_OPERATOR, "log operator", [])
    for members in dict.fromkeys(tuple(sorted(set(each))) for each in coalitions):
        if len(members) > 1:
            yield Observer("+".join(members), "coalition", list(members))


def _check_views(
    request: Request, opened: dict[str, set[Letter]], reach: Reach, notes: Notes
) -> None:
    subview_keys: dict[Letter, set[bytes | None]] = {view.letter: set() for view in request.views}
    for view in request.views:
        if view.parent is not None:
            subview_keys[view.parent.letter].add(view.letter.key)
    for view in request.views:
        name = f"view {view.hash.hex()[:12]}"
        if not reach.keys_inside.get(view.letter, set()) <= subview_keys[view.letter]:
            notes.find("leak", None, request, f"{name} holds a key that is not a subview's")
        for node in sorted(request.actions[view.action][1]) if view.action else ():
            if node in opened and view.letter not in opened[node]:
                notes.find(
                    "left-out", node, request, f"{node} cannot open {name} of its projection"
                )
