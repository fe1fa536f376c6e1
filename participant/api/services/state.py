"""Reading contracts: the active ones at an offset, and one by its id."""

import asyncio
from contextlib import aclosing

from msgspec import structs

from privity.engine.identifiers import Party
from privity.engine.shapes import FieldError
from privity.engine.transaction import Exercise
from privity.participant.api import paging
from privity.participant.api.callers import Caller
from privity.participant.api.context import Context, Stream, serves, streams
from privity.participant.api.errors import InvalidField, MissingField, Refusal
from privity.participant.api.projection import Projection
from privity.participant.api.schema import events as e
from privity.participant.api.schema import operations
from privity.participant.api.schema import state as s
from privity.participant.records import numbered


@serves(operations.GET_LEDGER_END)
async def get_ledger_end(
    context: Context, caller: Caller, request: s.GetLedgerEndRequest
) -> s.GetLedgerEndResponse:
    return s.GetLedgerEndResponse(context.history.ledger_end())


@serves(operations.GET_PRUNED_OFFSETS)
async def get_pruned_offsets(
    context: Context, caller: Caller, request: s.GetLatestPrunedOffsetsRequest
) -> s.GetLatestPrunedOffsetsResponse:
    return s.GetLatestPrunedOffsetsResponse(context.history.pruned_offset())


@serves(operations.GET_CONNECTED_SYNCHRONIZERS)
async def get_connected_synchronizers(
    context: Context, caller: Caller, request: s.GetConnectedSynchronizersRequest
) -> s.GetConnectedSynchronizersResponse:
    participant = context.participant
    permission = s.ParticipantPermission.PARTICIPANT_PERMISSION_UNSPECIFIED
    if request.party:
        caller.require_read_as([request.party], or_admin=True)
        node = request.participant_id.partition("::")[0] or participant.name
        permission = await _permission(context, request.party, node)
        if not permission:
            return s.GetConnectedSynchronizersResponse([])
    alias = participant.synchronizer_id.partition("::")[0]
    response = s.GetConnectedSynchronizersResponse
    return response(
        [response.ConnectedSynchronizer(alias, participant.synchronizer_id, permission)]
    )


async def _permission(context: Context, party: Party, node: str) -> s.ParticipantPermission:
    if context.participant.topology.hosting(party) is None:
        await context.participant.catch_up()
    hosting = context.participant.topology.hosting(party)
    if hosting is None or node not in hosting.nodes:
        return s.ParticipantPermission.PARTICIPANT_PERMISSION_UNSPECIFIED
    if node in hosting.submitters:
        return s.ParticipantPermission.PARTICIPANT_PERMISSION_SUBMISSION
    if node in hosting.confirmers:
        return s.ParticipantPermission.PARTICIPANT_PERMISSION_CONFIRMATION
    return s.ParticipantPermission.PARTICIPANT_PERMISSION_OBSERVATION


@streams(operations.GET_ACTIVE_CONTRACTS)
def get_active_contracts(
    context: Context, caller: Caller, request: s.GetActiveContractsRequest
) -> Stream[s.GetActiveContractsResponse]:
    if request.event_format and request.filter:
        raise FieldError("it cannot be given with eventFormat", "filter")
    older = request.filter and structs.replace(request.filter, verbose=request.verbose)
    event_format = request.event_format or older
    if event_format is None:
        raise MissingField("event_format")
    projection = Projection(context, caller, event_format)
    offset = paging.check_offset(context, request.active_at_offset, "active_at_offset")
    after = None
    if token := request.stream_continuation_token:
        scope, name = context.participant.id.encode(), "stream_continuation_token"
        refusal = InvalidField("it is of another request", name)
        at, *after = paging.open_token(token, scope, 3, refusal, name)
        if at != offset:
            raise refusal
    return _active(context, projection, offset, after)


@serves(operations.GET_ACTIVE_CONTRACTS_PAGE)
async def get_active_contracts_page(
    context: Context, caller: Caller, request: s.GetActiveContractsPageRequest
) -> s.GetActiveContractsPageResponse:
    projection = Projection(context, caller, request.event_format)
    size = paging.page_size(request.max_page_size, "max_page_size")
    offset, after = request.active_at_offset, None
    if request.page_token:
        refusal = Refusal("INVALID_ACS_PAGE_TOKEN", "the token is of another request")
        scope = context.participant.id.encode()
        offset, *after = paging.open_token(request.page_token, scope, 3, refusal)
        if request.active_at_offset not in (None, offset):
            raise refusal
    offset = context.history.ledger_end() if offset is None else offset
    paging.check_offset(context, offset, "active_at_offset")
    found: list[s.GetActiveContractsResponse] = []
    token = None
    async with aclosing(_active(context, projection, offset, after)) as contracts:
        async for contract in contracts:
            if len(found) == size:
                return s.GetActiveContractsPageResponse(found, offset, token)
            token, contract.stream_continuation_token = contract.stream_continuation_token, b""
            found.append(contract)
    return s.GetActiveContractsPageResponse(found, offset, None)


async def _active(
    context: Context, projection: Projection, offset: int, start: list[int] | None
) -> Stream[s.GetActiveContractsResponse]:
    participant, selection = context.participant, projection.selection
    after = (start[0], start[1]) if start else None
    while batch := context.history.active_contracts(offset, selection.parties, after, paging.BATCH):
        for stored in batch:
            after = stored.created_offset or 0, stored.node_id or 0
            if match := selection.match(stored.contract, stored.contract.stakeholders):
                event = projection.created(stored.contract, *after, match)
                yield s.GetActiveContractsResponse(
                    stored.workflow_id,
                    s.ActiveContract(event, participant.synchronizer_id),
                    paging.seal_token(participant.id.encode(), offset, *after),
                )
        await asyncio.sleep(0)


@serves(operations.GET_EVENTS)
async def get_events(
    context: Context, caller: Caller, request: s.GetEventsByContractIdRequest
) -> s.GetEventsByContractIdResponse:
    projection = Projection(context, caller, request.event_format)
    stored = context.history.contract(request.contract_id)
    match = stored and projection.selection.match(stored.contract, stored.contract.stakeholders)
    if not stored or not match or stored.created_offset is None:
        raise _unseen("CONTRACT_EVENTS_NOT_FOUND", request.contract_id)
    contract, synchronizer_id = stored.contract, context.participant.synchronizer_id
    created = projection.created(contract, stored.created_offset, stored.node_id or 0, match)
    archived = None
    if stored.archived_offset and (update := context.history.update_at(stored.archived_offset)):
        for node_id, action in numbered(update.roots):
            if isinstance(action, Exercise) and action.consuming and action.contract == contract:
                event = projection.archived(contract, update.offset, node_id, match)
                archived = s.Archived(event, synchronizer_id)
    return s.GetEventsByContractIdResponse(s.Created(created, synchronizer_id), archived)


@serves(operations.GET_CONTRACT)
async def get_contract(
    context: Context, caller: Caller, request: s.GetContractRequest
) -> s.GetContractResponse:
    with_blob = e.Filters([e.CumulativeFilter(e.WildcardFilter(include_created_event_blob=True))])
    by_party = dict.fromkeys(request.querying_parties, with_blob)
    projection = Projection(
        context, caller, e.EventFormat(by_party, None if by_party else with_blob, verbose=True)
    )
    stored = context.history.contract(request.contract_id)
    match = stored and projection.selection.match(stored.contract, stored.contract.stakeholders)
    if not stored or not match:
        raise _unseen("CONTRACT_PAYLOAD_NOT_FOUND", request.contract_id)
    place = stored.created_offset or 0, stored.node_id or 0
    return s.GetContractResponse(projection.created(stored.contract, *place, match))


def _unseen(code: str, contract_id: str) -> Refusal:
    """An unknown contract and an invisible one get the same answer."""
    return Refusal(code, f"the parties see no contract {contract_id}", ("CONTRACT_ID", contract_id))
