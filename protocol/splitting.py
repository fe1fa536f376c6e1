"""Splits an action into views: who must receive which subtree, and who must approve it.

The submitter splits what it interpreted. Each recipient splits what it reinterpreted, and
compares.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Final

from privity.engine.commands import (
    ActionCommand,
    CreateCommand,
    ExerciseByKeyCommand,
    ExerciseCommand,
    FetchByKeyCommand,
    FetchCommand,
    QueryByKeyCommand,
)
from privity.engine.identifiers import ContractId, PackageId, Party
from privity.engine.transaction import (
    Action,
    Contract,
    Create,
    Exercise,
    Node,
    QueryByKey,
    Rollback,
    used_contracts,
)
from privity.errors import Category, LedgerError
from privity.protocol.crypto import derive
from privity.protocol.envelope import NodeId
from privity.protocol.topology import Topology
from privity.protocol.tree import Quorum, Roster, size_class
from privity.protocol.views import Body, Scope

# What an action or a contract counts for besides its values, and what each of its parties does.
_FRAME_BYTES: Final = 256
_PARTY_BYTES: Final = 128
# How many answers of the topology are kept. Each is kept under the topology's `version`.
_REMEMBERED: Final = 256


class UnknownInformees(LedgerError):
    code = "UNKNOWN_INFORMEES"
    category = Category.NOT_FOUND
    hint = "Allocate each party on a participant of this network first."

    def __init__(self, parties: Sequence[Party]) -> None:
        listed = ", ".join(parties)
        super().__init__(f"no participant hosts {listed}", metadata={"unknownInformees": listed})


class PackageNotVetted(LedgerError):
    code = "PACKAGE_NOT_VETTED_BY_RECIPIENTS"
    category = Category.FAILED_PRECONDITION
    hint = "Upload the DAR to each participant that hosts an informee."

    def __init__(self, node: NodeId, package_id: PackageId) -> None:
        super().__init__(f"participant {node} has not vetted package {package_id}")
        self.node = node
        self.package_id = package_id


class TooFewConfirmers(LedgerError):
    code = "INVALID_PRESCRIBED_SYNCHRONIZER_ID"
    category = Category.FAILED_PRECONDITION
    hint = "Host the party on enough confirming participants to meet its threshold."

    def __init__(self, party: Party) -> None:
        super().__init__(f"too few participants confirm for {party}")


@dataclass(slots=True)
class View:
    """An action with its descendants. Those that need no further node form the view's core."""

    action: Action
    scope: Scope
    nodes: frozenset[NodeId]
    # The core actions and the subviews, in execution order.
    steps: "list[tuple[Action, Scope] | View]" = field(default_factory=list)
    subviews: "list[View]" = field(default_factory=list)
    # What the core needs.
    confirmers: set[Party] = field(default_factory=set)
    inputs: dict[ContractId, Contract] = field(default_factory=dict)
    key_results: dict[bytes, tuple[ContractId, ...]] = field(default_factory=dict)
    preferred_packages: dict[str, PackageId] = field(default_factory=dict)
    rollback_count: int = 0
    expanded_bytes: int = 0
    # Of the whole subtree.
    created: set[ContractId] = field(default_factory=set)
    packages: set[PackageId] = field(default_factory=set)

    def core(self) -> Iterator[Action]:
        return (step[0] for step in self.steps if not isinstance(step, View))

    def actions(self) -> Iterator[tuple[Action, Scope]]:
        """Every action of the subtree, in execution order."""
        for step in self.steps:
            if isinstance(step, View):
                yield from step.actions()
            else:
                yield step


def split(action: Action, scope: Scope, topology: Topology) -> View:
    """The view whose root is `action`. Raises if its informees could not validate it."""
    return _split(action, scope, _informee_nodes(action, topology), topology)


def _split(action: Action, scope: Scope, nodes: frozenset[NodeId], topology: Topology) -> View:
    view = View(action, scope, nodes)
    _add_to_core(view, action, scope, topology)
    _check_vetted(nodes, frozenset(view.packages), topology, topology.version)
    return view


@lru_cache(maxsize=_REMEMBERED)
def _check_vetted(
    nodes: frozenset[NodeId], packages: frozenset[PackageId], topology: Topology, version: int
) -> None:
    for node in sorted(nodes):
        for package_id in sorted(packages):
            if not topology.has_vetted(node, package_id):
                raise PackageNotVetted(node, package_id)


def roster_of(view: View, salt: bytes, submitter: NodeId | None, topology: Topology) -> Roster:
    quorums = _quorums(frozenset(view.confirmers), submitter, topology, topology.version)
    return Roster(salt, tuple(sorted(view.nodes)), quorums, size_class(view.expanded_bytes))


@lru_cache(maxsize=_REMEMBERED)
def _quorums(
    confirmers: frozenset[Party], submitter: NodeId | None, topology: Topology, version: int
) -> tuple[Quorum, ...]:
    """Parties that are hosted alike share one quorum, so the number of parties stays hidden.

    The submitter confirms its root views: another host of its party could not tell a replay.
    """
    found = set() if submitter is None else {Quorum((submitter,), 1)}
    for party in sorted(confirmers):
        hosting = topology.hosting(party)
        if hosting is None or len(hosting.confirmers) < hosting.threshold:
            raise TooFewConfirmers(party)
        found.add(Quorum(hosting.confirmers, hosting.threshold))
    return tuple(sorted(found))


def body_of(view: View, salt: bytes, submitter: NodeId | None) -> Body:
    return Body(
        salt,
        submitter,
        _command_of(view.action),
        tuple(sorted(view.action.authorizers)),
        view.action.seed,
        view.scope,
        tuple(view.inputs.values()),
        tuple(view.key_results.items()),
        tuple(view.preferred_packages.items()),
    )


def _command_of(action: Action) -> ActionCommand:
    if isinstance(action, Create):
        return CreateCommand(action.contract.template_id, action.contract.argument)
    if isinstance(action, QueryByKey):
        return QueryByKeyCommand(action.template_id, action.key.value, action.limit)
    key = action.contract.key if action.by_key else None
    type_id = action.interface_id or action.template_id
    if isinstance(action, Exercise):
        if key is not None:
            return ExerciseByKeyCommand(type_id, key.value, action.choice, action.argument)
        return ExerciseCommand(type_id, action.contract.id, action.choice, action.argument)
    if key is not None:
        return FetchByKeyCommand(type_id, key.value)
    return FetchCommand(type_id, action.contract.id)


def _informee_nodes(action: Action, topology: Topology) -> frozenset[NodeId]:
    return _hosts(action.informees, topology, topology.version)


@lru_cache(maxsize=_REMEMBERED)
def _hosts(informees: frozenset[Party], topology: Topology, version: int) -> frozenset[NodeId]:
    nodes: frozenset[NodeId] = frozenset()
    for party in informees:
        hosting = topology.hosting(party)
        if hosting is None:
            raise UnknownInformees(sorted(p for p in informees if topology.hosting(p) is None))
        nodes |= hosting.nodes
    return nodes


def _add_to_core(view: View, action: Action, scope: Scope, topology: Topology) -> None:
    view.steps.append((action, scope))
    view.confirmers |= action.confirmers
    view.expanded_bytes += _expanded_bytes(action)
    if isinstance(action, Create):
        view.created.add(action.contract.id)
        view.packages.add(action.contract.template_id.package_id)
        return
    view.packages.add(action.template_id.package_id)
    used = used_contracts(action)
    for contract in used:
        if contract.id not in view.created:
            view.inputs[contract.id] = contract
    if isinstance(action, QueryByKey) or action.by_key:
        view.key_results[action.seed] = tuple(contract.id for contract in used)
    if not isinstance(action, QueryByKey) and action.interface_id is not None:
        view.packages.add(action.interface_id.package_id)
        view.preferred_packages[action.contract.package_name] = action.template_id.package_id
    if isinstance(action, Exercise):
        _add_children(view, action.children, scope, topology)


def _expanded_bytes(action: Action) -> int:
    """About what an action takes up in a store. It holds each of its contracts in full."""
    size = _FRAME_BYTES
    if isinstance(action, Exercise):
        size += len(action.argument) + len(action.result or b"")
        size += _PARTY_BYTES * (len(action.actors) + len(action.choice_observers))
    elif isinstance(action, QueryByKey):
        size += len(action.key.value) + _PARTY_BYTES * len(action.key.maintainers)
    for contract in action.contracts if isinstance(action, QueryByKey) else (action.contract,):
        size += _FRAME_BYTES + len(contract.argument)
        size += _PARTY_BYTES * (len(contract.signatories) + len(contract.observers))
        size += len(contract.key.value) if contract.key else 0
    return size


def _add_children(view: View, children: Sequence[Node], scope: Scope, topology: Topology) -> None:
    for child in children:
        if isinstance(child, Rollback):
            view.rollback_count += 1
            name = derive(b"rollback", view.action.seed, b"%d" % view.rollback_count)[:16]
            _add_children(view, child.children, (*scope, name), topology)
        elif (nodes := _informee_nodes(child, topology)) <= view.nodes:
            _add_to_core(view, child, scope, topology)
        else:
            subview = _split(child, scope, nodes, topology)
            view.steps.append(subview)
            view.subviews.append(subview)
            view.created |= subview.created
            view.packages |= subview.packages
