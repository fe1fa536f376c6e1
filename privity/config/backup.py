"""Backups: a folder with a node's settings, keys and store.

The store is always a SQLite file, so a backup of either database restores into either.
"""

from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Final

from msgspec import Struct
from msgspec.structs import replace

from privity.config.files import (
    ConfigError,
    hold_folder,
    read_document,
    read_file,
    write_atomically,
    write_document,
)
from privity.config.founding import GENESIS_FILE
from privity.config.key_file import KeyFile
from privity.config.loading import CONFIG_FILE, load_settings
from privity.config.node import Node, node_database, started_node
from privity.config.settings import NodeSettings
from privity.database import Database, DatabaseError, SqliteDatabase, migrate, schema_version
from privity.mediator import store as mediator_store
from privity.participant.api import accounts
from privity.participant.store import schema
from privity.sequencer import journal
from privity.sequencer import store as sequencer_store

_MANIFEST_FILE: Final = "backup.json"
_KEYS_FILE: Final = "keys.json"
_STORE_FILE: Final = "store.db"
_PARTS: Final[Mapping[str, Sequence[Sequence[str]]]] = {
    "accounts": accounts.MIGRATIONS,
    "journal": journal.MIGRATIONS,
    "mediator": mediator_store.MIGRATIONS,
    "sequencer": sequencer_store.MIGRATIONS,
    schema.PART: schema.MIGRATIONS,
}


class Manifest(Struct):
    """`rows` counts those of each table. A participant has a `ledger_end`."""

    network_id: str
    node: str
    rows: dict[str, int]
    ledger_end: int | None


def back_up(node: Node[NodeSettings], config: Path, folder: Path) -> Manifest:
    started_node(node)
    if folder.exists() and any(folder.iterdir()):
        raise ConfigError(f"{folder} is not empty: choose a new folder for each backup")
    with hold_folder(folder):
        folder.chmod(0o700)
        with (
            closing(node_database(node, read_only=True)) as source,
            closing(SqliteDatabase(folder / _STORE_FILE)) as target,
        ):
            rows = _copy(source, target)
            ends = target.query("SELECT * FROM ledger_end") if "ledger_end" in rows else [(None,)]
        _copy_file(config / CONFIG_FILE if config.is_dir() else config, folder / CONFIG_FILE)
        _copy_file(Path(node.settings.genesis_file), folder / GENESIS_FILE)
        _copy_file(node.key_file.path, folder / _KEYS_FILE)
        # Written last, so that its presence shows that the backup is whole.
        manifest = Manifest(node.genesis.network_id, node.name, rows, ends[0][0])
        write_document(folder / _MANIFEST_FILE, "backup", manifest)
    return manifest


def restore(backup: Path, config: Path, overrides: Mapping[str, object]) -> Manifest:
    """Files that the node still has are kept. Its store must be gone."""
    manifest = read_document(backup / _MANIFEST_FILE, "backup", Manifest)
    if not config.is_file():
        config.mkdir(mode=0o700, parents=True, exist_ok=True)
        _supply(backup / CONFIG_FILE, config / CONFIG_FILE)
    settings = load_settings(config, NodeSettings, overrides)
    _supply(backup / GENESIS_FILE, Path(settings.genesis_file))
    _supply(backup / _KEYS_FILE, Path(settings.keys_file))
    node = Node(config, NodeSettings, overrides)
    if (node.genesis.network_id, node.name) != (manifest.network_id, manifest.node):
        raise ConfigError(f"{backup} is a backup of another node or network than that of {config}")
    with (
        hold_folder(node.data_dir),
        closing(SqliteDatabase(backup / _STORE_FILE, read_only=True)) as source,
        closing(node_database(node)) as target,
    ):
        if target.tables():
            postgres = node.store_in_postgres
            what = (
                f"drop the schema {postgres.schema}" if postgres else f"move {node.database_file}"
            )
            raise ConfigError(f"{node.name} still has a store: {what} first")
        _check_whole(source, manifest, backup)
        _add_retired_keys(node, backup / _KEYS_FILE)
        _copy(source, target)
    return manifest


def _copy(source: Database, target: Database) -> dict[str, int]:
    """At the source's versions: the node migrates at its start, as it always does."""
    counts = {}
    with source.snapshot():
        for (part,) in source.query("SELECT part FROM schema_versions"):
            migrations = _PARTS.get(part, ())
            migrate(target, part, migrations[: schema_version(source, part, len(migrations))])
        with target.transaction():
            for table in target.tables():
                target.execute(f'DELETE FROM "{table}"')
                counts[table] = 0
                for page in source.rows(table):
                    marks = ", ".join("?" * len(page[0]))
                    target.execute_many(f'INSERT INTO "{table}" VALUES ({marks})', page)
                    # A query waits for the writes, whose results would otherwise pile up.
                    target.query("SELECT 1")
                    counts[table] += len(page)
    return counts


def _check_whole(source: Database, manifest: Manifest, backup: Path) -> None:
    try:
        counts = {t: source.query(f'SELECT COUNT(*) FROM "{t}"')[0][0] for t in source.tables()}
        is_whole = counts == manifest.rows and source.query("PRAGMA quick_check(1)") == [("ok",)]
    except DatabaseError:
        is_whole = False
    if not is_whole:
        raise ConfigError(f"the store in the backup {backup} is damaged")


def _add_retired_keys(node: Node[NodeSettings], backed_up: Path) -> None:
    """The node will read again what was sealed for keys that it may have deleted since."""
    if read_file(backed_up, "key file") != read_file(node.key_file.path, "key file"):
        passphrase = node.settings.passphrase
        older = KeyFile(backed_up, passphrase.read() if passphrase else None).secrets
        secrets = node.key_file.secrets
        encryption = tuple(dict.fromkeys((*secrets.encryption, *older.encryption)))
        node.key_file.replace(replace(secrets, encryption=encryption))


def _supply(source: Path, target: Path) -> None:
    if not target.exists():
        _copy_file(source, target)


def _copy_file(source: Path, target: Path) -> None:
    write_atomically(target, read_file(source, "file"), mode=0o600)
