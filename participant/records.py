"""What a participant takes from its clients, and what it keeps for them to read.

These structs are stored as arrays: a new field goes last, with a default.
"""

from collections.abc import Iterator, Mapping, Sequence

from msgspec import Struct, field

from privity.engine.commands import Command
from privity.engine.identifiers import PackageId, Party
from privity.engine.transaction import Action, Contract, Node, walk
from privity.errors import Category, LedgerError


class Origin(Struct, frozen=True, array_like=True):
    """Who asked for a transaction. It never leaves the submitting participant.

    A command is a duplicate if one with the same user, command id and acting parties committed
    within the deduplication period: after the offset, within the duration, or by default ever.
    """

    user_id: str
    command_id: str
    submission_id: str
    act_as: tuple[Party, ...]
    deduplication_offset: int | None = None
    deduplication_duration_us: int | None = None


class Submission(Struct, frozen=True, kw_only=True):
    """Commands that commit together or not at all."""

    origin: Origin
    commands: Sequence[Command]
    read_as: frozenset[Party] = frozenset()
    workflow_id: str = ""
    disclosed_contracts: Sequence[Contract] = ()
    preferred_packages: Mapping[str, PackageId] = field(default_factory=dict)
    min_ledger_time_us: int | None = None


class Failure(Struct, frozen=True, array_like=True):
    """A `LedgerError` in a form that can be stored and sent."""

    code: str
    category: Category
    cause: str
    resources: tuple[tuple[str, str], ...] = ()
    metadata: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, error: LedgerError) -> "Failure":
        resources, metadata = tuple(error.resources), dict(error.metadata)
        return cls(error.code, error.category, error.cause, resources, metadata)

    def error(self) -> LedgerError:
        error = LedgerError(self.cause, metadata=self.metadata, resources=self.resources)
        error.code, error.category = self.code, self.category
        return error


class Completion(Struct, frozen=True, array_like=True):
    """The one outcome of a submission: an update id, or else a failure."""

    offset: int
    record_time_us: int
    origin: Origin
    update_id: str | None
    failure: Failure | None


class Update(Struct, frozen=True, array_like=True):
    """This participant's projection of a committed transaction."""

    offset: int
    update_id: str
    record_time_us: int
    ledger_time_us: int
    workflow_id: str
    roots: tuple[Node, ...]
    origin: Origin | None


class StoredContract(Struct, frozen=True, array_like=True):
    """A contract that this participant knows.

    `created_offset` and `node_id` are None if it saw the contract used but never created.
    `witnesses` are its parties that saw the contract without being stakeholders.
    """

    contract: Contract
    created_offset: int | None
    node_id: int | None
    archived_offset: int | None
    workflow_id: str
    witnesses: tuple[Party, ...]


def numbered(roots: Sequence[Node]) -> Iterator[tuple[int, Action]]:
    """The actions that took effect, in execution order, with their node ids."""
    return enumerate(action for action, rolled_back in walk(roots) if not rolled_back)
