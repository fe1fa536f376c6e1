"""Contracts, actions and transaction trees: what interpretation yields.

Daml values appear here only in their canonical encoding (`values.encode`), so the layers
above hash, store and compare them without walking them. Party tuples are sorted and have no
repeats. These structs are stored and sent as arrays: a new field goes last, with a default.
"""

from collections.abc import Iterator, Sequence
from typing import TypeAlias

from msgspec import Struct

from privity.engine.identifiers import ContractId, Identifier, Party


class ContractKey(Struct, frozen=True, array_like=True):
    """`digest` is what lookups compare. It is the same for every version of a package."""

    value: bytes
    maintainers: tuple[Party, ...]
    digest: bytes


class Contract(Struct, frozen=True, array_like=True):
    """A contract as it was created. Its id is a salted hash of every other field."""

    id: ContractId
    template_id: Identifier
    package_name: str
    argument: bytes
    signatories: tuple[Party, ...]
    observers: tuple[Party, ...]  # Without the signatories.
    key: ContractKey | None
    created_at_us: int
    salt: bytes

    @property
    def stakeholders(self) -> frozenset[Party]:
        return frozenset(self.signatories + self.observers)


class Create(Struct, frozen=True, array_like=True, tag=0):
    seed: bytes
    contract: Contract

    @property
    def authorizers(self) -> frozenset[Party]:
        return frozenset(self.contract.signatories)

    @property
    def confirmers(self) -> frozenset[Party]:
        return frozenset(self.contract.signatories)

    @property
    def informees(self) -> frozenset[Party]:
        return frozenset(self.contract.signatories + self.contract.observers)


class Exercise(Struct, frozen=True, array_like=True, tag=1):
    """`template_id` is the version whose code ran. `result` is None if the body threw."""

    seed: bytes
    contract: Contract
    template_id: Identifier
    interface_id: Identifier | None
    choice: str
    argument: bytes
    consuming: bool
    actors: tuple[Party, ...]
    choice_observers: tuple[Party, ...]
    by_key: bool
    children: "tuple[Node, ...]"
    result: bytes | None

    @property
    def authorizers(self) -> frozenset[Party]:
        return frozenset(self.actors)

    @property
    def confirmers(self) -> frozenset[Party]:
        return frozenset(self.contract.signatories + self.actors)

    @property
    def informees(self) -> frozenset[Party]:
        parties = self.contract.signatories + self.actors + self.choice_observers
        return frozenset(parties + self.contract.observers if self.consuming else parties)


class Fetch(Struct, frozen=True, array_like=True, tag=2):
    """`actors` are the stakeholders whose authority was at hand."""

    seed: bytes
    contract: Contract
    template_id: Identifier
    interface_id: Identifier | None
    actors: tuple[Party, ...]
    by_key: bool

    @property
    def authorizers(self) -> frozenset[Party]:
        return frozenset(self.actors)

    @property
    def confirmers(self) -> frozenset[Party]:
        return frozenset(self.contract.signatories + self.actors)

    @property
    def informees(self) -> frozenset[Party]:
        return frozenset(self.contract.signatories + self.actors)


class QueryByKey(Struct, frozen=True, array_like=True, tag=3):
    """A search for at most `limit` contracts with a key, and what it found."""

    seed: bytes
    template_id: Identifier
    key: ContractKey
    limit: int
    contracts: tuple[Contract, ...]

    @property
    def authorizers(self) -> frozenset[Party]:
        return frozenset(self.key.maintainers)

    @property
    def confirmers(self) -> frozenset[Party]:
        return self.authorizers

    @property
    def informees(self) -> frozenset[Party]:
        return self.authorizers


class Rollback(Struct, frozen=True, array_like=True, tag=4):
    """Actions that ran and are seen by their informees, but that change nothing."""

    children: "tuple[Node, ...]"


Action: TypeAlias = Create | Exercise | Fetch | QueryByKey
Node: TypeAlias = Create | Exercise | Fetch | QueryByKey | Rollback


def walk(nodes: Sequence[Node]) -> Iterator[tuple[Action, bool]]:
    """Yield every action in execution order, and whether it was rolled back."""
    # For each open level, the nodes that are still to come and whether they were rolled back.
    levels = [(iter(nodes), False)]
    while levels:
        rest, rolled_back = levels[-1]
        for node in rest:
            if isinstance(node, Rollback):
                levels.append((iter(node.children), True))
                break
            yield node, rolled_back
            if isinstance(node, Exercise) and node.children:
                levels.append((iter(node.children), rolled_back))
                break
        else:
            levels.pop()


def used_contracts(action: Action) -> tuple[Contract, ...]:
    """The contracts that an action reads or consumes."""
    if isinstance(action, Create):
        return ()
    return action.contracts if isinstance(action, QueryByKey) else (action.contract,)
