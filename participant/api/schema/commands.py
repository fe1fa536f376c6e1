"""Commands, their submission and their completions."""

from collections.abc import Sequence
from typing import Annotated as A

from privity.engine.identifiers import Identifier
from privity.participant.api.schema.events import (
    OffsetCheckpoint,
    SynchronizerTime,
    Transaction,
    TransactionFormat,
    TransactionTree,
)
from privity.participant.api.schema.fields import (
    CONTRACT_ID,
    JSON_ONLY,
    LEDGER_STRING,
    NAME,
    PACKAGE_ID,
    PARTY,
    SYNCHRONIZER_ID,
    USER_ID,
    DamlValue,
    Message,
    OneOf,
)
from privity.participant.api.schema.google import Duration, Status


class CreateCommand(Message):
    template_id: A[Identifier, 1]
    create_arguments: A[DamlValue, 2, "record"]


class ExerciseCommand(Message):
    """`template_id` is the template or the interface that declares the choice."""

    template_id: A[Identifier, 1]
    contract_id: A[str, 2, CONTRACT_ID]
    choice: A[str, 3, NAME]
    choice_argument: A[DamlValue, 4]


class ExerciseByKeyCommand(Message):
    template_id: A[Identifier, 1]
    contract_key: A[DamlValue, 2]
    choice: A[str, 3, NAME]
    choice_argument: A[DamlValue, 4]


class CreateAndExerciseCommand(Message):
    template_id: A[Identifier, 1]
    create_arguments: A[DamlValue, 2, "record"]
    choice: A[str, 3, NAME]
    choice_argument: A[DamlValue, 4]


class Command(Message):
    command: A[
        CreateCommand | ExerciseCommand | ExerciseByKeyCommand | CreateAndExerciseCommand,
        OneOf(
            create=1,
            exercise=2,
            exercise_by_key=4,
            create_and_exercise=3,
            tags=(
                "CreateCommand",
                "ExerciseCommand",
                "ExerciseByKeyCommand",
                "CreateAndExerciseCommand",
            ),
            inline=True,
        ),
    ]


class DisclosedContract(Message, kw_only=True):
    """A contract that the submitters do not see, given by one of its stakeholders."""

    template_id: A[Identifier | None, 1] = None
    contract_id: A[str, 2, CONTRACT_ID] = ""
    created_event_blob: A[bytes, 3]
    synchronizer_id: A[str, 4, SYNCHRONIZER_ID] = ""


class PrefetchContractKey(Message):
    """A hint. It is checked, and has no effect."""

    template_id: A[Identifier, 1]
    contract_key: A[DamlValue, 2]
    limit: A[int | None, 3, "uint32"] = None


class Commands(Message, kw_only=True):
    """Commands that commit together or not at all."""

    workflow_id: A[str, 1, LEDGER_STRING] = ""
    user_id: A[str, 2, USER_ID] = ""
    command_id: A[str, 3, LEDGER_STRING]
    commands: A[Sequence[Command], 4]
    deduplication_period: A[
        Duration | int | None, OneOf(deduplication_duration=5, deduplication_offset=6)
    ] = None
    min_ledger_time_abs: A[int | None, 7, "timestamp"] = None
    min_ledger_time_rel: A[Duration | None, 8] = None
    act_as: A[Sequence[str], 9, PARTY]
    read_as: A[Sequence[str], 10, PARTY] = ()
    submission_id: A[str, 11, LEDGER_STRING] = ""
    disclosed_contracts: A[Sequence[DisclosedContract], 12] = ()
    synchronizer_id: A[str, 13, SYNCHRONIZER_ID] = ""
    package_id_selection_preference: A[Sequence[str], 14, PACKAGE_ID] = ()
    prefetch_contract_keys: A[Sequence[PrefetchContractKey], 15] = ()
    taps_max_passes: A[int | None, 16, "uint32"] = None


class SubmitRequest(Message):
    commands: A[Commands, 1]


class SubmitResponse(Message):
    pass


class SubmitAndWaitRequest(Message):
    commands: A[Commands, 1]


class SubmitAndWaitResponse(Message):
    update_id: A[str, 1]
    completion_offset: A[int, 2]


class SubmitAndWaitForTransactionRequest(Message):
    commands: A[Commands, 1]
    transaction_format: A[TransactionFormat | None, 2] = None


class SubmitAndWaitForTransactionResponse(Message):
    transaction: A[Transaction, 1]


class SubmitAndWaitForTransactionTreeResponse(Message):
    transaction_tree: A[TransactionTree, JSON_ONLY]


class Completion(Message):
    command_id: A[str, 1]
    status: A[Status, 2]
    update_id: A[str, 3]
    user_id: A[str, 4]
    act_as: A[Sequence[str], 5]
    submission_id: A[str, 6]
    deduplication_period: A[
        int | Duration | None, OneOf(deduplication_offset=7, deduplication_duration=8)
    ]
    offset: A[int, 10]
    synchronizer_time: A[SynchronizerTime, 11]


class CompletionStreamRequest(Message, kw_only=True):
    user_id: A[str, 1, USER_ID] = ""
    parties: A[Sequence[str], 2, PARTY]
    begin_exclusive: A[int, 3] = 0


class GetCompletionsRequest(Message):
    """The completions of every user. With no parties, those of every party."""

    parties: A[Sequence[str], 1, PARTY] = ()
    begin_exclusive: A[int, 2] = 0


class CompletionStreamResponse(Message):
    completion_response: A[Completion | OffsetCheckpoint, OneOf(completion=1, offset_checkpoint=2)]
