"""The ordering log: one sequence of opaque records that every sequencer reads alike."""

from typing import NamedTuple, Protocol

from privity.errors import PrivityError


class Record(NamedTuple):
    offset: int
    append_time_us: int
    data: bytes


class LogUnavailable(PrivityError):
    """The log cannot be reached for now. A record whose append failed may still land."""


class LogBroken(PrivityError):
    """The log has lost or changed its history. To go on would fork the ledger."""


class OrderingLog(Protocol):
    async def open(self, *, create: bool) -> None:
        """A log that is missing is made if `create` is set, and is otherwise broken."""

    async def bounds(self) -> tuple[int, int]:
        """The offset of the first record that is kept, and the offset after the last."""

    async def append(self, data: bytes) -> None:
        """Returns once the record is durable. One append runs at a time."""

    async def read(self, offset: int) -> list[Record]:
        """Some records from `offset` on, waiting for the first. One read runs at a time."""

    async def prune(self, before_offset: int) -> None: ...

    async def close(self) -> None: ...
