"""What the stores rely on, on both databases."""

import pytest

from privity.database import DatabaseError, migrate
from privity.postgres.database import PostgresDatabase

THINGS = ["CREATE TABLE things (id INTEGER PRIMARY KEY, name TEXT, data BLOB) WITHOUT ROWID"]
INSERT = "INSERT INTO things VALUES (?, ?, ?)"


@pytest.fixture
def database(connect):
    database = connect(owner=True)
    migrate(database, "things", [THINGS])
    return database


def test_values_come_back_as_they_went_in(database):
    rows = [(-(2**63), "", b""), (0, None, None), (2**63 - 1, "zü?'\\", bytes(range(256)) * 999)]
    database.execute_many(INSERT, rows)
    assert database.query("SELECT * FROM things ORDER BY id") == rows
    assert database.query("SELECT id FROM things WHERE name = ?", ("zü?'\\\0",)) == []
    assert b"z\xc3\xbc?" in b"".join(database.dump())


def test_texts_sort_by_their_bytes(database):
    names = ["a", "B", "_", "a-b", "ab", "é"]
    database.execute_many(INSERT, [(n, name, None) for n, name in enumerate(names)])
    assert database.query("SELECT name FROM things ORDER BY 1") == [(n,) for n in sorted(names)]


def test_a_transaction_reads_its_own_writes_and_others_do_not(database, connect):
    other = connect()
    with database.transaction():
        database.execute_many(INSERT, [(n, "x" * 500, None) for n in range(5000)])
        assert database.query("SELECT COUNT(*) FROM things") == [(5000,)]
        assert other.query("SELECT COUNT(*) FROM things") == [(0,)]
    assert other.query("SELECT COUNT(*) FROM things") == [(5000,)]


def test_a_failed_write_undoes_its_transaction_and_quotes_no_row(database):
    with pytest.raises(DatabaseError) as failure, database.transaction():
        database.execute(INSERT, (777, "secret", None))
        database.execute(INSERT, (777, "secret", None))
        database.execute("DELETE FROM things WHERE id = ?", (5,))
    assert "777" not in str(failure.value) and "secret" not in str(failure.value)
    with pytest.raises(KeyError), database.transaction():
        database.execute(INSERT, (1, "one", None))
        raise KeyError
    database.execute("DELETE FROM things WHERE id = ?", (5,))
    assert database.query("SELECT * FROM things") == []


def test_a_snapshot_does_not_see_later_writes(database, connect):
    database.execute_many(INSERT, [(n, None, None) for n in range(450)])
    reader = connect()
    with reader.snapshot():
        assert reader.tables() == ["schema_versions", "things"]
        database.execute("DELETE FROM things")
        assert sum(map(len, reader.rows("things"))) == 450


def test_only_the_writes_of_others_are_counted(database, connect):
    before = database.outside_writes(["things"])
    database.execute(INSERT, (1, "one", None))
    assert database.outside_writes(["things"]) == before
    connect().execute("DELETE FROM things")
    assert database.outside_writes(["things"]) != before


def test_a_migration_keeps_the_rows_or_changes_nothing(database):
    database.execute(INSERT, (1, "one", b"1"))
    second = ["ALTER TABLE things ADD COLUMN size INTEGER", "UPDATE things SET size = 5000000000"]
    with pytest.raises(DatabaseError):
        migrate(database, "things", [THINGS, [*second, "DELETE FROM nothing"]])
    migrate(database, "things", [THINGS, second])
    assert database.query("SELECT * FROM things") == [(1, "one", b"1", 5_000_000_000)]
    with pytest.raises(DatabaseError, match=r"version 2 .* upgrade Privity"):
        migrate(database, "things", [THINGS])


@pytest.mark.parametrize("url", ["postgres"], indirect=True)
def test_a_schema_has_one_owner(database, connect):
    with pytest.raises(DatabaseError, match="in use by another process"):
        connect(owner=True)


def test_a_wrong_password_is_named_as_the_cause(own_postgres):
    with pytest.raises(DatabaseError, match="password authentication failed"):
        PostgresDatabase(own_postgres.url, "any", "not the password")
