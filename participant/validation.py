"""Validates the views that a participant received for one request.

Two questions are kept apart. Which views would commit here? Only checks that every node of a
view makes alike decide that. Does this node approve? Any fault that it finds prevents that.
"""

import logging
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

from msgspec.structs import replace

from privity.database import DatabaseError
from privity.engine.interpreter import Engine
from privity.engine.transaction import Action, Exercise, Node, Rollback
from privity.participant.conformance import Conformance
from privity.protocol import wire
from privity.protocol.envelope import Envelope, NodeId
from privity.protocol.opening import OpenedView, Opener
from privity.protocol.payloads import SealedView
from privity.protocol.reasons import Ground, Reason
from privity.protocol.request import Request, SealedRequest, every_view
from privity.protocol.sealing import Unsealer
from privity.protocol.splitting import View
from privity.protocol.topology import Topology
from privity.protocol.tree import MAX_EXPANDED_BYTES, Header, class_bytes
from privity.protocol.views import Context, Disclosure, Scope
from privity.protocol.wire import Malformed

log = logging.getLogger(__name__)


@dataclass(slots=True)
class Findings:
    """`faults` show a dishonest sender and cost the approval; `oddities` only raise an alarm."""

    ledger_time_us: int
    workflow_id: str = ""
    reply_key: bytes | None = None
    submitters: set[NodeId | None] = field(default_factory=set)
    # The hashes of the valid views whose rosters name this node; those views and all below.
    own_views: tuple[bytes, ...] = ()
    disclosures: tuple[Disclosure, ...] = ()
    # What would commit.
    roots: tuple[Node, ...] = ()
    actions: list[tuple[Action, Scope]] = field(default_factory=list)
    objection: Reason | None = None
    faults: list[str] = field(default_factory=list)
    oddities: list[str] = field(default_factory=list)


def own_findings(node: NodeId, request: Request, sealed: SealedRequest) -> Findings:
    """What validating a request yields on the node that built it, under the same topology.

    It has no reply key: a submitter that objects knows its own reason.
    """
    return Findings(
        request.ledger_time_us,
        request.workflow_id,
        submitters={node},
        own_views=tuple(each.hash for each in every_view(request.views) if node in each.nodes),
        disclosures=sealed.disclosures,
        roots=tuple(root.view.action for root in request.views),
        actions=[step for root in request.views for step in root.view.actions()],
    )


class Validator:
    def __init__(
        self, node: NodeId, engine: Engine, topology: Topology, unsealer: Unsealer
    ) -> None:
        self._node = node
        self._engine = engine
        self._topology = topology
        self._unsealer = unsealer

    def validate(
        self,
        record_time_us: int,
        root_hash: bytes,
        envelopes: Sequence[tuple[Envelope, SealedView]],
    ) -> Findings:
        findings = Findings(record_time_us)
        opener = Opener(root_hash, envelopes)
        received = opener.own_views(self._node, self._unsealer, findings.faults)
        try:
            if not received:
                raise Malformed("a request holds no view that this node can read")
            findings.reply_key = received[0].message.reply_key
            context = self._context(received[0], record_time_us)
        except Malformed as fault:
            findings.faults.append(str(fault))
            return findings
        findings.ledger_time_us, findings.workflow_id = context.ledger_time_us, context.workflow_id
        findings.objection = self.check_ledger_time(context.ledger_time_us, record_time_us)
        if findings.objection is None:
            conformance = Conformance(
                self._engine, self._topology, root_hash, context.ledger_time_us
            )
            self._check_views(received, opener, conformance, findings)
            if opener.has_surplus and not findings.faults:
                findings.oddities.append("a request holds envelopes that no view accounts for")
        return findings

    def _context(self, view: OpenedView, record_time_us: int) -> Context:
        """The root hash covers header and context, so every view has the same."""
        header = wire.decode(view.message.disclosure.header, Header)
        if header.network_id != self._topology.network_id:
            raise Malformed("a request is meant for another network")
        if record_time_us > header.max_record_time_us:
            raise Malformed("a request has expired")
        context = wire.decode(view.message.disclosure.context, Context)
        if "\0" in context.workflow_id:
            raise Malformed("a workflow id holds a NUL character")
        return context

    def check_ledger_time(self, ledger_time_us: int, record_time_us: int) -> Reason | None:
        parameters = self._topology.parameters
        skew_us = ledger_time_us - record_time_us
        if parameters.static_time or abs(skew_us) <= parameters.ledger_time_tolerance_us:
            return None
        return Reason(
            Ground.LEDGER_TIME_OUT_OF_BOUND,
            f"the ledger time is {skew_us / 1e6:+.1f} s from the record time, and"
            f" {parameters.ledger_time_tolerance_us / 1e6:g} s are allowed",
        )

    def _check_views(
        self,
        received: Sequence[OpenedView],
        opener: Opener,
        conformance: Conformance,
        findings: Findings,
    ) -> None:
        """`received` has parents before children, so a valid view vouches for those below."""
        rebuilt: dict[OpenedView, View] = {}
        covered: set[bytes] = set()
        valid: dict[bytes, OpenedView] = {}
        tops: list[View] = []
        expanded_bytes = 0
        for view in received:
            if view not in rebuilt:
                try:
                    views = _check_safely(view, opener, conformance)
                except Malformed as fault:
                    findings.faults.append(str(fault))
                    continue
                if view.position not in covered:
                    expanded_bytes += sum(class_bytes(each.roster.size_class) for each in views)
                    if expanded_bytes > MAX_EXPANDED_BYTES:
                        # The mediator adds up the same rosters, so no node will commit this.
                        findings.faults.append("a request's actions are too large")
                        return
                    tops.append(views[view])
                    rebuilt |= views
                    covered.update(below.position for below in views)
                    if not view.is_root and self._hosts_any(view.body.authority):
                        findings.faults.append("a view uses authority that no parent view gives")
            valid[view.position] = view
        # A subview that its own nodes cannot all open is dropped by each of them, even by those
        # that could read it through its parent.
        dropped = [
            view
            for opened, view in rebuilt.items()
            if self._node in view.nodes and opened.position not in valid
        ]
        # By identity: the sender chooses the seeds, and could give one to a second action.
        gone = {id(action) for view in dropped for action in view.core()}
        findings.submitters = {view.body.submitter for view in valid.values()}
        findings.own_views = tuple(view.hash for view in valid.values())
        findings.disclosures = tuple(view.message.disclosure for view in rebuilt)
        findings.actions = [
            step for top in tops for step in top.actions() if id(step[0]) not in gone
        ]
        roots = [Rollback((top.action,)) if top.scope else top.action for top in tops]
        findings.roots = tuple(_without(gone, roots) if gone else roots)

    def _hosts_any(self, parties: Sequence[str]) -> bool:
        hostings = map(self._topology.hosting, parties)
        return any(hosting is not None and self._node in hosting.nodes for hosting in hostings)


def _check_safely(
    view: OpenedView, opener: Opener, conformance: Conformance
) -> dict[OpenedView, View]:
    """A defect that a peer's view triggers must not halt the node. A fault of the machine must."""
    try:
        return conformance.check(opener.descend(view))
    except (Malformed, DatabaseError, MemoryError, OSError):
        raise
    except Exception as defect:
        log.error("validating a view raised %s", type(defect).__name__)
        raise Malformed(f"validating a view raised {type(defect).__name__}") from defect


def _without(gone: Collection[int], nodes: Sequence[Node]) -> Iterator[Node]:
    """Replace each action whose identity is in `gone` by its children."""
    for node in nodes:
        if isinstance(node, Exercise | Rollback):
            children = tuple(_without(gone, node.children))
            if id(node) in gone:
                yield from children
            else:
                yield replace(node, children=children)
        elif id(node) not in gone:
            yield node
