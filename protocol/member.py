"""The shape of a member's deterministic core, as its shell or a simulation drives it."""

from collections.abc import Sequence
from typing import Protocol

from privity.protocol.envelope import Batch, Event


class MemberCore(Protocol):
    """A participant or a mediator. It stores what it must before it hands out a batch.

    After any exception the core is stale: build a new one on the same store.
    """

    @property
    def position_us(self) -> int:
        """The time of the last event processed, or 0."""

    @property
    def stored_us(self) -> int:
        """The position that a restart would resume from. Only this is acknowledged."""

    @property
    def next_deadline_us(self) -> int | None:
        """The core waits for an event later than this, so the sequencer must tick by then."""

    @property
    def open_requests(self) -> int:
        """How many requests are under way here. The more there are, the more a step gathers."""

    def resume(self) -> list[Batch]:
        """What may not have reached the sequencer before the last stop."""

    def step(self, events: Sequence[Event]) -> list[Batch]:
        """Process the next events, and whatever local work is queued. Send what is returned."""

    def save(self) -> None:
        """Bring `stored_us` up to the position."""
