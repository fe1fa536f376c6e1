"""Events and transactions, and the formats that select them."""

from collections.abc import Sequence
from enum import IntEnum
from typing import Annotated as A

from msgspec import field

from privity.engine.identifiers import Identifier
from privity.participant.api.schema.fields import JSON_ONLY, PARTY, DamlValue, Message, OneOf
from privity.participant.api.schema.google import Status


class WildcardFilter(Message):
    include_created_event_blob: A[bool, 1] = False


class InterfaceFilter(Message):
    interface_id: A[Identifier, 1]
    include_interface_view: A[bool, 2] = False
    include_created_event_blob: A[bool, 3] = False


class TemplateFilter(Message):
    template_id: A[Identifier, 1]
    include_created_event_blob: A[bool, 2] = False


class CumulativeFilter(Message):
    identifier_filter: A[
        WildcardFilter | InterfaceFilter | TemplateFilter | None,
        OneOf(wildcard_filter=1, interface_filter=2, template_filter=3),
    ] = None


class Filters(Message):
    """What any of the filters lets through. With none, everything."""

    cumulative: A[Sequence[CumulativeFilter], 1] = ()


class EventFormat(Message):
    filters_by_party: A[dict[str, Filters], 1, PARTY] = field(default_factory=dict)
    filters_for_any_party: A[Filters | None, 2] = None
    verbose: A[bool, 3] = False


class TransactionShape(IntEnum):
    TRANSACTION_SHAPE_UNSPECIFIED = 0
    TRANSACTION_SHAPE_ACS_DELTA = 1
    TRANSACTION_SHAPE_LEDGER_EFFECTS = 2


class TransactionFormat(Message):
    event_format: A[EventFormat, 1]
    transaction_shape: A[TransactionShape, 2]


class ParticipantAuthorizationTopologyFormat(Message):
    parties: A[Sequence[str], 1, PARTY] = ()


class TopologyFormat(Message):
    include_participant_authorization_events: A[
        ParticipantAuthorizationTopologyFormat | None, 1
    ] = None


class UpdateFormat(Message):
    include_transactions: A[TransactionFormat | None, 1] = None
    include_reassignments: A[EventFormat | None, 2] = None
    include_topology_events: A[TopologyFormat | None, 3] = None


class InterfaceView(Message):
    interface_id: A[Identifier, 1]
    view_status: A[Status, 2]
    view_value: A[DamlValue | None, 3, "record"] = None
    implementation_package_id: A[str, 4] = ""


class CreatedEvent(Message, kw_only=True):
    offset: A[int, 1]
    node_id: A[int, 2, "int32"]
    contract_id: A[str, 3]
    template_id: A[Identifier, 4]
    contract_key: A[DamlValue | None, 5]
    contract_key_hash: A[bytes, 16]
    create_arguments: A[DamlValue, 6, "record"] = field(name="createArgument")
    created_event_blob: A[bytes, 7]
    interface_views: A[Sequence[InterfaceView], 8]
    witness_parties: A[Sequence[str], 9]
    signatories: A[Sequence[str], 10]
    observers: A[Sequence[str], 11]
    created_at: A[int, 12, "timestamp"]
    package_name: A[str, 13]
    acs_delta: A[bool, 14]
    representative_package_id: A[str, 15]


class ArchivedEvent(Message):
    offset: A[int, 1]
    node_id: A[int, 2, "int32"]
    contract_id: A[str, 3]
    template_id: A[Identifier, 4]
    witness_parties: A[Sequence[str], 5]
    package_name: A[str, 6]
    implemented_interfaces: A[Sequence[Identifier], 7]


class ExercisedEvent(Message):
    offset: A[int, 1]
    node_id: A[int, 2, "int32"]
    contract_id: A[str, 3]
    template_id: A[Identifier, 4]
    interface_id: A[Identifier | None, 5]
    choice: A[str, 6]
    choice_argument: A[DamlValue, 7]
    acting_parties: A[Sequence[str], 8]
    consuming: A[bool, 9]
    witness_parties: A[Sequence[str], 10]
    last_descendant_node_id: A[int, 11, "int32"]
    exercise_result: A[DamlValue | None, 12]
    package_name: A[str, 13]
    implemented_interfaces: A[Sequence[Identifier], 14]
    acs_delta: A[bool, 15]


class Event(Message):
    event: A[
        CreatedEvent | ArchivedEvent | ExercisedEvent,
        OneOf(
            created=1,
            archived=2,
            exercised=3,
            tags=("CreatedEvent", "ArchivedEvent", "ExercisedEvent"),
            inline=True,
        ),
    ]


class Transaction(Message):
    update_id: A[str, 1]
    command_id: A[str, 2]
    workflow_id: A[str, 3]
    effective_at: A[int, 4, "timestamp"]
    events: A[Sequence[Event], 5]
    offset: A[int, 6]
    synchronizer_id: A[str, 7]
    record_time: A[int, 9, "timestamp"]


class TreeEvent(Message):
    event: A[
        CreatedEvent | ExercisedEvent,
        OneOf(created_tree_event=JSON_ONLY, exercised_tree_event=JSON_ONLY, inline=True),
    ]


class TransactionTree(Message):
    """The ledger effects of a transaction, in the form that older JSON clients read."""

    update_id: A[str, JSON_ONLY]
    command_id: A[str, JSON_ONLY]
    workflow_id: A[str, JSON_ONLY]
    effective_at: A[int, JSON_ONLY, "timestamp"]
    events_by_id: A[dict[str, TreeEvent], JSON_ONLY]
    offset: A[int, JSON_ONLY]
    synchronizer_id: A[str, JSON_ONLY]
    record_time: A[int, JSON_ONLY, "timestamp"]


class SynchronizerTime(Message):
    synchronizer_id: A[str, 1]
    record_time: A[int, 2, "timestamp"]


class OffsetCheckpoint(Message):
    """Nothing more will come up to `offset`, so a reader may resume from it."""

    offset: A[int, 1]
    synchronizer_times: A[Sequence[SynchronizerTime], 2] = ()
