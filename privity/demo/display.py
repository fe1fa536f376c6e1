"""Lays out what each party sees, as text."""

import shutil
from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import Final

from privity.audit.text import hint
from privity.client import Contract, Exercised
from privity.client.model import Event

_GAP: Final = "  |  "


def tree_lines(events: Sequence[Event], indent: str = "") -> Iterator[str]:
    for event in events:
        template = event.template.rpartition(":")[2]
        if isinstance(event, Exercised):
            yield f"{indent}{template}.{event.choice}"
            yield from tree_lines(event.children, indent + "  ")
        elif isinstance(event, Contract):
            cash = event["cash"]
            yield f"{indent}create {template} {cash['currency']} {cash['amount'].normalize():f}"
            yield f"{indent}  {hint(event['issuer'])} owes {hint(event['owner'])}"


def side_by_side(columns: Mapping[str, Sequence[str]]) -> str:
    """As many columns to a row as the terminal takes, but at least two."""
    width = max(len(line) for title, lines in columns.items() for line in (title, *lines))
    fitting = (shutil.get_terminal_size((140, 24)).columns + len(_GAP)) // (width + len(_GAP))
    per_row = len(columns) if fitting >= len(columns) else 2
    blocks = [[title, "-" * width, *lines] for title, lines in columns.items()]
    return "\n\n".join(
        "\n".join(
            _GAP.join(cell.ljust(width) for cell in cells).rstrip()
            for cells in zip_longest(*blocks[start : start + per_row], fillvalue="")
        )
        for start in range(0, len(blocks), per_row)
    )
