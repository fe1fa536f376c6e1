"""Looks for secrets where they must not be: in what a node stores, and in what it can decrypt."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import privity
from privity.audit.exchange import Letter
from privity.audit.holdings import Holding
from privity.audit.notes import Notes
from privity.audit.reach import found_in_letters
from privity.audit.search import Patterns, spellings
from privity.audit.secrets import Secrets
from privity.protocol.envelope import NodeId


class Sighting(NamedTuple):
    node: NodeId
    place: str
    value: bytes


class Exposure:
    """`public` yields what every node may hold, such as the topology."""

    def __init__(
        self, secrets: Secrets, holdings: Sequence[Holding], public: Callable[[], Iterable[bytes]]
    ) -> None:
        self._secrets = secrets
        self._holdings = holdings
        self._public = public
        self._values: dict[bytes, list[bytes]] = {}
        for value, secret in secrets.by_value.items():
            for spelling in _spellings(value, is_id=secret.is_contract_id):
                self._values.setdefault(spelling, []).append(value)
        self._patterns = Patterns(self._values)
        self._innocent: dict[NodeId, set[bytes]] = {}

    def search_stores(self, notes: Notes, progress: Callable[[int], object]) -> list[Sighting]:
        """Secrets on nodes that, by the log so far, must not know them."""
        sightings = []
        for holding in self._holdings:
            for place, read in holding.stored:
                try:
                    found = self._patterns.found_in(_counted(read(), progress))
                except OSError as error:
                    notes.not_checked.append(f"{place} cannot be read: {error.strerror}")
                    continue
                sightings += [
                    Sighting(holding.node, place, value)
                    for value in sorted(self._values_of(found))
                    if holding.node not in self._secrets.by_value[value].entitled
                ]
        return sightings

    def judge(self, sightings: Iterable[Sighting], notes: Notes) -> None:
        for node, place, value in sightings:
            if self._is_forbidden(node, value):
                what = self._secrets.by_value[value].what
                notes.find("stored-secret", node, None, f"{node} stores {what}, in {place}")

    def search_letters(self, letters: Sequence[Letter], notes: Notes) -> None:
        """A letter may hold only what each of its rightful readers may know."""
        for letter, pattern in found_in_letters(self._patterns, letters):
            for value in self._values[pattern]:
                secret = self._secrets.by_value[value]
                for node in sorted(letter.entitled - secret.entitled):
                    if self._is_forbidden(node, value):
                        notes.find(
                            "leak", node, letter, f"{node} reads {secret.what} in a {letter.name}"
                        )

    def _is_forbidden(self, node: NodeId, value: bytes) -> bool:
        if node in self._secrets.by_value[value].entitled:
            return False
        if node not in self._innocent:
            self._innocent[node] = self._values_of(self._patterns.found_in(self._own_words(node)))
        return value not in self._innocent[node]

    def _own_words(self, node: NodeId) -> Iterator[bytes]:
        """Where a node can get a text from without a leak: a value found here is common."""
        yield from self._public()
        yield _product_text()
        yield b"\0".join(text for text, nodes in self._secrets.known.items() if node in nodes)
        for holding in self._holdings:
            if holding.node == node:
                yield from holding.archives()
                yield "\0".join(place for place, _ in holding.stored).encode()

    def _values_of(self, patterns: Iterable[bytes]) -> set[bytes]:
        return {value for pattern in patterns for value in self._values[pattern]}


def _spellings(value: bytes, *, is_id: bool) -> set[bytes]:
    """A contract id is mostly kept as hexadecimal text, which may be encoded in turn."""
    return spellings(value) | spellings(value.hex().encode()) if is_id else spellings(value)


def _counted(pieces: Iterable[bytes], progress: Callable[[int], object]) -> Iterator[bytes]:
    for piece in pieces:
        yield piece
        progress(len(piece))


@cache
def _product_text() -> bytes:
    """Privity's own schema, settings and log lines are all in its source."""
    folders = [each for each in Path(privity.__file__).parent.iterdir() if each.is_dir()]
    return b"".join(path.read_bytes() for folder in folders for path in folder.rglob("*.py"))
