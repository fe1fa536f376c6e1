"""Contracts and transactions as text for a terminal, and as JSON for programs."""

import dataclasses
import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any, Final

from privity.client.model import Archived, Contract, Event, Exercised, Transaction
from privity.client.values import Some, Variant

_FINGERPRINT: Final = re.compile(r"::1220[0-9a-f]{64}$")
_CONTRACT_ID: Final = re.compile(r"00[0-9a-f]{64,}")


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in (header, *rows))


def brief(value: Any) -> str:
    """On one line, with parties and contract ids cut short. Control characters are escaped."""
    match value:
        case str() if _FINGERPRINT.search(value) and value.isprintable():
            return _FINGERPRINT.sub("", value)
        case str() if _CONTRACT_ID.fullmatch(value):
            return value[:10] + "…"
        case Decimal():
            whole, _, places = f"{value:f}".partition(".")
            return f"{whole}.{places.rstrip('0') or 0}"
        case date():
            return value.isoformat()
        case timedelta():
            return str(value)
        case Mapping():
            pairs = (f"{_label(key)}: {brief(item)}" for key, item in value.items())
            return "{" + ", ".join(pairs) + "}"
        case list() | frozenset():
            return "[" + ", ".join(map(brief, value)) + "]"
        case tuple():
            return "(" + ", ".join(map(brief, value)) + ")"
        case Variant(tag, content):
            return f"{tag} {brief(content)}"
        case Some(content):
            return f"Some {brief(content)}"
    return repr(value)


def _label(key: Any) -> str:
    return key if isinstance(key, str) and key.isidentifier() else brief(key)


def summary(event: Event) -> str:
    name = event.template.partition(":")[2]
    if isinstance(event, Contract):
        return f"create {name} {brief(event.id)} {brief(event.payload)}"
    if isinstance(event, Archived):
        return f"archive {name} {brief(event.contract_id)}"
    return (
        f"exercise {name}.{event.choice}{'' if event.consuming else ' (non-consuming)'}"
        f" on {brief(event.contract_id)} by {', '.join(map(brief, event.actors))}"
        + (f" with {brief(event.argument)}" if event.argument else "")
    )


def tree(transaction: Transaction) -> Iterator[str]:
    time = transaction.effective_at.isoformat()
    yield f"transaction {transaction.update_id} at offset {transaction.offset}, {time}"
    yield from _branches(transaction.events, "")


def _branches(events: Sequence[Event], indent: str) -> Iterator[str]:
    for position, event in enumerate(events, 1):
        fork, stem = ("└─ ", "   ") if position == len(events) else ("├─ ", "│  ")
        yield indent + fork + summary(event)
        if isinstance(event, Exercised):
            yield from _branches(event.children, indent + stem)


def plain(value: Any) -> Any:
    """What `json` can write. A Numeric is a string, and a map with other keys a list of pairs."""
    match value:
        case Contract() | Exercised() | Archived():
            kind = "created" if isinstance(value, Contract) else type(value).__name__.lower()
            return {"event": kind} | _fields(value)
        case Decimal():
            return f"{value:f}"
        case datetime():
            return value.isoformat().replace("+00:00", "Z")
        case date():
            return value.isoformat()
        case timedelta():
            return {"microseconds": value // timedelta(microseconds=1)}
        case Mapping() if all(isinstance(key, str) for key in value):
            return {key: plain(item) for key, item in value.items()}
        case Mapping():
            return [plain(pair) for pair in value.items()]
        case list() | tuple() | frozenset():
            return list(map(plain, value))
    return _fields(value) if dataclasses.is_dataclass(value) else value


def _fields(value: Any) -> dict[str, Any]:
    shown = (field.name for field in dataclasses.fields(value) if field.repr)
    return {name: plain(getattr(value, name)) for name in shown}
