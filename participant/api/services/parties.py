"""Allocating and listing parties."""

import heapq
import uuid

from privity.engine.identifiers import Party
from privity.participant.api import paging
from privity.participant.api.accounts import Grant
from privity.participant.api.callers import Caller
from privity.participant.api.context import Context, serves
from privity.participant.api.errors import Refusal
from privity.participant.api.schema import identities as i
from privity.participant.api.schema import operations
from privity.participant.api.services import metadata
from privity.participant.api.submissions import check_synchronizer


@serves(operations.GET_PARTICIPANT_ID)
async def get_participant_id(
    context: Context, caller: Caller, request: i.GetParticipantIdRequest
) -> i.GetParticipantIdResponse:
    return i.GetParticipantIdResponse(context.participant.id)


@serves(operations.ALLOCATE_PARTY)
async def allocate_party(
    context: Context, caller: Caller, request: i.AllocatePartyRequest
) -> i.AllocatePartyResponse:
    metadata.check_provider(request.identity_provider_id)
    check_synchronizer(context, request.synchronizer_id)
    annotated = metadata.initial(request.local_metadata, "local_metadata")
    if request.user_id:
        context.accounts.get(request.user_id)
    hint = request.party_id_hint or f"party-{uuid.uuid4()}"
    party = await context.participant.allocate_party(hint)
    if annotated.annotations:
        context.accounts.annotate_party(party, annotated)
    if request.user_id:
        context.accounts.grant(request.user_id, [Grant("CanActAs", party)])
    return i.AllocatePartyResponse(_details(context, party))


@serves(operations.GET_PARTIES)
async def get_parties(
    context: Context, caller: Caller, request: i.GetPartiesRequest
) -> i.GetPartiesResponse:
    caller.require_read_as(request.parties, or_admin=True)
    metadata.check_provider(request.identity_provider_id)
    hosting = context.participant.topology.hosting
    if not all(map(hosting, request.parties)):
        await context.participant.catch_up()
    known = filter(hosting, dict.fromkeys(request.parties))
    return i.GetPartiesResponse([_details(context, party) for party in known])


@serves(operations.LIST_PARTIES)
async def list_parties(
    context: Context, caller: Caller, request: i.ListKnownPartiesRequest
) -> i.ListKnownPartiesResponse:
    metadata.check_provider(request.identity_provider_id)
    size = paging.page_size(request.page_size or None, "page_size", paging.MAX_PAGE_SIZE)
    after = paging.read_name_token(request.page_token)
    parties = context.participant.topology.parties()
    wanted = (
        party for party in parties if party > after and party.startswith(request.filter_party)
    )
    page = heapq.nsmallest(size + 1, wanted)
    token = paging.name_token(page[size - 1]) if len(page) > size else ""
    return i.ListKnownPartiesResponse([_details(context, party) for party in page[:size]], token)


@serves(operations.UPDATE_PARTY)
async def update_party(
    context: Context, caller: Caller, request: i.UpdatePartyDetailsRequest
) -> i.UpdatePartyDetailsResponse:
    given, party = request.party_details, request.party_details.party
    metadata.check_provider(given.identity_provider_id)
    fields = ("party", "is_local", "identity_provider_id")
    patch = metadata.Patch("PARTY_DETAILS", request.update_mask, fields, "local_metadata")
    if context.participant.topology.hosting(party) is None:
        raise Refusal("PARTY_NOT_FOUND", f"there is no party {party}", ("PARTY", party))
    if "is_local" in patch.paths and given.is_local != context.participant.hosts(party):
        raise patch.invalid("is_local cannot be changed")
    current = context.accounts.party_metadata(party)
    context.accounts.annotate_party(party, patch.metadata(current, given.local_metadata))
    return i.UpdatePartyDetailsResponse(_details(context, party))


def _details(context: Context, party: Party) -> i.PartyDetails:
    annotated = context.accounts.party_metadata(party)
    return i.PartyDetails(party, context.participant.hosts(party), metadata.shown(annotated))
