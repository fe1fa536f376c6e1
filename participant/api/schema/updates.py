"""Reading transactions: as a stream, in pages, and one at a time."""

from collections.abc import Sequence
from typing import Annotated as A

from privity.participant.api.schema.events import (
    EventFormat,
    OffsetCheckpoint,
    Transaction,
    TransactionFormat,
    TransactionTree,
    UpdateFormat,
)
from privity.participant.api.schema.fields import JSON_ONLY, LEDGER_STRING, PARTY, Message, OneOf


class GetUpdatesRequest(Message):
    """`filter` and `verbose` are the older way to give `updateFormat`."""

    begin_exclusive: A[int, 1] = 0
    end_inclusive: A[int | None, 2] = None
    update_format: A[UpdateFormat | None, 5] = None
    descending_order: A[bool, 6] = False
    filter: A[EventFormat | None, JSON_ONLY] = None
    verbose: A[bool, JSON_ONLY] = False


class GetUpdatesResponse(Message):
    update: A[Transaction | OffsetCheckpoint, OneOf(transaction=1, offset_checkpoint=3)]


class GetUpdateByOffsetRequest(Message, kw_only=True):
    offset: A[int, 1] = 0
    update_format: A[UpdateFormat, 2]


class GetUpdateByIdRequest(Message):
    update_id: A[str, 1, LEDGER_STRING]
    update_format: A[UpdateFormat, 2]


class GetUpdateResponse(Message):
    update: A[Transaction, OneOf(transaction=1)]


class GetUpdatesPageRequest(Message, kw_only=True):
    begin_offset_exclusive: A[int | None, 1] = None
    end_offset_inclusive: A[int | None, 2] = None
    max_page_size: A[int | None, 3, "int32"] = None
    update_format: A[UpdateFormat, 4]
    descending_order: A[bool, 5] = False
    page_token: A[bytes | None, 6] = None


class GetUpdatesPageResponse(Message):
    updates: A[Sequence[GetUpdateResponse], 1]
    lowest_page_offset_exclusive: A[int, 2]
    highest_page_offset_inclusive: A[int, 3]
    next_page_token: A[bytes | None, 4]


# The deprecated forms, which only JSON still has.


class GetUpdateTreesResponse(Message):
    update: A[
        TransactionTree | OffsetCheckpoint,
        OneOf(transaction_tree=JSON_ONLY, offset_checkpoint=JSON_ONLY),
    ]


class GetTransactionRequest(Message):
    """Names a transaction by `updateId` or by `offset`."""

    update_id: A[str, JSON_ONLY, LEDGER_STRING] = ""
    offset: A[int, JSON_ONLY] = 0
    requesting_parties: A[Sequence[str], JSON_ONLY, PARTY] = ()
    transaction_format: A[TransactionFormat | None, JSON_ONLY] = None


class GetTransactionResponse(Message):
    transaction: A[Transaction, JSON_ONLY]


class GetTransactionTreeResponse(Message):
    transaction: A[TransactionTree, JSON_ONLY]
