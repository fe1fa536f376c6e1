"""The audit of a whole network, without I/O of its own: records in, a report out."""

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Final, Literal, TypeAlias

from privity.audit.addressing import check_addressing
from privity.audit.description import Describer, divulgences
from privity.audit.exchange import Exchange, Letter, open_exchange
from privity.audit.exposure import Exposure, Sighting
from privity.audit.holdings import Holding, add_packages
from privity.audit.hosts import Hosts
from privity.audit.hygiene import Hygiene
from privity.audit.keyring import Keyring
from privity.audit.mediation import Mediation
from privity.audit.notes import Notes
from privity.audit.observers import compare_observers
from privity.audit.reach import Reach, found_in_letters
from privity.audit.report import Report, TransactionEntry, ViewEntry
from privity.audit.requests import Reinterpret, Request, decode_views, recover
from privity.audit.search import MIN_PATTERN_BYTES, Patterns, spellings
from privity.audit.secrets import Secrets
from privity.engine.interpreter import Engine
from privity.engine.json_values import format_timestamp
from privity.engine.packages import PackageNotFound, Packages
from privity.protocol.envelope import NodeId
from privity.protocol.genesis import MEDIATOR, OPERATOR, SEQUENCER, Genesis
from privity.protocol.payloads import SealedView
from privity.sequencer.log import LogBroken, Record
from privity.sequencer.ordering import Ordering, Position, Sequenced

Detail: TypeAlias = Literal["none", "redacted", "full"]

_SEARCH_SKIPPED: Final = "the nodes' files, as it is not known in full what they may hold"


class Auditor:
    """Give it records, or batches. Then call `search_stores`, if there are any, and `report`."""

    def __init__(
        self,
        genesis: Genesis,
        holdings: Sequence[Holding],
        *,
        dishonest: Collection[NodeId] = (),
        reinterpret: Reinterpret | None = None,
    ) -> None:
        self.notes = Notes(dishonest)
        self._genesis = genesis
        self._holdings = holdings
        self._packages = Packages()
        self._reinterpret = (
            reinterpret or Engine(self._packages, genesis.parameters.compat).reinterpret
        )
        self._hosts = Hosts(genesis)
        self._keyring = Keyring(holdings)
        self._hygiene = Hygiene(self.notes)
        self._secrets = Secrets()
        self._letters: list[Letter] = []
        self.requests: dict[int, Request] = {}
        self._mediation = Mediation(self.requests, self._keyring, self._hosts, self.notes)
        self._public: list[bytes] = [genesis.network_id.encode()]
        self._log_keys = {h.secrets.log_key for h in holdings if h.secrets and h.secrets.log_key}
        self._ordering = Ordering(genesis, min(self._log_keys, default=bytes(32)))
        self._exposure: Exposure | None = None
        self._sightings: list[Sighting] = []
        self._counts = dict.fromkeys(("records", "bytes searched"), 0)
        self._is_whole = True
        self._is_pruned = False
        # Taken before the log is read, as the nodes may be running.
        self._positions_us = {holding.node: holding.position_us() for holding in holdings}
        self.load_packages()

    def load_packages(self) -> None:
        for holding in self._holdings:
            add_packages(holding, self._packages)

    def start_at(self, position: Position, topology_changes: Sequence[tuple[int, bytes]]) -> None:
        """For a log that is pruned up to `position`."""
        self._is_pruned = True
        self._ordering = Ordering(self._genesis, min(self._log_keys, default=bytes(32)), position)
        for time_us, payload in topology_changes:
            self._ordering.topology.replay(payload, time_us)
            self._change_topology(payload, time_us)

    def read(self, record: Record) -> None:
        """Once the log has lost its thread, records are checked only for being sealed."""
        self._counts["records"] += 1
        opens = self._hygiene.check_record(record, self._genesis.network_id, self._log_keys)
        if self._is_whole:
            try:
                for batch in self._ordering.read(record):
                    self.read_batch(batch)
            except LogBroken as error:
                self.stop(f"the log from record {record.offset} on, as {error}")
        if not opens and not self._log_keys:
            self.stop("the ordering log, as no key file holds the key that seals it")

    def stop(self, what: str) -> None:
        """Note what is not checked. What the nodes may know is then not known in full."""
        self.notes.not_checked.append(what)
        self._is_whole = False

    def read_batch(self, batch: Sequenced) -> None:
        if (change := batch.topology_change) is not None:
            self._change_topology(change, batch.time_us)
            return
        self._hosts.advance(batch.time_us)
        exchange = open_exchange(batch, self._keyring)
        for payload in exchange.bare:
            what = f"{batch.sender} sent {len(payload)} bytes that are not sealed"
            self.notes.find("leak", SEQUENCER, Letter(SealedView, batch.sender, None, ()), what)
        is_understood = not exchange.update_id or self._read_request(exchange, exchange.update_id)
        for letter, sealed in exchange.letters:
            if is_understood:
                self._letters.append(letter)
            self._hygiene.check_letter(letter, sealed)
            if letter.key is not None and letter.kind is not SealedView:
                self._mediation.check(letter, batch.time_us)

    def check_end_of_log(self) -> None:
        """A node that had processed more than the log holds shows that the log lost its end."""
        for node, position_us in self._positions_us.items():
            if self._is_whole and position_us > self._ordering.position.time_us:
                self.stop(
                    f"the end of the ordering log, which {node} has read and which is missing"
                )

    def search_stores(self, progress: Callable[[int], object] = lambda _: None) -> bool:
        """True if something was seen that records after the last one read might explain."""
        if self._missing_keys() or self.notes.not_checked:
            self.notes.not_checked.append(_SEARCH_SKIPPED)
            return False

        def count(size: int) -> None:
            self._counts["bytes searched"] += size
            progress(size)

        self._sightings = self._expose().search_stores(self.notes, count)
        return bool(self._sightings)

    def report(
        self, coalitions: Sequence[Sequence[NodeId]] = (), detail: Detail = "none"
    ) -> Report:
        notes, missing = self.notes, self._missing_keys()
        notes.not_checked[:0] = [
            f"what {node} can read, as its keys are not at hand" for node in missing
        ]
        exposure = self._expose()
        exposure.judge(self._sightings, notes)
        exposure.search_letters(self._letters, notes)
        self._search_mediators_letters()
        nodes = sorted(self._hosts.members - {OPERATOR, *missing})
        reach = self.reach()
        requests = list(self.requests.values())
        observers, opened = compare_observers(
            nodes, coalitions, reach, self._letters, requests, notes, missing
        )
        committed = [request for request in requests if request.outcome == "committed"]
        return Report(
            network_id=self._genesis.network_id,
            redacted=detail != "full",
            findings=notes.findings,
            not_checked=notes.not_checked,
            out_of_scope=["the part of the ordering log that is pruned"] if self._is_pruned else [],
            counts={
                **self._counts,
                "requests": len(requests),
                "committed": len(committed),
                "views": sum(len(request.views) for request in requests),
                "envelopes": len(self._letters),
                "values": len(self._secrets.by_value),
            },
            observers=observers,
            parties={party: sorted(h.nodes) for party, h in self._hosts.now.parties().items()},
            divulgences=[each for r in requests for each in divulgences(r.update_id, r.actions)],
            transactions=[] if detail == "none" else list(self._describe(opened, detail)),
        )

    def reach(self) -> Reach:
        return Reach(self._letters, self._keyring)

    def _change_topology(self, payload: bytes, time_us: int) -> None:
        self._hosts.change(payload, time_us)
        self._public.append(payload)

    def _read_request(self, exchange: Exchange, update_id: str) -> bool:
        """False if the auditor lacks what it takes to tell who may read the request."""
        batch = exchange.batch
        told = frozenset(
            node for levels in exchange.announcements for level in levels for node in level
        )
        request = Request(update_id, batch.time_us, batch.sender, told - {MEDIATOR})
        request.session_ids = frozenset(
            s.session_id for _, s in exchange.letters if isinstance(s, SealedView)
        )
        self.requests[batch.time_us] = request
        failures: list[Exception] = []
        views = decode_views(exchange)
        recover(request, views, self._hosts, self._reinterpret, failures.append)
        self._secrets.add_request(request, self._hosts)
        self._exposure = None
        if batch.sender in self.notes.dishonest:
            return True
        closed = [each for each, _ in exchange.letters if each.kind is SealedView and not each.key]
        if (closed and self._missing_keys()) or any(
            isinstance(e, PackageNotFound) for e in failures
        ):
            self.notes.not_checked.append("some requests, for want of a key or of a package")
            request.views.clear()
            return False
        if failures or not views:
            what = f"a request of {batch.sender} cannot be run again"
            self.notes.find("malformed", None, request, what)
        else:
            check_addressing(request, exchange, views, self.notes)
        return True

    def _missing_keys(self) -> list[NodeId]:
        return sorted(self._hosts.members - {OPERATOR} - self._keyring.keys.keys())

    def _expose(self) -> Exposure:
        if self._exposure is None:
            for holding in self._holdings:
                own = frozenset((holding.node,))
                for key in holding.private_keys():
                    is_log_key = holding.secrets is not None and key == holding.secrets.log_key
                    what = (
                        "the key of the ordering log"
                        if is_log_key
                        else f"a private key of {holding.node}"
                    )
                    self._secrets.add(key, what, frozenset((SEQUENCER,)) if is_log_key else own)
                for command_id in holding.command_ids():
                    self._secrets.add_text(
                        command_id.encode(), f"a command id of {holding.node}", own
                    )
            self._exposure = Exposure(self._secrets, self._holdings, lambda: self._public)
        return self._exposure

    def _search_mediators_letters(self) -> None:
        """Parties and packages are public, but not which of them a transaction concerns."""
        topology = self._hosts.now
        names = dict.fromkeys(topology.parties(), "a party")
        names |= {party.partition("::")[0]: "a party" for party in topology.parties()}
        names |= dict.fromkeys(self._packages, "a package")
        meanings = {
            spelling: what
            for name, what in names.items()
            if len(name) > MIN_PATTERN_BYTES and name not in self._hosts.members
            for spelling in spellings(name.encode())
        }
        letters = [letter for letter in self._letters if letter.kind is not SealedView]
        for letter, pattern in found_in_letters(Patterns(meanings), letters):
            self.notes.find("leak", MEDIATOR, letter, f"a {letter.name} names {meanings[pattern]}")

    def _describe(
        self, opened: dict[str, set[Letter]], detail: Detail
    ) -> Iterator[TransactionEntry]:
        describer = Describer(self._packages, redact=detail != "full")
        for request in self.requests.values():
            views = [
                ViewEntry(
                    view.hash.hex(),
                    list(view.nodes),
                    [name for name, letters in opened.items() if view.letter in letters],
                )
                for view in request.views
            ]
            roots = {view.action: index for index, view in enumerate(request.views) if view.action}
            yield TransactionEntry(
                request.update_id,
                format_timestamp(request.record_time_us),
                request.outcome,
                request.sender,
                views,
                describer.actions(request.actions if views else (), roots),
            )
