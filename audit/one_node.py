"""The audit that an operator can make from one participant's folder alone."""

from collections.abc import Iterator, Sequence
from typing import Final

from privity.audit.auditor import Detail
from privity.audit.description import Describer, divulgences
from privity.audit.holdings import Holding, add_packages
from privity.audit.hosts import Hosts
from privity.audit.model import Placed, place
from privity.audit.proofs import mediator_keys
from privity.audit.report import (
    Divulgence,
    Finding,
    Kind,
    Observer,
    Report,
    TransactionEntry,
    ViewEntry,
)
from privity.database import Database
from privity.engine.json_values import format_timestamp
from privity.engine.packages import Packages
from privity.errors import PrivityError
from privity.participant.history import History
from privity.participant.records import Update
from privity.protocol import wire
from privity.protocol.confirmations import is_authentic
from privity.protocol.genesis import Genesis
from privity.protocol.tree import Roster
from privity.protocol.views import Body
from privity.protocol.wire import Malformed

OUT_OF_SCOPE: Final = (
    "what other nodes can decrypt or have stored: that takes their folders",
    "the ordering log, with its sealing, nonces and padding: that takes the sequencer's folder",
    "the nodes of views above this node's own: they can read these too, and are hidden from it",
    "rejected requests, which a participant does not keep",
)
_PAGE: Final = 256


def audit_one_node(genesis: Genesis, holding: Holding, detail: Detail) -> Report:
    if holding.database is None:
        raise PrivityError(f"{holding.node} has no store")
    return _NodeAudit(genesis, holding, holding.database, detail).report()


class _NodeAudit:
    def __init__(
        self, genesis: Genesis, holding: Holding, database: Database, detail: Detail
    ) -> None:
        packages = Packages()
        add_packages(holding, packages)
        self._node = holding.node
        self._database = database
        self._history = History(database)
        self._hosts = Hosts(genesis)
        self._mediator_keys = [key for key, _ in mediator_keys(database, genesis)]
        self._redact = detail != "full"
        self._describer = Describer(packages, redact=self._redact)
        self._findings: list[Finding] = []

    def report(self) -> Report:
        transactions = []
        shown: list[Divulgence] = []
        for update in self._updates():
            actions = list(place(update.roots))
            transactions.append(self._transaction(update, actions))
            shown += divulgences(update.update_id, actions)
        parties = {party: sorted(h.nodes) for party, h in self._hosts.now.parties().items()}
        views = [view for transaction in transactions for view in transaction.views]
        readers = sorted({self._node, *(node for view in views for node in view.readers)})
        return Report(
            scope="node",
            network_id=self._hosts.now.network_id,
            redacted=self._redact,
            findings=self._findings,
            out_of_scope=list(OUT_OF_SCOPE),
            counts={"committed": len(transactions), "views": len(views)},
            observers=[
                Observer(node, "participant", [node], sum(node in view.readers for view in views))
                for node in sorted(readers, key=lambda node: node != self._node)
            ],
            parties=parties,
            divulgences=shown,
            transactions=transactions,
        )

    def _updates(self) -> Iterator[Update]:
        """Each under the topology of its record time."""
        end, after = self._history.ledger_end(), self._history.pruned_offset()
        changes = self._database.query("SELECT * FROM topology_changes ORDER BY 1 DESC")
        while page := self._history.updates(after, end, _PAGE):
            after = page[-1].offset
            for update in page:
                while changes and changes[-1][0] < update.record_time_us:
                    self._hosts.change(*reversed(changes.pop()))
                self._hosts.advance(update.record_time_us)
                yield update
        for time_us, payload in reversed(changes):
            self._hosts.change(payload, time_us)

    def _transaction(self, update: Update, actions: Sequence[Placed]) -> TransactionEntry:
        for placed in actions:
            if self._node not in self._hosts.of(placed.witnesses)[0]:
                self._find("leak", update, f"{self._node} stores an action outside its projection")
        views: list[ViewEntry] = []
        roots: dict[Placed, int] = {}
        try:
            for placed, view in self._views(update, {each.action.seed: each for each in actions}):
                roots[placed] = len(views)
                views.append(view)
        except Malformed as fault:
            self._find("malformed", update, f"{self._node} stores an update where {fault}")
        time = format_timestamp(update.record_time_us)
        submitter = self._node if update.origin else None
        entries = self._describer.actions(actions, roots)
        return TransactionEntry(update.update_id, time, "committed", submitter, views, entries)

    def _views(
        self, update: Update, by_seed: dict[bytes, Placed]
    ) -> Iterator[tuple[Placed, ViewEntry]]:
        disclosures, verdict = self._history.evidence(update.update_id) or ((), None)
        network_id = self._hosts.now.network_id
        if verdict is None or not is_authentic(verdict, network_id, self._mediator_keys):
            raise Malformed("the verdict is not signed by the mediator")
        for disclosure in disclosures:
            own_hash, root_hash = disclosure.hashes()
            if root_hash != verdict.decision.root_hash:
                raise Malformed("a view does not belong to the approved root hash")
            nodes = wire.decode(disclosure.roster, Roster).nodes
            placed = by_seed.get(wire.decode(disclosure.body, Body).seed)
            if placed is None:
                continue  # Its core was dropped.
            may, must = self._hosts.of(placed.informees)
            for node in sorted(set(nodes) - may):
                self._find("leak", update, f"{node} was sent a view, and hosts no informee of it")
            for node in sorted(must.difference(nodes)):
                self._find(
                    "left-out", update, f"{node} hosts an informee of a view, and was not sent it"
                )
            readers = sorted(self._hosts.of(placed.witnesses)[1].union(nodes))
            yield placed, ViewEntry(own_hash.hex(), list(nodes), readers)

    def _find(self, kind: Kind, update: Update, message: str) -> None:
        self._findings.append(Finding(kind, self._node, update.update_id, message))
