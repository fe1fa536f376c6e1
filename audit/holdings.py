"""What the auditor is given of each node: its keys and its stored bytes."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Final, TypeAlias

from privity.config.key_file import Secrets
from privity.database import Database, schema_version
from privity.engine.packages import Packages
from privity.participant.history import History
from privity.participant.store import schema
from privity.protocol.envelope import NodeId

# Something stored, by a name to report it under, and how to read it in pieces.
Stored: TypeAlias = tuple[str, Callable[[], Iterable[bytes]]]

_PIECE_BYTES: Final = 8 << 20
_PAGE: Final = 1000


@dataclass
class Holding:
    """`secrets` is None if the key file cannot be read. Replicas are holdings of one node."""

    node: NodeId
    secrets: Secrets | None
    stored: Sequence[Stored] = ()
    # A participant's.
    database: Database | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.database is not None:
            schema_version(self.database, schema.PART, len(schema.MIGRATIONS))

    def private_keys(self) -> list[bytes]:
        own = self.secrets
        keys = (
            (own.root, own.signing, *own.encryption, own.next_signing, own.log_key) if own else ()
        )
        return [key for key in keys if key is not None]

    def position_us(self) -> int:
        rows = self.database.query("SELECT position_us FROM member") if self.database else []
        return int(rows[0][0]) if rows else 0

    def archives(self) -> Iterator[bytes]:
        if self.database is not None:
            history = History(self.database)
            yield from filter(None, map(history.package_archive, history.package_ids()))

    def command_ids(self) -> Iterator[str]:
        after = History(self.database).pruned_offset() if self.database else 0
        while self.database and (
            page := History(self.database).completions(after, None, None, _PAGE)
        ):
            yield from (completion.origin.command_id for completion in page)
            after = page[-1].offset


def add_packages(holding: Holding, packages: Packages) -> None:
    if holding.database is not None:
        history = History(holding.database)
        for package_id, name, version in holding.database.query(
            "SELECT package_id, name, version FROM packages"
        ):
            packages.add_stored(package_id, name, version, partial(_archive, history, package_id))


def _archive(history: History, package_id: str) -> bytes:
    return history.package_archive(package_id) or b""


def files_under(folder: Path) -> list[Stored]:
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    return [(str(path), partial(_pieces, path)) for path in paths]


def _pieces(path: Path) -> Iterator[bytes]:
    try:
        with path.open("rb") as file:
            while piece := file.read(_PIECE_BYTES):
                yield piece
    except FileNotFoundError:
        return  # A running node has removed it since the folder was listed.
