"""What a ledger answers. Templates and interfaces are named `#package-name:Module:Name`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, TypeAlias


@dataclass(frozen=True)
class PartyDetails:
    party: str
    is_local: bool


@dataclass(frozen=True, kw_only=True)
class Contract:
    """In a transaction, it stands for its own creation. `contract["owner"]` reads a field."""

    id: str
    template: str
    package_id: str
    payload: Mapping[str, Any]
    key: Any
    signatories: Sequence[str]
    observers: Sequence[str]
    created_at: datetime
    # By interface. A view that could not be computed is left out.
    views: Mapping[str, Mapping[str, Any]] = field(compare=False)
    witnesses: Sequence[str] = field(compare=False)
    offset: int = field(compare=False)
    # What lets a party that does not see the contract use it, through `disclosed`.
    blob: bytes = field(compare=False, repr=False)

    def __getitem__(self, name: str) -> Any:
        return self.payload[name]

    def __hash__(self) -> int:
        return hash(self.id)


@dataclass(frozen=True, kw_only=True)
class Archived:
    contract_id: str
    template: str
    witnesses: Sequence[str]


@dataclass(frozen=True, kw_only=True)
class Exercised:
    contract_id: str
    template: str
    interface: str | None
    choice: str
    argument: Any
    result: Any
    consuming: bool
    actors: Sequence[str]
    witnesses: Sequence[str]
    children: "list[Event]"


Event: TypeAlias = Contract | Exercised | Archived


@dataclass(frozen=True, kw_only=True)
class Transaction:
    """`events` are the roots of the trees that the reading parties see."""

    update_id: str
    offset: int
    command_id: str
    workflow_id: str
    effective_at: datetime
    record_time: datetime
    events: Sequence[Event]

    def walk(self) -> Iterator[Event]:
        """Every event, in the order of execution."""
        pending = list(reversed(self.events))
        while pending:
            event = pending.pop()
            yield event
            if isinstance(event, Exercised):
                pending.extend(reversed(event.children))

    @property
    def created(self) -> list[Contract]:
        return [event for event in self.walk() if isinstance(event, Contract)]

    @property
    def result(self) -> Any:
        """What the first choice returned."""
        return next((event.result for event in self.events if isinstance(event, Exercised)), None)
