"""What a script needs of a ledger."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol, TypeAlias

from privity.engine.commands import Command, ExerciseCommand
from privity.engine.identifiers import ContractId, Identifier, PackageId, Party
from privity.engine.transaction import Contract, Create, Exercise, Node
from privity.errors import LedgerError
from privity.script.users import Users


class Request(NamedTuple):
    """One submission. Each command names the version that the script was compiled against.

    `exact` says for each command whether that version must run, or any of the package may.
    `origin` is the place in the script, and `explain` whether a failure will be shown.
    """

    act_as: tuple[Party, ...]
    read_as: frozenset[Party]
    commands: Sequence[Command]
    exact: Sequence[bool]
    disclosed: Sequence[Contract]
    preferred_packages: Mapping[str, PackageId]
    origin: str
    explain: bool

    @property
    def readers(self) -> frozenset[Party]:
        return self.read_as.union(self.act_as)


class Created(NamedTuple):
    contract_id: ContractId
    template_id: Identifier
    argument: bytes


class Exercised(NamedTuple):
    contract_id: ContractId
    template_id: Identifier
    interface_id: Identifier | None
    choice: str
    argument: bytes
    result: bytes
    children: "Sequence[Event]"


Event: TypeAlias = Created | Exercised
Outcome: TypeAlias = Sequence[Event] | LedgerError


class ScriptLedger(Protocol):
    """A `participant` is a name that the script gave, or None for the default one.

    Queries give only contracts of which one of `parties` is a stakeholder, the oldest first.
    """

    def submit(self, requests: Sequence[Request]) -> Sequence[Outcome]:
        """The requests may run concurrently."""

    def active_contracts(
        self, parties: frozenset[Party], template_id: Identifier
    ) -> Sequence[Contract]: ...

    def active_contract(
        self, parties: frozenset[Party], contract_id: ContractId
    ) -> Contract | None: ...

    def interface_views(
        self, parties: frozenset[Party], interface_id: Identifier, only: ContractId | None
    ) -> Mapping[ContractId, bytes | None]:
        """None stands for a view that cannot be computed."""

    def allocate_party(self, hint: str, participants: Sequence[str]) -> Party: ...

    def known_parties(self, participant: str | None) -> Mapping[Party, bool]:
        """Each party, and whether the participant hosts it."""

    def users(self, participant: str | None) -> Users: ...

    def time_us(self) -> int: ...

    def set_time(self, time_us: int) -> None: ...

    def known_packages(self, *, vetted_only: bool) -> Mapping[PackageId, tuple[str, str]]:
        """The name and the version of each."""

    def vet(
        self, package_ids: Sequence[PackageId], participant: str | None, *, vetted: bool
    ) -> None: ...


def target_of(command: Command) -> Identifier:
    """The template or the interface that a command names."""
    return command.type_id if isinstance(command, ExerciseCommand) else command.template_id


def events(nodes: Sequence[Node]) -> list[Event]:
    """What a client sees of a transaction: the creates and exercises that took effect."""
    return list(_events(nodes))


def _events(nodes: Sequence[Node]) -> Iterator[Event]:
    for node in nodes:
        if isinstance(node, Create):
            yield Created(node.contract.id, node.contract.template_id, node.contract.argument)
        elif isinstance(node, Exercise) and node.result is not None:
            yield Exercised(
                node.contract.id,
                node.template_id,
                node.interface_id,
                node.choice,
                node.argument,
                node.result,
                events(node.children),
            )
