"""Puts actions into the report's words."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from privity.audit.model import Placed, contracts_shown, stakeholders, why
from privity.audit.report import ActionEntry, Divulgence
from privity.engine import values
from privity.engine.identifiers import Identifier
from privity.engine.json_values import to_json
from privity.engine.lf.types import TCon, Type
from privity.engine.packages import Packages
from privity.engine.shapes import Shapes
from privity.engine.transaction import Action, Create, Exercise, Fetch


def type_name(type_id: Identifier) -> str:
    return f"{type_id.module}:{type_id.name}"


def summary(action: Action) -> str:
    if isinstance(action, Create):
        return f"Create {type_name(action.contract.template_id)}"
    name = type_name(action.template_id)
    if isinstance(action, Exercise):
        return f"Exercise {name}.{action.choice}"
    return f"Fetch {name}" if isinstance(action, Fetch) else f"Query {name} by key"


def divulgences(update_id: str, actions: Iterable[Placed]) -> Iterator[Divulgence]:
    """Each party and contract once, with the first action that showed it."""
    listed: set[tuple[str, str]] = set()
    for placed in actions:
        for contract in contracts_shown(placed.action):
            for party in sorted(placed.witnesses.difference(stakeholders(contract))):
                if (party, contract.id) not in listed:
                    listed.add((party, contract.id))
                    reason: Any = why(party, placed.action)
                    name = type_name(contract.template_id)
                    yield Divulgence(
                        party, contract.id, name, reason, _showing(party, placed), update_id
                    )


def _showing(party: str, placed: Placed) -> str:
    """The action, and the one above it through which the party sees it."""
    through = placed
    while party not in through.informees and through.parent is not None:
        through = through.parent
    if through is placed:
        return summary(placed.action)
    return f"{summary(placed.action)}, under {summary(through.action)}"


class Describer:
    def __init__(self, packages: Packages, *, redact: bool) -> None:
        self._packages = packages
        self._shapes = Shapes(packages.data_type)
        self._redact = redact

    def actions(
        self, actions: Iterable[Placed], view_roots: Mapping[Placed, int]
    ) -> list[ActionEntry]:
        """`view_roots` gives the index of the view that each of some actions opens."""
        views: dict[Placed | None, int] = {None: 0}
        entries = []
        for placed in actions:
            action, shown = placed.action, contracts_shown(placed.action)
            views[placed] = view_roots.get(placed, views[placed.parent])
            entries.append(
                ActionEntry(
                    placed.depth,
                    views[placed],
                    summary(action),
                    shown[0].id if shown else None,
                    placed.rolled_back,
                    {party: why(party, action) for party in sorted(placed.witnesses)},
                    None if self._redact else self._values(action),
                )
            )
        return entries

    def _values(self, action: Action) -> dict[str, Any]:
        if isinstance(action, Create):
            return {
                "contract": self._json(TCon(action.contract.template_id), action.contract.argument)
            }
        if not isinstance(action, Exercise | Fetch):
            key = self._packages.template(action.template_id).key
            return {"key": self._json(key.type, action.key.value)} if key else {}
        found = {"contract": self._json(TCon(action.template_id), action.contract.argument)}
        if isinstance(action, Exercise):
            owner = self._packages.interface(action.interface_id) if action.interface_id else None
            choices = self._packages.template(action.template_id).choices
            choice = (owner.choices if owner else choices)[action.choice]
            found["argument"] = self._json(choice.arg_type, action.argument)
            if action.result is not None:
                found["result"] = self._json(choice.return_type, action.result)
        return found

    def _json(self, type_: Type, data: bytes) -> Any:
        return to_json(self._shapes.of(type_), values.parse(data))
