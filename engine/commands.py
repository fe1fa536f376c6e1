"""What the engine is asked to run, and what it asks of its caller.

Identifiers name one package here: the caller has resolved package names. Arguments are
encoded values, which the engine checks against their types.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, Protocol, TypeAlias

from msgspec import Struct

from privity.engine.identifiers import ContractId, Identifier, PackageId, Party
from privity.engine.transaction import Contract

Compat: TypeAlias = Literal["paper", "canton"]


class CreateCommand(Struct, frozen=True, array_like=True, tag=0):
    template_id: Identifier
    argument: bytes


class ExerciseCommand(Struct, frozen=True, array_like=True, tag=1):
    """`type_id` is the template or the interface that declares the choice."""

    type_id: Identifier
    contract_id: ContractId
    choice: str
    argument: bytes


class ExerciseByKeyCommand(Struct, frozen=True, array_like=True, tag=2):
    template_id: Identifier
    key: bytes
    choice: str
    argument: bytes


class CreateAndExerciseCommand(Struct, frozen=True, array_like=True, tag=3):
    template_id: Identifier
    create_argument: bytes
    choice: str
    argument: bytes


class FetchCommand(Struct, frozen=True, array_like=True, tag=4):
    type_id: Identifier
    contract_id: ContractId


class FetchByKeyCommand(Struct, frozen=True, array_like=True, tag=5):
    template_id: Identifier
    key: bytes


class QueryByKeyCommand(Struct, frozen=True, array_like=True, tag=6):
    template_id: Identifier
    key: bytes
    limit: int


# What a client may submit.
Command: TypeAlias = (
    CreateCommand | ExerciseCommand | ExerciseByKeyCommand | CreateAndExerciseCommand
)
# What yields exactly one action, and so can stand at the root of a view.
ActionCommand: TypeAlias = (
    CreateCommand
    | ExerciseCommand
    | ExerciseByKeyCommand
    | FetchCommand
    | FetchByKeyCommand
    | QueryByKeyCommand
)


class Ledger(Protocol):
    """The state that a submission may read. It hides what the submitters may not see."""

    def contract(self, contract_id: ContractId) -> Contract | None:
        """An active contract, or None."""

    def contracts_by_key(self, key_digest: bytes) -> Iterable[Contract]:
        """Active contracts with this key: disclosed ones first, then the newest first."""

    def preferred_package(self, package_name: str) -> PackageId | None:
        """The version whose interface instances run."""


class Replay(Struct, frozen=True):
    """All that one action of a transaction read, so that it can run again on its own.

    `key_results` holds what each action that searched by key found, under that action's seed.
    """

    command: ActionCommand
    authority: frozenset[Party]
    seed: bytes
    ledger_time_us: int
    contracts: Mapping[ContractId, Contract]
    key_results: Mapping[bytes, Sequence[ContractId]]
    preferred_packages: Mapping[str, PackageId]
