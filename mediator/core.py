"""The mediator's deterministic core: sequenced events in, verdicts out.

Its decisions are a function of its stream alone, so replicas and restarts agree. For the same
reason a verdict need not wait for the disk: a crash costs only a replay of the unsaved events.
"""

from collections import OrderedDict
from collections.abc import Callable, Sequence
from typing import Final

from privity.database import Database
from privity.mediator.admission import admit, replay_window_us
from privity.mediator.store import MediatorStore, RequestState
from privity.mediator.tally import Tally
from privity.protocol.confirmations import (
    Decision,
    Outcome,
    Verdict,
    Vote,
    open_votes,
    seal_verdicts,
    sign_decisions,
)
from privity.protocol.crypto import Randomness
from privity.protocol.envelope import Batch, Event, NodeId
from privity.protocol.genesis import Genesis
from privity.protocol.keys import PrivateKeys
from privity.protocol.payloads import (
    RootHash,
    SealedTree,
    SealedVotes,
    announced_participant,
    content_of,
)
from privity.protocol.sealing import Sealer, Unsealer
from privity.protocol.wire import Malformed
from privity.sequencer.journal import Journal

# Counts a verdict once for each of its nodes. It keeps a batch far below the size limit.
MAX_VERDICTS_PER_BATCH: Final = 512
# With the shell's call of `save` at each heartbeat, this bounds the replay.
MAX_UNSAVED_REQUESTS: Final = 1024


class MediatorCore:
    def __init__(
        self, database: Database, genesis: Genesis, keys: PrivateKeys, randomness: Randomness
    ) -> None:
        self._database = database
        self._keys = keys
        self._randomness = randomness
        self.journal = Journal(database, genesis, keys.node)
        self.topology = self.journal.topology
        self._store = MediatorStore(database)
        self._sealer = Sealer(keys, self.topology, randomness)
        self._unsealer = Unsealer(keys, self.topology)
        # By record time, oldest first.
        self._open: OrderedDict[int, tuple[RequestState, Tally]] = OrderedDict()
        self._seen: OrderedDict[bytes, int] = OrderedDict()
        self._changed: dict[int, RequestState] = {}
        self._finished: set[int] = set()
        self._decided: list[RequestState] = []
        # The record times that each batch on its way decides, and when that batch expires.
        self._sent: OrderedDict[bytes, tuple[list[int], int]] = OrderedDict()
        self.on_decision: Callable[[Decision], None] = lambda decision: None
        self._load()

    @property
    def position_us(self) -> int:
        return self.journal.position_us

    @property
    def stored_us(self) -> int:
        return self.journal.stored_us

    @property
    def next_deadline_us(self) -> int | None:
        for record_time_us in self._open:
            return record_time_us + self.topology.parameters.confirmation_timeout_us
        return None

    @property
    def open_requests(self) -> int:
        return len(self._open)

    def resume(self) -> list[Batch]:
        return self._announce()

    def step(self, events: Sequence[Event]) -> list[Batch]:
        if events:
            with self._database.transaction():
                wrote = [self._process(event) for event in events]
                if any(wrote) or len(self._changed) >= MAX_UNSAVED_REQUESTS:
                    self._save()
        return self._announce()

    def save(self) -> None:
        with self._database.transaction():
            self._save()

    def _save(self) -> None:
        self._store.save(self._changed, self._finished)
        self._changed.clear()
        self._finished.clear()
        self._forget_old()
        self.journal.save_position()

    def _load(self) -> None:
        for record_time_us, root_hash, state in self._store.load():
            if root_hash is not None:
                self._seen[root_hash] = record_time_us
            if state is None:
                continue
            if state.admitted is None or state.decision is not None:
                self._decided.append(state)
                continue
            tally = Tally(state.admitted.quorums)
            for voter, vote in state.votes.items():
                tally.count(voter, vote.approved_views)
            self._open[record_time_us] = (state, tally)

    def _process(self, event: Event) -> bool:
        """True if the journal has written, which must be stored with the position."""
        is_topology_change = self.journal.enter(event)
        while (deadline_us := self.next_deadline_us) is not None and deadline_us < event.time_us:
            self._decide(next(iter(self._open.values()))[0], Outcome.TIMED_OUT)
        if event.message_id is not None and event.message_id in self._sent:
            self._finished.update(self._sent.pop(event.message_id)[0])
        if is_topology_change:
            return True
        if faults := self._read(event):
            self.journal.alarm(event, faults)
        return bool(faults)

    def _read(self, event: Event) -> list[str]:
        faults: list[str] = []
        announced: list[tuple[NodeId, bytes]] = []
        trees: list[SealedTree] = []
        for envelope in event.envelopes:
            try:
                content = content_of(envelope)
                if isinstance(content, SealedVotes):
                    votes = open_votes(content, self._unsealer, self.topology)
                    for vote in votes.votes:
                        self._count(votes.voter, vote, faults)
                elif isinstance(content, SealedTree):
                    trees.append(content)
                elif isinstance(content, RootHash) and (
                    node := announced_participant(envelope, self.topology.mediator)
                ):
                    announced.append((node, content.root_hash))
                else:
                    raise Malformed("an envelope is not meant for the mediator")
            except Malformed as fault:
                faults.append(str(fault))
        if announced:
            self._admit(announced, trees, faults)
        elif trees:
            faults.append("a blinded tree came without a root hash")
        return faults

    def _admit(
        self, announced: list[tuple[NodeId, bytes]], trees: list[SealedTree], faults: list[str]
    ) -> None:
        now_us, root_hash = self.position_us, announced[0][1]
        nodes = tuple(sorted({node for node, _ in announced}))
        state = self._changed[now_us] = RequestState(now_us, root_hash, nodes, None, {}, None)
        try:
            admitted = admit(announced, trees, now_us, self._unsealer, self.topology)
            if root_hash in self._seen:
                raise Malformed("a request is replayed")
        except Malformed as fault:
            faults.append(str(fault))
            self._decide(state, Outcome.MALFORMED)
            return
        state.admitted = admitted
        self._seen[root_hash] = now_us
        self._open[now_us] = (state, Tally(admitted.quorums))

    def _count(self, voter: NodeId, vote: Vote, faults: list[str]) -> None:
        if vote.record_time_us not in self._open:
            return  # An honest vote is late whenever others decided the request first.
        state, tally = self._open[vote.record_time_us]
        if vote.root_hash != state.root_hash:
            faults.append(f"{voter} voted on another root hash than the request's")
        elif voter in state.votes:
            if vote.approved_views != state.votes[voter].approved_views:
                faults.append(f"{voter} contradicted its first vote")
        elif voter not in state.nodes:
            faults.append(f"{voter} voted on a request that does not concern it")
        elif len(vote.approved_views) > tally.view_count:
            faults.append(f"{voter} approved more views than the request has")
        elif tally.awaits(voter):
            state.votes[voter] = vote
            self._changed[state.record_time_us] = state
            tally.count(voter, vote.approved_views)
            if tally.outcome is not None:
                reason = vote.reason if tally.outcome is Outcome.REJECTED else None
                self._decide(state, tally.outcome, reason)

    def _decide(self, state: RequestState, outcome: Outcome, reason: bytes | None = None) -> None:
        state.decision = Decision(state.record_time_us, state.root_hash, outcome, reason)
        self.on_decision(state.decision)
        self._open.pop(state.record_time_us, None)
        self._changed[state.record_time_us] = state
        self._decided.append(state)

    def _forget_old(self) -> None:
        oldest_us = self.position_us - replay_window_us(self.topology)
        while self._seen and next(iter(self._seen.values())) < oldest_us:
            self._seen.popitem(last=False)
        while self._sent and next(iter(self._sent.values()))[1] < self.position_us:
            self._sent.popitem(last=False)
        self._store.forget_before(oldest_us)

    def _decision_time_us(self, record_time_us: int) -> int:
        parameters = self.topology.parameters
        return record_time_us + parameters.decision_delay_us

    def _announce(self) -> list[Batch]:
        """All nodes of a request get its verdict in one batch, so all find it timely or late."""
        timely = [
            (state.decision, state.nodes)
            for state in self._decided
            if state.decision and self._decision_time_us(state.record_time_us) > self.position_us
        ]
        self._decided = []
        if not timely:
            return []
        self._sealer.advance(self.position_us)
        decisions = [decision for decision, _ in timely]
        verdicts = sign_decisions(decisions, self.topology.network_id, self._keys, self._randomness)
        groups: list[list[tuple[Verdict, tuple[NodeId, ...]]]] = [[]]
        size = 0
        for verdict, (_, nodes) in zip(verdicts, timely, strict=True):
            if size >= MAX_VERDICTS_PER_BATCH:
                groups.append([])
                size = 0
            groups[-1].append((verdict, nodes))
            size += len(nodes)
        return [self._batch(group) for group in groups]

    def _batch(self, verdicts: list[tuple[Verdict, tuple[NodeId, ...]]]) -> Batch:
        by_node: dict[NodeId, list[Verdict]] = {}
        for verdict, nodes in verdicts:
            for node in filter(self.topology.is_participant, nodes):
                by_node.setdefault(node, []).append(verdict)
        times_us = [verdict.decision.record_time_us for verdict, _ in verdicts]
        batch = Batch(
            self._randomness(16),
            self._decision_time_us(max(times_us)),
            tuple(seal_verdicts(theirs, node, self._sealer) for node, theirs in by_node.items()),
        )
        self._sent[batch.message_id] = (times_us, batch.max_sequencing_time_us)
        return batch
