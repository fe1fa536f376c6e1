"""Offsets, page sizes and page tokens, and the loop that every stream of the ledger runs."""

import asyncio
import base64
import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Final, Protocol, TypeVar

from privity.engine.shapes import FieldError
from privity.errors import LedgerError
from privity.participant.api.callers import Caller
from privity.participant.api.context import Context, Stream
from privity.participant.api.errors import InvalidField, Refusal
from privity.participant.api.schema.events import OffsetCheckpoint
from privity.participant.api.schema.fields import M

# A stream holds this many records, and reads no more until its client has taken them.
BATCH: Final = 32
MAX_PAGE_SIZE: Final = 10_000
DEFAULT_PAGE_SIZE: Final = 500
_TOKEN_VERSION: Final = b"\x01"


class _AtOffset(Protocol):
    @property
    def offset(self) -> int: ...


Record = TypeVar("Record", bound=_AtOffset)


def check_offset(context: Context, offset: int, name: str) -> int:
    if offset < 0:
        raise Refusal("NEGATIVE_OFFSET", f"{name} is {offset}, and must be at least 0")
    if offset > (end := context.history.ledger_end()):
        raise Refusal(
            "OFFSET_AFTER_LEDGER_END", f"{name} is {offset}, but the ledger ends at {end}"
        )
    context.history.check_kept(offset)
    return offset


def page_size(given: int | None, name: str, default: int = DEFAULT_PAGE_SIZE) -> int:
    if given is not None and not 0 < given <= MAX_PAGE_SIZE:
        raise FieldError(f"a page holds from 1 to {MAX_PAGE_SIZE} elements", name)
    return given or default


def seal_token(scope: bytes, *numbers: int) -> bytes:
    """A token that is good only for the same `scope`. It is no secret, and grants nothing."""
    content = _TOKEN_VERSION + b"".join(number.to_bytes(8) for number in numbers)
    return content + hashlib.blake2b(scope + content, digest_size=8).digest()


def open_token(
    token: bytes, scope: bytes, count: int, refusal: LedgerError, name: str = "page_token"
) -> list[int]:
    """`refusal` is for a token that is well formed, but of another scope."""
    if len(token) != len(seal_token(scope, *[0] * count)) or not token.startswith(_TOKEN_VERSION):
        raise InvalidField("it is not a token that this release of Privity gave", name)
    numbers = [int.from_bytes(token[1 + 8 * index : 9 + 8 * index]) for index in range(count)]
    if token != seal_token(scope, *numbers) or max(numbers) >= 2**63:
        raise refusal
    return numbers


def name_token(last: str) -> str:
    return base64.urlsafe_b64encode(_TOKEN_VERSION + last.encode()).decode()


def read_name_token(token: str) -> str:
    """The name that the page comes after."""
    try:
        last = base64.urlsafe_b64decode(token)[1:].decode("ascii")
        if not token or (name_token(last) == token and last.isprintable()):
            return last
    except ValueError:
        pass
    raise FieldError("it is not a token that this participant gave", "page_token")


async def follow(
    context: Context,
    caller: Caller,
    after: int,
    read: Callable[[int, int], Sequence[Record]],
    render: Callable[[Sequence[Record]], Iterator[M]],
    checkpoint: Callable[[OffsetCheckpoint], M],
) -> Stream[M]:
    """All that `read(after, through)` finds, for ever, with a checkpoint now and then.

    For a caller of limited patience it ends instead, but never before the ledger end.
    """
    now = asyncio.get_running_loop().time
    patience = caller.patience_seconds
    interval = context.settings.checkpoint_interval_ms / 1000 if patience is None else patience
    is_caught_up = patience is None and after == context.history.ledger_end()
    due = now() + (0 if is_caught_up else interval)
    while True:
        end = context.history.ledger_end()
        records = read(after, end) if after < end else ()
        after = records[-1].offset if len(records) == BATCH else end
        for response in render(records):
            yield response
            due = due if patience is None else now() + patience
        if now() >= due and patience is None:
            due = now() + interval
            if after:
                yield checkpoint(OffsetCheckpoint(after))
        elif now() >= due and after == end:
            return
        await asyncio.sleep(0)
        with suppress(TimeoutError):
            async with asyncio.timeout_at(min(due, now() + 3600)):
                await context.participant.wait_past(after)
