"""The ledger model, written out a second time.

The audit compares the protocol's views with this. It therefore reads only the plain fields of an
action, and none of the code that the submitter uses to find informees or to split views.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from privity.engine.identifiers import Party
from privity.engine.transaction import Action, Contract, Create, Exercise, Fetch, Node, Rollback


@dataclass(slots=True, eq=False)
class Placed:
    """An action in its tree. `witnesses` are the parties whose projection holds it."""

    action: Action
    parent: "Placed | None"
    depth: int
    rolled_back: bool
    informees: frozenset[Party]
    witnesses: frozenset[Party]


def place(
    nodes: Sequence[Node], parent: Placed | None = None, rolled_back: bool = False
) -> Iterator[Placed]:
    """In execution order. A party sees each action that it is an informee of, and all below."""
    for node in nodes:
        if isinstance(node, Rollback):
            yield from place(node.children, parent, True)
            continue
        own = frozenset(informees(node))
        depth, above = (parent.depth + 1, parent.witnesses) if parent else (0, own)
        placed = Placed(
            node, parent, depth, rolled_back, own, above if own <= above else above | own
        )
        yield placed
        if isinstance(node, Exercise):
            yield from place(node.children, placed, rolled_back)


def informees(action: Action) -> Sequence[Party]:
    if isinstance(action, Create):
        return stakeholders(action.contract)
    if isinstance(action, Exercise):
        contract = action.contract
        concerned = stakeholders(contract) if action.consuming else contract.signatories
        return (*concerned, *action.actors, *action.choice_observers)
    if isinstance(action, Fetch):
        return (*action.contract.signatories, *action.actors)
    return action.key.maintainers


def stakeholders(contract: Contract) -> Sequence[Party]:
    return (*contract.signatories, *contract.observers)


def contracts_shown(action: Action) -> Sequence[Contract]:
    """Whoever sees the action learns these whole."""
    return (action.contract,) if isinstance(action, Create | Exercise | Fetch) else action.contracts


def why(party: Party, action: Action) -> str:
    """The reason for which a party that sees an action sees it."""
    if party not in informees(action):
        return "witness"
    if isinstance(action, Exercise) and party not in action.actors:
        contract = action.contract
        concerned = stakeholders(contract) if action.consuming else contract.signatories
        return "stakeholder" if party in concerned else "choice observer"
    is_stakeholder = all(party in stakeholders(contract) for contract in contracts_shown(action))
    return "stakeholder" if is_stakeholder else "actor"
