"""Requests between their vote and their publication: locks, verdicts, timeouts, order.

A verdict takes effect on conflict detection at once. Publication follows record time, so that
no client sees a contract archived before it sees an earlier use of it.
"""

from collections import OrderedDict
from collections.abc import Iterator
from dataclasses import dataclass

from privity.participant.conflicts import Conflicts
from privity.participant.store.contracts import ContractStore
from privity.participant.store.offsets import Offsets
from privity.participant.store.requests import RequestStore, Share
from privity.participant.submitter import Submitter
from privity.protocol.confirmations import Decision, Outcome, Verdict, is_authentic
from privity.protocol.reasons import Ground
from privity.protocol.topology import Topology


@dataclass(slots=True)
class _Pending:
    share: Share
    approval: Verdict | None = None


class Pipeline:
    def __init__(
        self,
        requests: RequestStore,
        contracts: ContractStore,
        offsets: Offsets,
        conflicts: Conflicts,
        submitter: Submitter,
        topology: Topology,
    ) -> None:
        self._requests = requests
        self._contracts = contracts
        self._offsets = offsets
        self._conflicts = conflicts
        self._submitter = submitter
        self._topology = topology
        # By record time. The first is always undecided: a decided one would have left.
        self._pending: OrderedDict[int, _Pending] = OrderedDict()
        for share, approval in requests.unpublished():
            self._pending[share.record_time_us] = _Pending(share, approval)
            if approval is None:
                conflicts.lock(share.locks)
            else:
                conflicts.hold_back(share.record_time_us, share.roots)

    def __len__(self) -> int:
        return len(self._pending)

    @property
    def next_deadline_us(self) -> int | None:
        """The decision time of the oldest undecided request."""
        parameters = self._topology.parameters
        patience_us = parameters.decision_delay_us
        return next((time_us + patience_us for time_us in self._pending), None)

    @property
    def oldest_us(self) -> int | None:
        """Every request before this record time is published or rejected."""
        return next(iter(self._pending), None)

    def undecided(self) -> Iterator[Share]:
        return (pending.share for pending in self._pending.values() if pending.approval is None)

    def add(self, share: Share) -> None:
        self._requests.add(share)
        self._conflicts.lock(share.locks)
        self._pending[share.record_time_us] = _Pending(share)

    def expire(self, time_us: int) -> None:
        """With no verdict by the decision time, every node of a request aborts it."""
        while (deadline_us := self.next_deadline_us) is not None and deadline_us < time_us:
            self._reject(next(iter(self._pending.values())).share, None)

    def decide(self, verdict: Verdict, faults: list[str]) -> None:
        decision = verdict.decision
        pending = self._pending.get(decision.record_time_us)
        if pending is None or pending.approval is not None:
            return  # Each replica of the mediator sends the verdict, and one may be late.
        topology, share = self._topology, pending.share
        if not is_authentic(verdict, topology.network_id, topology.signing_keys(topology.mediator)):
            faults.append("a verdict is not signed by the mediator")
        elif decision.outcome is not Outcome.APPROVED:
            self._reject(share, decision)
        elif decision.root_hash != share.root_hash:
            faults.append("the mediator approved another root hash than this node was told")
        else:
            if share.objection and share.objection.ground is not Ground.LOCKED_CONTRACT:
                faults.append(
                    f"the request of record time {share.record_time_us} was approved over this"
                    f" node's objection ({share.objection.ground.name})"
                )
            self._approve(pending, verdict)

    def _approve(self, pending: _Pending, verdict: Verdict) -> None:
        share = pending.share
        self._conflicts.unlock(share.locks)
        if next(iter(self._pending)) == share.record_time_us:
            self._publish(share, verdict)
            self._publish_held_back()
        else:
            pending.approval = verdict
            self._requests.approve(verdict)
            self._conflicts.hold_back(share.record_time_us, share.roots)

    def _reject(self, share: Share, decision: Decision | None) -> None:
        del self._pending[share.record_time_us]
        self._requests.discard(share.record_time_us)
        self._conflicts.unlock(share.locks)
        self._submitter.rejected(share.record_time_us, decision, share.objection)
        self._publish_held_back()

    def _publish_held_back(self) -> None:
        while (first := next(iter(self._pending.values()), None)) and first.approval:
            self._publish(first.share, first.approval)
            self._conflicts.release(first.share.roots)

    def _publish(self, share: Share, verdict: Verdict) -> None:
        del self._pending[share.record_time_us]
        if not share.roots:
            # Every view was dropped. To its own submitter such a request has failed.
            self._requests.discard(share.record_time_us)
            self._submitter.rejected(share.record_time_us, verdict.decision, share.objection)
            return
        offset = self._offsets.take()
        origin = self._submitter.committed(share.record_time_us, offset)
        self._requests.approve(verdict, offset, origin)
        self._contracts.apply(offset, share.record_time_us, share.workflow_id, share.roots)
