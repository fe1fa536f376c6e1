"""Counts the votes on one request."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from privity.protocol.confirmations import Outcome
from privity.protocol.envelope import NodeId
from privity.protocol.tree import Quorum


@dataclass(slots=True)
class _Count:
    view_hash: bytes
    approvals_needed: int
    rejections_allowed: int


class Tally:
    """`outcome` is None until every quorum of every view is met, or one is out of reach."""

    def __init__(self, quorums: Mapping[bytes, tuple[Quorum, ...]]) -> None:
        self.outcome: Outcome | None = None
        self.view_count = len(quorums)
        self._unmet = 0
        self._awaited: dict[NodeId, list[_Count]] = {}
        for view_hash, view_quorums in quorums.items():
            for quorum in view_quorums:
                count = _Count(view_hash, quorum.threshold, len(quorum.nodes) - quorum.threshold)
                self._unmet += 1
                for node in quorum.nodes:
                    self._awaited.setdefault(node, []).append(count)

    def awaits(self, voter: NodeId) -> bool:
        return voter in self._awaited

    def count(self, voter: NodeId, approved_views: Collection[bytes]) -> None:
        """Count a vote that is awaited. A voter's first vote is its only one."""
        approved = set(approved_views)
        for count in self._awaited.pop(voter):
            if count.view_hash in approved:
                count.approvals_needed -= 1
                self._unmet -= count.approvals_needed == 0
            else:
                count.rejections_allowed -= 1
                if count.rejections_allowed < 0:
                    self.outcome = Outcome.REJECTED
        if self._unmet == 0:
            self.outcome = Outcome.APPROVED
