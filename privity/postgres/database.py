"""`privity.database.Database` in one schema of a PostgreSQL database."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any, Final

from privity.database import DatabaseError, DatabaseUnavailable, Row
from privity.postgres.connection import Connection

# How a declaration in SQLite's words reads here. Texts compare by their bytes on both.
_WORDS: Final = {
    "INTEGER": "BIGINT",
    "BLOB": "BYTEA",
    "JSON TEXT": "JSONB",
    "TEXT": 'TEXT COLLATE "C"',
    "WITHOUT ROWID": "",
}
_WORD: Final = re.compile(rf"\b({'|'.join(_WORDS)})\b")
# Every statement is written for an index. Left to its statistics, the planner would keep the
# plans that suited the empty tables.
_SESSION: Final = (
    *(
        f"enable_{plan} = off"
        for plan in ("seqscan", "bitmapscan", "hashjoin", "mergejoin", "sort")
    ),
    "plan_cache_mode = force_generic_plan",
    "jit = off",
    # The server then frees the lock of a node whose machine has died.
    "tcp_keepalives_idle = 10",
    "tcp_keepalives_interval = 5",
    "tcp_keepalives_count = 3",
)
_PAGE_ROWS: Final = 200
_OWN_TABLE: Final = "outside_writes"


class PostgresDatabase:
    """A transaction's writes are sent with its next query, or with its commit.

    The `owner` is the node itself: it makes the schema, and locks it against a second node.
    """

    def __init__(
        self,
        url: str,
        schema: str,
        password: str | None = None,
        *,
        owner: bool = True,
        read_only: bool = False,
    ) -> None:
        self._connection = Connection(url, password)
        self._schema = schema
        self._in_transaction = False
        self._watched: set[str] = set()
        try:
            self._set_up(read_only)
            if owner and not read_only:
                self._own()
        except BaseException:
            self.close()
            raise

    def _set_up(self, read_only: bool) -> None:
        for setting in (f'search_path = "{self._schema}"', *_SESSION):
            self._connection.queue(f"SET {setting}")
        if read_only:
            self._connection.queue("SET default_transaction_read_only = on")
        # A vote must not leave before it is on disk. The default compression is slow.
        self.query(
            "SELECT set_config(name, wanted, false) FROM pg_settings, (VALUES"
            " ('synchronous_commit', 'off', 'on'), ('default_toast_compression', 'pglz', 'lz4'))"
            " AS changes (changed, unwanted, wanted)"
            " WHERE name = changed AND setting = unwanted AND wanted = ANY (enumvals)"
        )
        if self.query("SHOW server_encoding") != [("UTF8",)]:
            raise DatabaseError(f"{self._connection.name}: the database's encoding must be UTF8")

    def _own(self) -> None:
        lock = "SELECT pg_try_advisory_lock(hashtextextended(?, 0))"
        if self.query(lock, (f"privity {self._schema}",)) != [(True,)]:
            raise DatabaseUnavailable(f"the schema {self._schema} is in use by another process")
        self.execute("SET privity.owner = on")
        if not self.query("SELECT 1 FROM pg_namespace WHERE nspname = ?", (self._schema,)):
            self.execute(f'CREATE SCHEMA "{self._schema}"')

    def query(self, statement: str, parameters: Row = ()) -> list[Any]:
        self._connection.queue(statement, parameters)
        return self._connection.finish()

    def execute(self, statement: str, parameters: Row = ()) -> None:
        if statement.startswith(("CREATE ", "ALTER ")):
            statement = _WORD.sub(lambda word: _WORDS[word[0]], statement)
        self._connection.queue(statement, parameters)
        if not self._in_transaction:
            self._connection.finish()

    def execute_many(self, statement: str, rows: Iterable[Row]) -> None:
        for row in rows:
            self._connection.queue(statement, row)
        if not self._in_transaction:
            self._connection.finish()

    def transaction(self) -> AbstractContextManager[None]:
        return self._block("BEGIN")

    def snapshot(self) -> AbstractContextManager[None]:
        return self._block("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")

    @contextmanager
    def _block(self, begin: str) -> Iterator[None]:
        self._connection.queue(begin)
        self._in_transaction = True
        try:
            yield
            # A COMMIT after a failure would roll back and report success. This fails instead.
            self._connection.queue("SELECT")
            self.query("COMMIT")
        except BaseException:
            self._watched.clear()
            with suppress(DatabaseError):
                self._connection.finish()
            with suppress(DatabaseError):
                self.query("ROLLBACK")
            raise
        finally:
            self._in_transaction = False

    def tables(self) -> list[str]:
        statement = "SELECT tablename FROM pg_tables WHERE schemaname = ? ORDER BY 1"
        return [name for (name,) in self.query(statement, (self._schema,)) if name != _OWN_TABLE]

    def rows(self, table: str) -> Iterator[Sequence[Row]]:
        cursor = f'"rows of {table}"'
        self.query(f'DECLARE {cursor} NO SCROLL CURSOR FOR SELECT * FROM "{table}"')
        while page := self.query(f"FETCH {_PAGE_ROWS} FROM {cursor}"):
            yield page
        self.query(f"CLOSE {cursor}")

    def dump(self) -> Iterator[bytes]:
        with self.snapshot():
            for table in self.tables():
                for page in self.rows(table):
                    values = (value for row in page for value in row)
                    yield b"\0".join(v if type(v) is bytes else str(v).encode() for v in values)

    def outside_writes(self, tables: Sequence[str]) -> int:
        for table in tables:
            if table not in self._watched:
                self._watch(table)
        return int(self.query(f"SELECT writes FROM {_OWN_TABLE}")[0][0])

    def _watch(self, table: str) -> None:
        """A trigger counts the statements of every session but the owner's."""
        found = "SELECT 1 FROM pg_trigger WHERE tgrelid = to_regclass(?) AND tgname = ?"
        if not self.query(found, (table, _OWN_TABLE)):
            for statement in (
                f"CREATE TABLE IF NOT EXISTS {_OWN_TABLE} AS SELECT CAST(0 AS BIGINT) AS writes",
                "CREATE OR REPLACE FUNCTION count_outside_write() RETURNS trigger LANGUAGE plpgsql"
                " SECURITY DEFINER SET search_path FROM CURRENT AS $$ BEGIN"
                f' UPDATE "{self._schema}".{_OWN_TABLE} SET writes = writes + 1;'
                " RETURN NULL; END $$",
                f"CREATE TRIGGER {_OWN_TABLE} BEFORE INSERT OR UPDATE OR DELETE OR TRUNCATE"
                f" ON {table} WHEN (current_setting('privity.owner', true) IS NULL)"
                " EXECUTE FUNCTION count_outside_write()",
                f"ALTER TABLE {table} ENABLE ALWAYS TRIGGER {_OWN_TABLE}",
            ):
                self.execute(statement)
        self._watched.add(table)

    def compact(self) -> bool:
        """The server's own vacuum makes the space reusable."""
        return False

    def drop(self) -> None:
        self.execute(f'DROP SCHEMA IF EXISTS "{self._schema}" CASCADE')

    def close(self) -> None:
        self._connection.close()
