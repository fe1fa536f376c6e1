"""Why a participant refuses a command, and why one that it sent did not commit."""

from typing import Final

from privity.engine.identifiers import ContractId, Party
from privity.errors import Category, LedgerError
from privity.participant.records import Completion, Failure, Origin
from privity.protocol.confirmations import Outcome
from privity.protocol.reasons import Ground, Reason


class CannotActAs(LedgerError):
    code = "NO_SYNCHRONIZER_ON_WHICH_ALL_SUBMITTERS_CAN_SUBMIT"
    category = Category.NOT_FOUND
    hint = "Submit on a participant that hosts every acting party, as a confirmer of threshold 1."

    def __init__(self, party: Party) -> None:
        super().__init__(f"this participant may not submit for {party}")


class UnknownSubmitters(LedgerError):
    code = "UNKNOWN_SUBMITTERS"
    category = Category.NOT_FOUND
    hint = "Allocate the party first."

    def __init__(self, party: Party) -> None:
        super().__init__(f"no participant hosts {party}", metadata={"unknownSubmitters": party})


class ForgedDisclosure(LedgerError):
    code = "DISCLOSED_CONTRACT_AUTHENTICATION_FAILED"
    category = Category.INVALID_ARGUMENT
    hint = "Pass the created-event blob on exactly as a participant gave it."

    def __init__(self, contract_id: ContractId) -> None:
        super().__init__(f"the disclosed contract is not the one that {contract_id} names")


class ContractFromTheFuture(LedgerError):
    code = "FAILED_TO_DETERMINE_LEDGER_TIME"
    category = Category.CONTENTION
    hint = "Retry once this participant's time has passed the contract's creation."

    def __init__(self, contract_id: ContractId) -> None:
        super().__init__(f"contract {contract_id} was created after the ledger time")


class DuplicateCommand(LedgerError):
    code = "DUPLICATE_COMMAND"
    category = Category.ALREADY_EXISTS
    hint = "Use a new command id for a new change."

    def __init__(self, origin: Origin, earlier: Completion) -> None:
        self.origin = origin
        super().__init__(
            f"command {earlier.origin.command_id} has committed already",
            metadata={
                "existingSubmissionId": earlier.origin.submission_id,
                "accepted": "true",
                "completion_offset": str(earlier.offset),
            },
        )


class AlreadyInFlight(LedgerError):
    code = "SUBMISSION_ALREADY_IN_FLIGHT"
    category = Category.CONTENTION
    hint = "Wait for the earlier submission's completion."


class Overloaded(LedgerError):
    code = "PARTICIPANT_BACKPRESSURE"
    category = Category.CONTENTION
    hint = "Retry with a growing delay."


class Unavailable(LedgerError):
    code = "SERVICE_NOT_RUNNING"
    category = Category.TRANSIENT
    hint = "Retry later."


class OutcomeUnknown(LedgerError):
    code = "REQUEST_TIME_OUT"
    category = Category.OUTCOME_UNKNOWN
    hint = "It may still take effect: look before you retry."


class Pruned(LedgerError):
    code = "PARTICIPANT_PRUNED_DATA_ACCESSED"
    category = Category.FAILED_PRECONDITION
    hint = "Read the active contracts at the ledger end, and the updates from there."

    def __init__(self, offset: int, pruned_offset: int) -> None:
        super().__init__(
            f"offset {offset} is before {pruned_offset}, up to which this participant is pruned",
            metadata={"earliest_offset": str(pruned_offset)},
        )


class DeduplicationPeriodPruned(LedgerError):
    code = "INVALID_DEDUPLICATION_PERIOD"
    category = Category.FAILED_PRECONDITION
    hint = "Ask for a shorter period."

    def __init__(self, pruned_offset: int) -> None:
        super().__init__(
            f"the deduplication period starts in what is pruned, up to offset {pruned_offset}",
            metadata={"earliest_offset": str(pruned_offset)},
        )


class InvalidRequest(LedgerError):
    code = "INVALID_ARGUMENT"
    category = Category.INVALID_ARGUMENT


NOT_SEQUENCED: Final = Failure(
    "NOT_SEQUENCED_TIMEOUT", Category.CONTENTION, "the request was not sequenced in time"
)
NO_VERDICT: Final = Failure(
    "LOCAL_VERDICT_TIMEOUT", Category.CONTENTION, "the mediator gave no verdict in time"
)
_TIMED_OUT: Final = Failure(
    "MEDIATOR_SAYS_TX_TIMED_OUT",
    Category.CONTENTION,
    "a participant that must confirm the transaction did not answer in time",
)
_MALFORMED: Final = Failure(
    "MEDIATOR_INVALID_MESSAGE",
    Category.FAILED_PRECONDITION,
    "the mediator refused the request: the topology has changed, or this node's clock is off",
)
_UNEXPLAINED: Final = Reason(Ground.MALFORMED, "it gave no reason")

_GROUNDS: Final = {
    Ground.LOCKED_CONTRACT: (
        "LOCAL_VERDICT_LOCKED_CONTRACTS",
        Category.CONTENTION,
        "a pending transaction has locked contract {}",
    ),
    Ground.INACTIVE_CONTRACT: (
        "LOCAL_VERDICT_INACTIVE_CONTRACTS",
        Category.NOT_FOUND,
        "contract {} is not active",
    ),
    Ground.CREATES_EXISTING_CONTRACT: (
        "LOCAL_VERDICT_CREATES_EXISTING_CONTRACTS",
        Category.ALREADY_EXISTS,
        "contract {} exists already",
    ),
    Ground.LEDGER_TIME_OUT_OF_BOUND: (
        "LOCAL_VERDICT_LEDGER_TIME_OUT_OF_BOUND",
        Category.CONTENTION,
        "{}",
    ),
    Ground.MALFORMED: (
        "LOCAL_VERDICT_MALFORMED_REQUEST",
        Category.FAILED_PRECONDITION,
        "a participant rejected the request: {}",
    ),
}


def sequencer_failure(refusal: str) -> Failure:
    cause = f"the sequencer refused the request: {refusal}"
    return Failure("SEQUENCER_REQUEST_FAILED", Category.CONTENTION, cause)


def oversize_failure(size: int, limit: int) -> Failure:
    cause = f"the sealed transaction has {size} bytes, and the limit is {limit}"
    return Failure("MAX_REQUEST_SIZE_EXCEEDED", Category.INVALID_ARGUMENT, cause)


def verdict_failure(outcome: Outcome, reason: Reason | None) -> Failure:
    if outcome is Outcome.TIMED_OUT:
        return _TIMED_OUT
    if outcome is Outcome.MALFORMED and reason is None:
        return _MALFORMED
    reason = reason or _UNEXPLAINED
    code, category, sentence = _GROUNDS[reason.ground]
    names_contract = reason.ground not in (Ground.MALFORMED, Ground.LEDGER_TIME_OUT_OF_BOUND)
    resources = (("CONTRACT_ID", reason.detail),) if names_contract else ()
    return Failure(code, category, sentence.format(reason.detail), resources)
