"""How the client reaches a ledger. The address's scheme chooses JSON or gRPC."""

import re
import ssl
from collections.abc import AsyncGenerator, Callable
from pathlib import Path
from typing import Protocol, TypeAlias
from urllib.parse import urlsplit

from privity.errors import Category, LedgerError, PrivityError
from privity.participant.api.schema.operations import Operation, Request, Response

# A function is asked before each call, so it can refresh the token.
Token: TypeAlias = str | Callable[[], str] | None


class Unreachable(LedgerError):
    code = "UNAVAILABLE"
    category = Category.TRANSIENT
    hint = "Check the address, and that the participant runs."


class NoAnswer(LedgerError):
    code = "REQUEST_TIME_OUT"
    category = Category.OUTCOME_UNKNOWN
    hint = "A command may still have committed: retry it under the same command id."


class Transport(Protocol):
    """Every failure is a `LedgerError`."""

    async def call(self, operation: Operation[Request, Response], request: Request) -> Response: ...

    def stream(
        self, operation: Operation[Request, Response], request: Request
    ) -> AsyncGenerator[Response, None]: ...

    async def close(self) -> None: ...


def open_transport(
    address: str, token: Token, timeout_seconds: float, ca_file: Path | None
) -> Transport:
    def credentials() -> dict[str, str]:
        given = (token() if callable(token) else token) or ""
        current = given.strip().removeprefix("Bearer ")
        if not re.fullmatch(r"[A-Za-z0-9._~+/=-]*", current):
            raise PrivityError("the access token is not a JWT")
        return {"authorization": f"Bearer {current}"} if current else {}

    try:
        url = urlsplit(address)
        scheme = url.scheme if url.hostname and url.port != 0 else ""
    except ValueError:
        scheme = ""
    if ca_file:
        _check_authorities(ca_file)
    # Each library is slow to import, and only one is needed.
    if scheme in ("http", "https"):
        from privity.client.json_transport import JsonTransport

        return JsonTransport(address.rstrip("/"), credentials, timeout_seconds, ca_file)
    if scheme in ("grpc", "grpcs"):
        from privity.client.grpc_transport import GrpcTransport

        return GrpcTransport(url, credentials, timeout_seconds, ca_file)
    raise PrivityError(
        f"{address!r} is not a ledger's address: give http://HOST:PORT for JSON, or"
        " grpc://HOST:PORT for gRPC (https and grpcs for TLS)"
    )


def _check_authorities(ca_file: Path) -> None:
    try:
        ssl.create_default_context(cafile=ca_file)
    except ssl.SSLError:
        raise PrivityError(f"{ca_file} holds no certificate in PEM format") from None
    except OSError as error:
        raise PrivityError(f"cannot read {ca_file}: {error.strerror}") from None
