"""Reading contracts: the active ones at an offset, and one by its id."""

from collections.abc import Sequence
from enum import IntEnum
from typing import Annotated as A

from privity.participant.api.schema.events import ArchivedEvent, CreatedEvent, EventFormat
from privity.participant.api.schema.fields import CONTRACT_ID, JSON_ONLY, PARTY, Message, OneOf


class GetActiveContractsRequest(Message):
    """`filter` and `verbose` are the older way to give `eventFormat`."""

    active_at_offset: A[int, 3] = 0
    event_format: A[EventFormat | None, 4] = None
    stream_continuation_token: A[bytes | None, 5] = None
    filter: A[EventFormat | None, JSON_ONLY] = None
    verbose: A[bool, JSON_ONLY] = False


class ActiveContract(Message):
    created_event: A[CreatedEvent, 1]
    synchronizer_id: A[str, 2]
    reassignment_counter: A[int, 3, "uint64"] = 0


class GetActiveContractsResponse(Message):
    workflow_id: A[str, 1]
    contract_entry: A[ActiveContract, OneOf(active_contract=2, tags=("JsActiveContract",))]
    stream_continuation_token: A[bytes, 5]


class GetActiveContractsPageRequest(Message, kw_only=True):
    active_at_offset: A[int | None, 1] = None
    event_format: A[EventFormat, 2]
    max_page_size: A[int | None, 3, "int32"] = None
    page_token: A[bytes | None, 4] = None


class GetActiveContractsPageResponse(Message):
    active_contracts: A[Sequence[GetActiveContractsResponse], 1]
    active_at_offset: A[int, 2]
    next_page_token: A[bytes | None, 3]


class ParticipantPermission(IntEnum):
    PARTICIPANT_PERMISSION_UNSPECIFIED = 0
    PARTICIPANT_PERMISSION_SUBMISSION = 1
    PARTICIPANT_PERMISSION_CONFIRMATION = 2
    PARTICIPANT_PERMISSION_OBSERVATION = 3


class GetConnectedSynchronizersRequest(Message):
    party: A[str, 1, PARTY] = ""
    participant_id: A[str, 2] = ""
    identity_provider_id: A[str, 3] = ""


class GetConnectedSynchronizersResponse(Message):
    class ConnectedSynchronizer(Message):
        synchronizer_alias: A[str, 1]
        synchronizer_id: A[str, 2]
        permission: A[ParticipantPermission, 3]

    connected_synchronizers: A[Sequence[ConnectedSynchronizer], 1]


class GetLedgerEndRequest(Message):
    pass


class GetLedgerEndResponse(Message):
    offset: A[int, 1]


class GetLatestPrunedOffsetsRequest(Message):
    pass


class GetLatestPrunedOffsetsResponse(Message):
    participant_pruned_up_to_inclusive: A[int, 1] = 0
    all_divulged_contracts_pruned_up_to_inclusive: A[int, 2] = 0


class GetEventsByContractIdRequest(Message):
    contract_id: A[str, 1, CONTRACT_ID]
    event_format: A[EventFormat, 3]


class Created(Message):
    created_event: A[CreatedEvent, 1]
    synchronizer_id: A[str, 2]


class Archived(Message):
    archived_event: A[ArchivedEvent, 1]
    synchronizer_id: A[str, 2]


class GetEventsByContractIdResponse(Message):
    created: A[Created | None, 1]
    archived: A[Archived | None, 2]


class GetContractRequest(Message):
    contract_id: A[str, 1, CONTRACT_ID]
    querying_parties: A[Sequence[str], 2, PARTY] = ()


class GetContractResponse(Message):
    created_event: A[CreatedEvent, 1]
