"""Reading transactions. There are no reassignments, and topology changes have no offsets."""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import aclosing

from msgspec import structs

from privity.engine.shapes import FieldError
from privity.participant.api import paging
from privity.participant.api.callers import Caller
from privity.participant.api.context import Context, Stream, serves, streams
from privity.participant.api.errors import MissingField, Refusal
from privity.participant.api.projection import (
    ACS_DELTA,
    LEDGER_EFFECTS,
    Projection,
    as_tree,
    everything_of,
)
from privity.participant.api.schema import operations
from privity.participant.api.schema import updates as u
from privity.participant.api.schema.events import (
    Transaction,
    TransactionFormat,
    TransactionShape,
    UpdateFormat,
)
from privity.participant.api.selection import Selection
from privity.participant.records import Update


class _Reader:
    """Shows updates as an update format asks, once it has checked that the caller may."""

    def __init__(self, context: Context, caller: Caller, wanted: UpdateFormat) -> None:
        self._history = context.history
        self._projection = None
        if transactions := wanted.include_transactions:
            shape = transactions.transaction_shape
            self._projection = Projection(context, caller, transactions.event_format, shape)
        if wanted.include_reassignments:
            Selection(context, caller, wanted.include_reassignments)
        topology = wanted.include_topology_events
        if topology and topology.include_participant_authorization_events:
            caller.require_read_as(
                topology.include_participant_authorization_events.parties or None
            )

    def visible(self, updates: Sequence[Update]) -> Iterator[Transaction]:
        if self._projection:
            yield from (t for t in map(self._projection.transaction, updates) if t.events)

    def only(self, update: Update | None, name: str) -> Transaction:
        for transaction in self.visible([update] if update else []):
            return transaction
        raise Refusal("UPDATE_NOT_FOUND", f"the parties see no update {name} in this format")

    async def between(self, after: int, through: int, descending: bool) -> Stream[Transaction]:
        while updates := self._history.updates(after, through, paging.BATCH, descending=descending):
            for transaction in self.visible(updates):
                yield transaction
            last = updates[-1].offset
            after, through = (after, last - 1) if descending else (last, through)
            await asyncio.sleep(0)


@streams(operations.GET_UPDATES)
def get_updates(
    context: Context, caller: Caller, request: u.GetUpdatesRequest
) -> Stream[u.GetUpdatesResponse]:
    return _updates(context, caller, request, ACS_DELTA)


@streams(operations.GET_UPDATE_TREES)
def get_update_trees(
    context: Context, caller: Caller, request: u.GetUpdatesRequest
) -> Stream[u.GetUpdateTreesResponse]:
    responses = _updates(context, caller, request, LEDGER_EFFECTS)

    async def trees() -> Stream[u.GetUpdateTreesResponse]:
        async with aclosing(responses):
            async for response in responses:
                update = response.update
                yield u.GetUpdateTreesResponse(
                    as_tree(update) if isinstance(update, Transaction) else update
                )

    return trees()


def _updates(
    context: Context, caller: Caller, request: u.GetUpdatesRequest, older_shape: TransactionShape
) -> Stream[u.GetUpdatesResponse]:
    reader = _Reader(context, caller, _format_of(request, older_shape))
    begin, end = request.begin_exclusive, request.end_inclusive
    _check_range(context, begin, end)
    if end is not None:
        transactions = reader.between(begin, end, request.descending_order)
        return (u.GetUpdatesResponse(transaction) async for transaction in transactions)
    if request.descending_order:
        raise Refusal("DESCENDING_ORDER_MISSING_END", "descending order needs end_inclusive")
    return paging.follow(
        context,
        caller,
        begin,
        lambda after, through: context.history.updates(after, through, paging.BATCH),
        lambda updates: map(u.GetUpdatesResponse, reader.visible(updates)),
        u.GetUpdatesResponse,
    )


def _format_of(request: u.GetUpdatesRequest, older_shape: TransactionShape) -> UpdateFormat:
    if request.update_format and request.filter:
        raise FieldError("it cannot be given with updateFormat", "filter")
    if request.filter:
        event_format = structs.replace(request.filter, verbose=request.verbose)
        return UpdateFormat(TransactionFormat(event_format, older_shape))
    if request.update_format is None:
        raise MissingField("update_format")
    return request.update_format


def _check_range(context: Context, begin: int, end: int | None) -> None:
    paging.check_offset(context, begin, "the begin offset")
    if end is not None and paging.check_offset(context, end, "the end offset") < begin:
        raise Refusal("OFFSET_OUT_OF_RANGE", f"the end offset {end} is before the begin, {begin}")


@serves(operations.GET_UPDATES_PAGE)
async def get_updates_page(
    context: Context, caller: Caller, request: u.GetUpdatesPageRequest
) -> u.GetUpdatesPageResponse:
    reader = _Reader(context, caller, request.update_format)
    size = paging.page_size(request.max_page_size, "max_page_size")
    begin, end = request.begin_offset_exclusive, request.end_offset_inclusive
    descending = request.descending_order
    scope = f"{context.participant.id} {begin} {end} {descending}".encode()
    # With no begin given, pruning may move it from one page to the next.
    begin = context.history.pruned_offset() if begin is None else begin
    _check_range(context, begin, end)
    after, through = begin, context.history.ledger_end() if end is None else end
    if request.page_token:
        refusal = Refusal("INVALID_UPDATES_PAGE_TOKEN", "the token is of another request")
        (edge,) = paging.open_token(request.page_token, scope, 1, refusal)
        after, through = (after, max(edge, after)) if descending else (edge, through)
    found: list[u.GetUpdateResponse] = []
    async with aclosing(reader.between(after, through, descending)) as transactions:
        async for transaction in transactions:
            if len(found) == size:
                offset = transaction.offset
                after, through = (offset, through) if descending else (after, offset - 1)
                break
            found.append(u.GetUpdateResponse(transaction))
    is_last = after == begin if descending else through == end
    token = None if is_last else paging.seal_token(scope, after if descending else through)
    return u.GetUpdatesPageResponse(found, after, through, token)


@serves(operations.GET_UPDATE_BY_ID)
async def get_update_by_id(
    context: Context, caller: Caller, request: u.GetUpdateByIdRequest
) -> u.GetUpdateResponse:
    reader = _Reader(context, caller, request.update_format)
    update = context.history.update_by_id(request.update_id)
    return u.GetUpdateResponse(reader.only(update, request.update_id))


@serves(operations.GET_UPDATE_BY_OFFSET)
async def get_update_by_offset(
    context: Context, caller: Caller, request: u.GetUpdateByOffsetRequest
) -> u.GetUpdateResponse:
    reader = _Reader(context, caller, request.update_format)
    if request.offset <= 0:
        raise Refusal("NON_POSITIVE_OFFSET", f"offset is {request.offset}, and must be above 0")
    update = context.history.update_at(request.offset)
    return u.GetUpdateResponse(reader.only(update, f"at offset {request.offset}"))


@serves(operations.GET_TRANSACTION)
async def get_transaction(
    context: Context, caller: Caller, request: u.GetTransactionRequest
) -> u.GetTransactionResponse:
    return u.GetTransactionResponse(await _look_up(context, caller, request, ACS_DELTA))


@serves(operations.GET_TRANSACTION_TREE)
async def get_transaction_tree(
    context: Context, caller: Caller, request: u.GetTransactionRequest
) -> u.GetTransactionTreeResponse:
    transaction = await _look_up(context, caller, request, LEDGER_EFFECTS)
    return u.GetTransactionTreeResponse(as_tree(transaction))


async def _look_up(
    context: Context, caller: Caller, request: u.GetTransactionRequest, shape: TransactionShape
) -> Transaction:
    default = TransactionFormat(everything_of(request.requesting_parties), shape)
    wanted = UpdateFormat(request.transaction_format or default)
    if request.update_id:
        by_id = u.GetUpdateByIdRequest(request.update_id, wanted)
        return (await get_update_by_id(context, caller, by_id)).update
    by_offset = u.GetUpdateByOffsetRequest(offset=request.offset, update_format=wanted)
    return (await get_update_by_offset(context, caller, by_offset)).update
