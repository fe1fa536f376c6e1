"""A node's SQL database: durable transactions and versioned migrations."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, Protocol, TypeAlias

from privity.errors import PrivityError

Row: TypeAlias = Sequence[Any]


class DatabaseError(PrivityError):
    """The database cannot be opened, read or written. The open transaction is undone."""


class DatabaseUnavailable(DatabaseError):
    """The server is away. A commit that failed so may have landed: open the database anew."""


class Database(Protocol):
    """Statements use `?` for parameters, and only SQL that every implementation knows.

    Tables are declared in SQLite's words: INTEGER has 64 bits, BLOB holds bytes, and a view may
    cast to JSON TEXT. Inside a transaction, a write's failure may show only at a later call.
    """

    def query(self, statement: str, parameters: Row = ()) -> list[Any]: ...

    def execute(self, statement: str, parameters: Row = ()) -> None: ...

    def execute_many(self, statement: str, rows: Iterable[Row]) -> None: ...

    def transaction(self) -> AbstractContextManager[None]:
        """All of the block's writes are durable when it ends, or none is."""

    def snapshot(self) -> AbstractContextManager[None]:
        """All of the block's reads see one state, and hold up no writer."""

    def tables(self) -> list[str]: ...

    def rows(self, table: str) -> Iterator[Sequence[Row]]:
        """A whole table in pages, inside a snapshot."""

    def outside_writes(self, tables: Sequence[str]) -> int:
        """A number that has changed if another connection has written to one of `tables`."""

    def compact(self) -> bool:
        """Give some of the space of deleted rows back. True if there is more."""

    def dump(self) -> Iterator[bytes]:
        """All that it stores, in any form that keeps texts and bytes as they are, for an audit."""

    def close(self) -> None: ...


class SqliteDatabase:
    """With no `path`, the database lives in memory. `pragmas` run before the file is made."""

    def __init__(
        self, path: Path | None, *, read_only: bool = False, pragmas: Sequence[str] = ()
    ) -> None:
        self._name = str(path) if path else "in memory"
        address = path.resolve().as_uri() if path else "file::memory:"
        try:
            self._connection = sqlite3.connect(
                address + (_read_only_options(path) if read_only and path else ""),
                uri=True,
                isolation_level=None,
                check_same_thread=False,
            )
        except sqlite3.Error as error:
            raise self._failure(error) from error
        if not read_only:
            for pragma in pragmas:
                self.execute(f"PRAGMA {pragma}")
            self.execute("PRAGMA journal_mode = WAL")
            self.execute("PRAGMA synchronous = FULL")

    def query(self, statement: str, parameters: Row = ()) -> list[Any]:
        try:
            return self._connection.execute(statement, parameters).fetchall()
        except sqlite3.Error as error:
            raise self._failure(error) from error

    def execute(self, statement: str, parameters: Row = ()) -> None:
        self.query(statement, parameters)

    def execute_many(self, statement: str, rows: Iterable[Row]) -> None:
        try:
            self._connection.executemany(statement, rows)
        except sqlite3.Error as error:
            raise self._failure(error) from error

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self.execute("BEGIN IMMEDIATE")
        try:
            yield
            self.execute("COMMIT")
        except BaseException:
            self._connection.rollback()
            raise

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        self.execute("BEGIN")
        try:
            yield
        finally:
            self._connection.rollback()

    def tables(self) -> list[str]:
        statement = "SELECT name FROM sqlite_master WHERE type = 'table' ORDER BY 1"
        return [name for (name,) in self.query(statement) if not name.startswith("sqlite_")]

    def rows(self, table: str) -> Iterator[Sequence[Row]]:
        try:
            cursor = self._connection.execute(f'SELECT * FROM "{table}"')
            while page := cursor.fetchmany(200):
                yield page
        except sqlite3.Error as error:
            raise self._failure(error) from error

    def outside_writes(self, tables: Sequence[str]) -> int:
        return int(self.query("PRAGMA data_version")[0][0])

    def compact(self) -> bool:
        free = self.query("PRAGMA freelist_count")
        try:
            # Only a script is stepped to its end, and each step frees one page.
            self._connection.executescript("PRAGMA incremental_vacuum(1000)")
        except sqlite3.Error as error:
            raise self._failure(error) from error
        if self.query("PRAGMA freelist_count") < free:
            return True
        self.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        return False

    def dump(self) -> Iterator[bytes]:
        yield self._connection.serialize()

    def close(self) -> None:
        self._connection.close()

    def _failure(self, error: sqlite3.Error) -> DatabaseError:
        return DatabaseError(f"database {self._name}: {error}")


def _read_only_options(path: Path) -> str:
    """Plain read-only mode would still create the write-ahead log's files, or write its index."""
    if not path.with_name(f"{path.name}-wal").exists():
        return "?immutable=1&mode=ro"
    has_index = path.with_name(f"{path.name}-shm").exists()
    return "?mode=ro&readonly_shm=1" if has_index else "?mode=ro"


def migrate(database: Database, part: str, migrations: Sequence[Sequence[str]]) -> None:
    """Bring one part of the schema up to date. Released migrations are never edited."""
    with database.transaction():
        database.execute(
            "CREATE TABLE IF NOT EXISTS schema_versions"
            " (part TEXT PRIMARY KEY, version INTEGER NOT NULL)"
        )
        version = schema_version(database, part, len(migrations))
        for migration in migrations[version:]:
            for statement in migration:
                database.execute(statement)
        if version < len(migrations):
            database.execute(
                "INSERT INTO schema_versions VALUES (?, ?)"
                " ON CONFLICT (part) DO UPDATE SET version = excluded.version",
                (part, len(migrations)),
            )


def schema_version(database: Database, part: str, newest_known: int) -> int:
    rows = database.query("SELECT version FROM schema_versions WHERE part = ?", (part,))
    version: int = rows[0][0] if rows else 0
    if version > newest_known:
        raise DatabaseError(
            f"the database has version {version} of the {part} schema, and this release knows"
            f" only up to {newest_known}: upgrade Privity"
        )
    return version
