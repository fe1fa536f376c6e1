"""The participant's deterministic core: submissions and sequenced events in, batches out.

One step is one database transaction. It holds the events' effects together with the position
in the stream, and is durable before any batch leaves or any client is answered. A step whose
events have no effect, such as the receipt of a vote, leaves the position to the next one.
"""

from collections.abc import Sequence
from functools import partial
from typing import Final

from privity.database import Database, migrate
from privity.engine.identifiers import Party
from privity.engine.interpreter import Engine
from privity.participant.commitments.periods import Commitments
from privity.participant.confirmer import Confirmer
from privity.participant.conflicts import Conflicts
from privity.participant.interpretation import Interpreter
from privity.participant.library import Library
from privity.participant.pipeline import Pipeline
from privity.participant.records import Completion, Submission
from privity.participant.store import schema
from privity.participant.store.contracts import ContractStore
from privity.participant.store.offsets import Offsets
from privity.participant.store.readable import Readable
from privity.participant.store.requests import RequestStore, Share
from privity.participant.store.submissions import SubmissionStore
from privity.participant.submitter import Submitter
from privity.participant.validation import Findings, Validator
from privity.protocol.confirmations import open_verdicts, seal_votes
from privity.protocol.crypto import Randomness
from privity.protocol.envelope import Batch, Envelope, Event
from privity.protocol.genesis import Genesis
from privity.protocol.keys import PrivateKeys
from privity.protocol.payloads import (
    RootHash,
    SealedCommitment,
    SealedVerdicts,
    SealedView,
    announced_participant,
    content_of,
)
from privity.protocol.sealing import Sealer, Unsealer
from privity.protocol.wire import Malformed
from privity.sequencer.journal import Journal

# Counts a vote once, and once more for each view that it answers. It keeps a batch small.
MAX_VOTES_PER_BATCH: Final = 4096


class ParticipantCore:
    def __init__(
        self,
        database: Database,
        genesis: Genesis,
        keys: PrivateKeys,
        randomness: Randomness,
        engine: Engine | None = None,
    ) -> None:
        """An `engine` stands in for one that runs the stored packages."""
        migrate(database, schema.PART, schema.MIGRATIONS)
        self._database = database
        self._keys = keys
        self._randomness = randomness
        self.journal = Journal(database, genesis, keys.node)
        self.topology = topology = self.journal.topology
        self.library = Library(database, topology, keys.node)
        self.engine = engine or Engine(self.library.packages, topology.parameters.compat)
        self._sealer = Sealer(keys, topology, randomness)
        self._unsealer = Unsealer(keys, topology)
        self._offsets = Offsets(database)
        readable = Readable(self.engine.packages)
        contracts = ContractStore(database, self.hosts, readable)
        conflicts = Conflicts(contracts, partial(topology.hosts_any_since_us, keys.node))
        self._submitter = Submitter(
            SubmissionStore(database),
            self._offsets,
            Interpreter(self.engine, contracts, conflicts, topology, self.library.preferred),
            topology,
            keys,
            self._sealer,
            randomness,
        )
        validator = Validator(keys.node, self.engine, topology, self._unsealer)
        self._confirmer = Confirmer(keys.node, validator, conflicts, randomness)
        self._pipeline = Pipeline(
            RequestStore(database), contracts, self._offsets, conflicts, self._submitter, topology
        )
        self.commitments = Commitments(
            database, keys, self.journal, readable, self._sealer, randomness
        )
        self.report_refusal = self._submitter.report
        self._errands: list[Batch] = []
        self._receipts: list[tuple[bytes, str | None]] = []

    @property
    def position_us(self) -> int:
        return self.journal.position_us

    @property
    def stored_us(self) -> int:
        return self.journal.stored_us

    @property
    def ledger_end(self) -> int:
        return self._offsets.end

    @property
    def next_deadline_us(self) -> int | None:
        deadlines = (self._pipeline.next_deadline_us, self._submitter.next_deadline_us)
        return min((time_us for time_us in deadlines if time_us is not None), default=None)

    @property
    def open_requests(self) -> int:
        return len(self._pipeline)

    @property
    def is_counting(self) -> bool:
        """A commitment is under way, which each step takes further, even one with no events."""
        return self.commitments.has_work(self._pipeline.oldest_us)

    def hosts(self, party: Party) -> bool:
        hosting = self.topology.hosting(party)
        return hosting is not None and self._keys.node in hosting.nodes

    def submit(self, submission: Submission, now_us: int, ledger_time_us: int) -> bytes:
        """Queue a submission for the next step, or raise why not. Returns its message id."""
        return self._submitter.prepare(submission, max(now_us, self.position_us), ledger_time_us)

    def send(self, envelopes: Sequence[Envelope], now_us: int) -> bytes:
        """Queue a batch that is no request, such as a topology change. Returns its message id."""
        patience_us = self.topology.parameters.confirmation_timeout_us
        expiry_us = max(now_us, self.position_us) + patience_us
        self._errands.append(Batch(self._randomness(16), expiry_us, tuple(envelopes)))
        return self._errands[-1].message_id

    def take_completions(self) -> list[tuple[bytes, Completion]]:
        """The completions of the steps so far, each with its submission's message id."""
        completions, self._submitter.completions = self._submitter.completions, []
        return completions

    def take_receipts(self) -> list[tuple[bytes, str | None]]:
        """The message id of each other batch that was sequenced, with its refusal if any."""
        receipts, self._receipts = self._receipts, []
        return receipts

    def resume(self) -> list[Batch]:
        self._sealer.advance(self.position_us)
        return self._votes(list(self._pipeline.undecided()))

    def step(self, events: Sequence[Event]) -> list[Batch]:
        batches, self._errands = self._errands, []
        has_work = self._submitter.has_prepared or self.is_counting
        if not has_work and not any(map(self._has_effect, events)):
            for event in events:
                self._process(event)
            return batches
        self._sealer.advance(self.position_us)
        with self._database.transaction():
            # First, while the topology is still the one that they were prepared against.
            batches += self._submitter.flush(self.position_us)
            shares = [share for event in events if (share := self._process(event))]
            self._offsets.save()
            if self.is_counting and not self.commitments.is_paused:
                batches += self.commitments.work()
            self.journal.save_position()
        return self._votes(shares) + batches

    def save(self) -> None:
        with self._database.transaction():
            self.journal.save_position()

    def _has_effect(self, event: Event) -> bool:
        """Whether processing it may write to the store."""
        return (
            bool(event.envelopes)
            or (event.message_id is not None and self._submitter.awaits_receipt(event.message_id))
            or event.time_us > self.commitments.period_end_us
            or ((deadline_us := self.next_deadline_us) is not None and event.time_us > deadline_us)
        )

    def _process(self, event: Event) -> Share | None:
        if event.time_us > self.commitments.period_end_us:
            self.commitments.end_period(event.time_us)
        is_topology_change = self.journal.enter(event)
        self._submitter.expire(event.time_us)
        self._pipeline.expire(event.time_us)
        own_request = self._take_receipt(event)
        if is_topology_change:
            return None
        share = None
        if own_request and (findings := own_request[1]):
            share = self._confirmer.confirm_own(event.time_us, own_request[0], findings)
        if share is None:
            faults: list[str] = []
            # The receipt shows who sent it, also to a node whose restored store has forgotten.
            share = self._read(event, event.message_id is not None, faults)
            if faults:
                self.journal.alarm(event, faults)
        if share is not None:
            self._pipeline.add(share)
        return share

    def _take_receipt(self, event: Event) -> tuple[bytes, Findings | None] | None:
        """Not None if the event is a request of this node's own."""
        if event.message_id is None:
            return None
        if not self._submitter.awaits_receipt(event.message_id):
            self._receipts.append((event.message_id, event.refusal))
        elif event.refusal is not None:
            self._submitter.refused(event.message_id, event.time_us, event.refusal)
        else:
            return self._submitter.sequenced(event.message_id, event.time_us)
        return None

    def _read(self, event: Event, is_own: bool, faults: list[str]) -> Share | None:
        root_hashes: list[bytes] = []
        views: list[tuple[Envelope, SealedView]] = []
        for envelope in event.envelopes:
            try:
                content = content_of(envelope)
                if isinstance(content, SealedView):
                    views.append((envelope, content))
                elif isinstance(content, SealedVerdicts):
                    for verdict in open_verdicts(content, self._unsealer):
                        self._pipeline.decide(verdict, faults)
                elif isinstance(content, SealedCommitment):
                    self.commitments.receive(self._unsealer.open(content), event.time_us)
                elif isinstance(content, RootHash) and self._is_announced(envelope):
                    root_hashes.append(content.root_hash)
                else:
                    raise Malformed("an envelope is not meant for this participant")
            except Malformed as fault:
                faults.append(str(fault))
        if len(root_hashes) == 1:
            return self._confirmer.confirm(event.time_us, root_hashes[0], views, is_own, faults)
        if root_hashes or views:
            # The mediator cannot approve such a request for this node, so it takes no locks.
            faults.append("a request does not hold exactly one root hash for this node")
        return None

    def _is_announced(self, envelope: Envelope) -> bool:
        return announced_participant(envelope, self.topology.mediator) == self._keys.node

    def _votes(self, shares: Sequence[Share]) -> list[Batch]:
        patience_us = self.topology.parameters.confirmation_timeout_us
        groups: list[list[Share]] = []
        size = MAX_VOTES_PER_BATCH
        for share in shares:
            if share.record_time_us + patience_us <= self.position_us:
                continue
            if size >= MAX_VOTES_PER_BATCH:
                groups.append([])
                size = 0
            groups[-1].append(share)
            size += 1 + share.view_count
        return [self._vote_batch(group, patience_us) for group in groups]

    def _vote_batch(self, shares: Sequence[Share], patience_us: int) -> Batch:
        votes = [share.vote for share in shares]
        view_count = sum(share.view_count for share in shares)
        envelope = seal_votes(votes, view_count, self._keys, self._sealer, self.topology)
        return Batch(self._randomness(16), shares[-1].record_time_us + patience_us, (envelope,))
