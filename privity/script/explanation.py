"""Puts a script's failure into words: where, why, through which calls, and how far it got."""

import re
from collections.abc import Callable, Sequence
from typing import Final, NamedTuple, TypeAlias

from privity.engine.failures import DamlFailure, Diagnosis, InterpretationError, Position
from privity.engine.lf.names import unescape
from privity.engine.packages import Packages
from privity.errors import PrivityError
from privity.script.library import PACKAGE_NAMES
from privity.script.rendering import TreeWriter
from privity.script.runner import QuestionFailed

_LIBRARIES: Final = ("daml-prim", "daml-stdlib", *PACKAGE_NAMES)
_MAX_CALLS: Final = 12
_MAX_TREE_LINES: Final = 60


class Source(NamedTuple):
    path: str
    text: str


# Finds the source of a module, given its package's name and version where they are known.
Sources: TypeAlias = Callable[[str | None, str], Source | None]


class _Place(NamedTuple):
    label: str
    package: str | None
    module: str
    line: int
    column: int


def explain(error: PrivityError, packages: Packages, sources: Sources) -> str:
    cause = error.error if isinstance(error, QuestionFailed) else error
    diagnosis = cause.diagnosis if isinstance(cause, InterpretationError) else None
    places = _evaluated(diagnosis, packages, sources) if diagnosis else []
    if isinstance(error, QuestionFailed):
        places += [
            _Place(f"at the call of {call.function}", None, *call[1:]) for call in error.calls
        ]
    places = list(dict.fromkeys(places))
    lines = [_headline(cause)]
    if places:
        lines += _excerpt(places[0], sources)
    if len(places) > 1:
        lines.append("call stack:")
        lines += (
            f"  {_position(each, sources)} {each.label}".rstrip() for each in places[:_MAX_CALLS]
        )
    if diagnosis and diagnosis.tree:
        lines.append("partial transaction:")
        lines += _clipped([f"  {line}" for line in TreeWriter(packages).lines(diagnosis.tree)])
    return "\n".join(lines)


def own_positions(positions: Sequence[Position], packages: Packages) -> list[Position]:
    """Those outside the libraries."""
    return [
        position
        for position in positions
        if packages.name_and_version(position.definition.package_id)[0] not in _LIBRARIES
    ]


def _evaluated(diagnosis: Diagnosis, packages: Packages, sources: Sources) -> list[_Place]:
    """The latest place, if possible one whose source is at hand, and then the calls."""
    recent = [_place(each, packages) for each in own_positions(diagnosis.recent, packages)]
    latest = [each for each in recent if sources(each.package, each.module)] or recent
    return latest[:1] + [
        _place(each, packages) for each in own_positions(diagnosis.stack, packages)
    ]


def _place(position: Position, packages: Packages) -> _Place:
    name, location = unescape(position.definition.name), position.location
    label = "" if name.startswith("$") else f"in {name}"
    package = "-".join(packages.name_and_version(location.package_id))
    return _Place(label, package, location.module, location.start_line, location.start_column)


def _position(place: _Place, sources: Sources) -> str:
    source = sources(place.package, place.module)
    return f"{source.path if source else place.module}:{place.line + 1}:{place.column + 1}"


def _excerpt(place: _Place, sources: Sources) -> list[str]:
    source = sources(place.package, place.module)
    lines = source.text.splitlines() if source else []
    heading = f"  --> {_position(place, sources)}"
    if place.line >= len(lines):
        return [heading]
    margin = f"{place.line + 1:>4} | "
    return [
        heading,
        margin + lines[place.line].expandtabs(),
        " " * (len(margin) - 2) + "| " + " " * place.column + "^",
    ]


def _headline(error: PrivityError) -> str:
    """It has contract ids as the tree shows them, and templates without their package ids."""
    if isinstance(error, DamlFailure):
        details = "".join(f"\n  {name}: {text}" for name, text in error.details.items())
        return f"Failed with status: {error.error_id}: {error.message}{details}"
    message = re.sub(r"\b[0-9a-f]{64}:(?=[A-Z])", "", str(error))
    return re.sub(r"(?:(?<=contract )|(?<=with id ))([0-9a-f]{10})[0-9a-f]{56,}", r"#\1", message)


def _clipped(lines: list[str]) -> list[str]:
    """The end is where it failed."""
    if len(lines) <= _MAX_TREE_LINES:
        return lines
    half = _MAX_TREE_LINES // 2
    return [*lines[:half], f"  ... {len(lines) - 2 * half} more actions ...", *lines[-half:]]
