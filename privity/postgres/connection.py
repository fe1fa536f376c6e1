"""One pipelined connection: statements are queued, and cost one round trip together.

It speaks to libpq through psycopg's thin wrapper, since a cursor costs several times what the
server takes for one of a node's statements.
"""

import itertools
import select
from collections.abc import Callable
from functools import partial
from typing import Any, Final

import psycopg
from psycopg import pq
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from psycopg.pq.abc import PGresult

from privity.database import DatabaseError, DatabaseUnavailable, Row

_PATIENCE_MS: Final = 60_000
# Unless the URL says otherwise. They bound the wait for a server that has vanished.
_DEFAULTS: Final = {
    "application_name": "privity",
    "connect_timeout": "5",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "tcp_user_timeout": "15000",
}
# Classes of SQLSTATE that pass: connection, deadlock, resources, shutdown, I/O, and a standby.
_PASSING: Final = (b"08", b"40", b"53", b"57", b"58", b"25006")

_integer = partial(int.from_bytes, signed=True)
# By type id: boolean, bytea, the three integers, and jsonb, which starts with a version.
_DECODERS: Final[dict[int, Callable[[bytes], object]]] = {
    16: lambda data: data == b"\x01",
    17: bytes,
    20: _integer,
    21: _integer,
    23: _integer,
    3802: lambda data: data[1:].decode(),
}


class Connection:
    """Once lost it stays lost: the server may come back with an older state than ours."""

    def __init__(self, url: str, password: str | None) -> None:
        try:
            given = conninfo_to_dict(url)
        except psycopg.Error:
            raise DatabaseError("the PostgreSQL URL is malformed") from None
        options: dict[str, Any] = {**_DEFAULTS, **given, "client_encoding": "UTF8"}
        if password is not None:
            options["password"] = password
        self._server = server = pq.PGconn.connect(make_conninfo(**options).encode())
        self.name = f"PostgreSQL at {server.host.decode()}:{server.port.decode()}"
        if server.status != pq.ConnStatus.OK:
            cause = " ".join(server.get_error_message().split())
            server.finish()
            raise DatabaseUnavailable(f"cannot connect to {self.name}: {cause}")
        server.notice_handler = lambda notice: None
        server.enter_pipeline_mode()
        self._readable = select.poll()
        self._readable.register(server.socket, select.POLLIN)
        self._prepared: dict[str, bytes] = {}
        self._numbers = itertools.count()
        self.loss: str | None = None

    def queue(self, statement: str, parameters: Row = ()) -> None:
        """A failure shows at the next `finish`. Parameters are written `?`."""
        values = [
            each if each is None or type(each) is bytes else _text(each) for each in parameters
        ]
        formats = [type(each) is bytes for each in parameters]
        try:
            name = self._prepared.get(statement) or self._prepare(statement)
            self._server.send_query_prepared(name, values, formats, pq.Format.BINARY)
        except psycopg.Error as error:
            raise self._lose(str(error)) from None

    def finish(self) -> list[Any]:
        """Wait for all that is queued. Returns the rows of the last statement."""
        server, last, failure = self._server, None, None
        try:
            server.pipeline_sync()
            while (result := self._next_result()).status != pq.ExecStatus.PIPELINE_SYNC:
                if result.status == pq.ExecStatus.FATAL_ERROR:
                    failure = failure or result
                last = result
        except psycopg.Error as error:
            raise self._lose(_message(failure) if failure else str(error)) from None
        if failure is not None:
            raise self._failure(failure)
        return _rows(last) if last else []

    def close(self) -> None:
        self._server.finish()

    def _prepare(self, statement: str) -> bytes:
        first, *rest = statement.split("?")
        text = first + "".join(f"${number}{part}" for number, part in enumerate(rest, 1))
        name = self._prepared[statement] = b"s%d" % next(self._numbers)
        self._server.send_prepare(name, text.encode())
        return name

    def _next_result(self) -> PGresult:
        server = self._server
        while True:
            while server.is_busy():
                if not self._readable.poll(_PATIENCE_MS):
                    raise psycopg.OperationalError("it does not answer")
                server.consume_input()
            if (result := server.get_result()) is not None:
                return result
            if server.status != pq.ConnStatus.OK:
                raise psycopg.OperationalError("the connection is closed")

    def _failure(self, result: PGresult) -> DatabaseError:
        # What was queued after the failure was skipped, and with it any preparation.
        self._prepared.clear()
        if (result.error_field(pq.DiagnosticField.SQLSTATE) or b"08").startswith(_PASSING):
            return self._lose(_message(result))
        return DatabaseError(f"{self.name}: {_message(result)}")

    def _lose(self, cause: str) -> DatabaseUnavailable:
        self.loss = self.loss or f"lost {self.name}: {' '.join(cause.split())}"
        self.close()
        return DatabaseUnavailable(self.loss)


def _text(value: object) -> bytes:
    """PostgreSQL's texts cannot hold NUL."""
    return str(value).replace("\0", "\ufffd").encode(errors="replace")


def _message(result: PGresult) -> str:
    """Without the details, which may quote a row."""
    primary = result.error_field(pq.DiagnosticField.MESSAGE_PRIMARY)
    return (primary or result.error_message).decode(errors="replace")


def _rows(result: PGresult) -> list[Any]:
    if not result.ntuples:
        return []
    value = result.get_value
    columns = [(n, _DECODERS.get(result.ftype(n), bytes.decode)) for n in range(result.nfields)]
    return [
        tuple([None if (data := value(row, n)) is None else decode(data) for n, decode in columns])
        for row in range(result.ntuples)
    ]
