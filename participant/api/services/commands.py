"""Submitting commands, and reading what became of them."""

import asyncio
from collections.abc import Collection

from msgspec import structs

from privity.engine.identifiers import Party
from privity.errors import LedgerError
from privity.participant.api import paging
from privity.participant.api.callers import READ_ANY, Caller
from privity.participant.api.codecs import statuses
from privity.participant.api.context import Context, Stream, serves, streams
from privity.participant.api.errors import Refusal
from privity.participant.api.projection import (
    ACS_DELTA,
    LEDGER_EFFECTS,
    Projection,
    as_tree,
    everything_of,
)
from privity.participant.api.schema import commands as c
from privity.participant.api.schema import operations
from privity.participant.api.schema.events import SynchronizerTime, Transaction, TransactionFormat
from privity.participant.api.schema.google import Duration, Status
from privity.participant.api.submissions import submission_of
from privity.participant.records import Completion, Submission
from privity.participant.refusals import DuplicateCommand
from privity.protocol.envelope import NodeId
from privity.protocol.splitting import PackageNotVetted


@serves(operations.SUBMIT)
async def submit(context: Context, caller: Caller, request: c.SubmitRequest) -> c.SubmitResponse:
    try:
        await _send(context, caller, request.commands)
    except DuplicateCommand as duplicate:
        # Clients of Canton look for this among the completions.
        context.participant.report_refusal(duplicate.origin, duplicate)
    return c.SubmitResponse()


@serves(operations.SUBMIT_AND_WAIT)
async def submit_and_wait(
    context: Context, caller: Caller, request: c.SubmitAndWaitRequest
) -> c.SubmitAndWaitResponse:
    completion = await _commit(context, caller, request.commands)
    return c.SubmitAndWaitResponse(completion.update_id or "", completion.offset)


@serves(operations.SUBMIT_FOR_TRANSACTION)
async def submit_for_transaction(
    context: Context, caller: Caller, request: c.SubmitAndWaitForTransactionRequest
) -> c.SubmitAndWaitForTransactionResponse:
    commands = request.commands
    default = TransactionFormat(everything_of([*commands.act_as, *commands.read_as]), ACS_DELTA)
    transaction = await _transact(context, caller, commands, request.transaction_format or default)
    return c.SubmitAndWaitForTransactionResponse(transaction)


@serves(operations.SUBMIT_FOR_TREE)
async def submit_for_tree(
    context: Context, caller: Caller, request: c.SubmitAndWaitRequest
) -> c.SubmitAndWaitForTransactionTreeResponse:
    commands = request.commands
    wanted = TransactionFormat(everything_of([*commands.act_as, *commands.read_as]), LEDGER_EFFECTS)
    transaction = await _transact(context, caller, commands, wanted)
    return c.SubmitAndWaitForTransactionTreeResponse(as_tree(transaction))


async def _transact(
    context: Context, caller: Caller, commands: c.Commands, wanted: TransactionFormat
) -> Transaction:
    # A bad format must be refused before the commands commit.
    projection = Projection(context, caller, wanted.event_format, wanted.transaction_shape)
    completion = await _commit(context, caller, commands)
    update = context.history.update_at(completion.offset)
    if update is None:
        raise Refusal("UPDATE_NOT_FOUND", f"update {completion.update_id} committed, but is gone")
    return projection.transaction(update)


async def _commit(context: Context, caller: Caller, commands: c.Commands) -> Completion:
    # The command stays in flight, and counts, if its client hangs up.
    completion = await asyncio.shield(await _send(context, caller, commands))
    if completion.failure:
        raise completion.failure.error()
    return completion


async def _send(
    context: Context, caller: Caller, commands: c.Commands
) -> asyncio.Future[Completion]:
    caller.require_act_as(commands.act_as)
    caller.require_read_as(commands.read_as)
    user_id = caller.user_id(commands.user_id)
    in_flight = context.participant.in_flight
    if in_flight >= context.settings.max_commands_in_flight:
        cause = f"{in_flight} commands are in flight, which is the limit: retry later"
        raise Refusal("PARTICIPANT_BACKPRESSURE", cause)
    recipients: set[NodeId] = set()
    submission = submission_of(context, commands, user_id, recipients)
    while True:
        try:
            return await context.participant.submit(submission)
        except PackageNotVetted as refusal:
            # Only interpretation tells who receives a transaction. Try a version that they have.
            if refusal.node in recipients:
                raise
            recipients.add(refusal.node)
            submission = _downgraded(context, commands, submission, recipients, refusal)


def _downgraded(
    context: Context,
    commands: c.Commands,
    tried: Submission,
    recipients: Collection[NodeId],
    refusal: PackageNotVetted,
) -> Submission:
    try:
        submission = submission_of(context, commands, tried.origin.user_id, recipients)
    except LedgerError:
        raise refusal from None
    # The package may be one that no command names, but that implements an interface.
    name = context.catalog.package(refusal.package_id).name
    versions = context.catalog.vetted_versions(name, recipients)
    fallback = {name: versions[0].id} if versions else {}
    preferred = {**fallback, **tried.preferred_packages, **submission.preferred_packages}
    if preferred == tried.preferred_packages:
        raise refusal
    return structs.replace(submission, preferred_packages=preferred)


@streams(operations.COMPLETION_STREAM)
def completion_stream(
    context: Context, caller: Caller, request: c.CompletionStreamRequest
) -> Stream[c.CompletionStreamResponse]:
    caller.require_read_as(request.parties)
    user_id = caller.user_id(request.user_id, READ_ANY)
    return _completions(
        context, caller, request.begin_exclusive, user_id, frozenset(request.parties)
    )


@streams(operations.GET_COMPLETIONS)
def get_completions(
    context: Context, caller: Caller, request: c.GetCompletionsRequest
) -> Stream[c.CompletionStreamResponse]:
    parties = frozenset(request.parties) or None
    caller.require_read_as(parties)
    return _completions(context, caller, request.begin_exclusive, None, parties)


def _completions(
    context: Context,
    caller: Caller,
    begin: int,
    user_id: str | None,
    parties: frozenset[Party] | None,
) -> Stream[c.CompletionStreamResponse]:
    return paging.follow(
        context,
        caller,
        paging.check_offset(context, begin, "begin_exclusive"),
        lambda after, _: context.history.completions(after, user_id, parties, paging.BATCH),
        lambda batch: (c.CompletionStreamResponse(_shown(context, one, parties)) for one in batch),
        c.CompletionStreamResponse,
    )


def _shown(
    context: Context, completion: Completion, parties: frozenset[Party] | None
) -> c.Completion:
    origin, failure = completion.origin, completion.failure
    duration_us = origin.deduplication_duration_us
    return c.Completion(
        origin.command_id,
        statuses.to_status(failure.error(), origin.submission_id) if failure else Status(),
        completion.update_id or "",
        origin.user_id,
        [party for party in origin.act_as if parties is None or party in parties],
        origin.submission_id,
        origin.deduplication_offset or 0 if duration_us is None else Duration.of(duration_us),
        completion.offset,
        SynchronizerTime(context.participant.synchronizer_id, completion.record_time_us),
    )
