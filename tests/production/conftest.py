import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing

import pytest

from privity.database import Database, SqliteDatabase
from privity.postgres.database import PostgresDatabase
from tests.network.conftest import dar, privity

__all__ = ["dar", "privity"]


@pytest.fixture(params=["sqlite", "postgres"])
def url(request) -> str | None:
    """Runs a test on both databases: pass it as `SandboxOptions(postgres=url)`."""
    return request.getfixturevalue("postgres") if request.param == "postgres" else None


@pytest.fixture
def connect(url, tmp_path) -> Iterator[Callable[..., Database]]:
    """Opens a connection to this test's one database."""
    schema = f"test_{uuid.uuid4().hex}"

    def open_database(owner: bool = False) -> Database:
        if url is None:
            return stack.enter_context(closing(SqliteDatabase(tmp_path / "test.db")))
        return stack.enter_context(closing(PostgresDatabase(url, schema, owner=owner)))

    with ExitStack() as stack:
        yield open_database
        if url is not None:
            open_database().drop()
