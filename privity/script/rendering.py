"""Values and transaction trees, written as a Daml developer would write them."""

import json
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any, Final

from privity.engine import values
from privity.engine.identifiers import Identifier
from privity.engine.lf import types as t
from privity.engine.packages import Packages
from privity.engine.shapes import Shape, Shapes
from privity.engine.transaction import Create, Exercise, Fetch, Node, Rollback

_EPOCH: Final = datetime(1970, 1, 1, tzinfo=UTC)
_MAX_VALUE_LENGTH: Final = 300
_SHORT_ID_LENGTH: Final = 10


def timestamp(time_us: int) -> str:
    return (_EPOCH + timedelta(microseconds=time_us)).isoformat().replace("+00:00", "Z")


class TreeWriter:
    def __init__(self, packages: Packages) -> None:
        self._packages = packages
        self._shapes = Shapes(packages.data_type)

    def lines(self, nodes: Sequence[Node]) -> Iterator[str]:
        for position, node in enumerate(nodes, 1):
            is_last = position == len(nodes)
            yield ("└─ " if is_last else "├─ ") + self._headline(node)
            if isinstance(node, Exercise | Rollback):
                indent = "   " if is_last else "│  "
                yield from (indent + line for line in self.lines(node.children))

    def _headline(self, node: Node) -> str:
        if isinstance(node, Rollback):
            return "rolled back"
        if isinstance(node, Create):
            contract = node.contract
            payload = self._value(t.TCon(contract.template_id), contract.argument)
            return f"{_parties(contract.signatories)} create {_short(contract.id)}: {payload}"
        if not isinstance(node, Exercise | Fetch):
            found = len(node.contracts)
            return f"a lookup by key of {_name(node.template_id)} finds {found} contract(s)"
        owner = node.interface_id or node.template_id
        target = f"{_short(node.contract.id)} ({_name(owner)})"
        if isinstance(node, Fetch):
            return f"{_parties(node.actors)} fetch {target}"
        module = self._packages.module(owner)
        choices = (module.interfaces.get(owner.name) or module.templates[owner.name]).choices
        argument = self._value(choices[node.choice].arg_type, node.argument)
        unfinished = "  (did not finish)" if node.result is None else ""
        return f"{_parties(node.actors)} exercise on {target}: {argument}{unfinished}"

    def _value(self, type_: t.Type, data: bytes) -> str:
        text = _written(self._shapes.of(type_), values.parse(data))
        return text if len(text) <= _MAX_VALUE_LENGTH else text[:_MAX_VALUE_LENGTH] + "..."


def _written(shape: Shape, value: Any) -> str:
    if value is None or isinstance(value, bool | int):
        return str(value)
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    kind, *parts = value
    if kind == values.RECORD and shape.type_id:
        fields = zip(shape.members.items(), parts, strict=False)
        written = ", ".join(f"{name} = {_written(field, part)}" for (name, field), part in fields)
        return shape.type_id.name.rpartition(".")[2] + (f" {{{written}}}" if written else "")
    if kind == values.VARIANT:
        return f"{parts[0]} ({_written(shape.constructor(parts[0]), parts[1])})"
    if kind == values.SOME:
        return f"Some ({_written(shape.arguments[0], parts[0])})"
    if kind == values.LIST:
        return f"[{', '.join(_written(shape.arguments[0], part) for part in parts)}]"
    if kind in (values.TEXT_MAP, values.GEN_MAP):
        keys = (_written(shape.arguments[0], key) for key in parts[::2])
        items = (_written(shape.arguments[-1], item) for item in parts[1::2])
        return f"{shape.kind} [{', '.join(map('({}, {})'.format, keys, items))}]"
    return _scalar(kind, *parts) if parts else "()"


def _scalar(kind: int, content: Any) -> str:
    match kind:
        case values.PARTY:
            return _parties([content])
        case values.CONTRACT_ID:
            return _short(content)
        case values.DATE:
            return (_EPOCH + timedelta(days=content)).date().isoformat()
        case values.TIMESTAMP:
            return timestamp(content)
        case values.NUMERIC:
            whole, _, places = content.partition(".")
            return f"{whole}.{places.rstrip('0') or 0}"
    return str(content)


def _parties(parties: Sequence[str]) -> str:
    return ", ".join(f"'{party}'" for party in parties)


def _name(type_id: Identifier) -> str:
    return f"{type_id.module}:{type_id.name}"


def _short(contract_id: str) -> str:
    return f"#{contract_id[:_SHORT_ID_LENGTH]}"
