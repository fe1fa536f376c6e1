"""Collects findings, and what could not be checked."""

from collections.abc import Collection
from typing import Protocol

from privity.audit.report import Finding, Kind
from privity.protocol.envelope import NodeId


class Sent(Protocol):
    @property
    def sender(self) -> NodeId: ...

    @property
    def update_id(self) -> str | None: ...


class Notes:
    """What a `dishonest` node sends is no finding: it may give away its own transactions."""

    def __init__(self, dishonest: Collection[NodeId] = ()) -> None:
        self.dishonest = dishonest
        self.findings: list[Finding] = []
        self.not_checked: list[str] = []

    def find(self, kind: Kind, observer: str | None, about: Sent | None, message: str) -> None:
        if about is None or about.sender not in self.dishonest:
            self.findings.append(
                Finding(kind, observer, about.update_id if about else None, message)
            )
