"""One participant's Ledger API, for a caller that is not a coroutine."""

import asyncio
from collections.abc import Coroutine
from pathlib import Path
from typing import Any, Final, NamedTuple, TypeVar

from privity.client.transport import Transport, Unreachable, open_transport
from privity.client.types import Types
from privity.errors import Category, LedgerError, PrivityError
from privity.participant.api.schema import node, operations
from privity.participant.api.schema.operations import Operation, Request, Response
from privity.script.remote.config import Endpoint

_T = TypeVar("_T")
_TIMEOUT_SECONDS: Final = 120.0


class Security(NamedTuple):
    tls: bool = False
    ca_file: Path | None = None


class Connection:
    """The endpoint's port may be that of gRPC or that of JSON."""

    def __init__(self, loop: asyncio.Runner, endpoint: Endpoint, security: Security) -> None:
        self._loop = loop
        self.transport, self.has_static_time = loop.run(_connect(endpoint, security))
        self.types = Types(self.transport)
        # With a token and no user, the participant takes the token's.
        self.user_id = endpoint.user_id or ("" if endpoint.access_token else "daml-script")

    def wait(self, work: Coroutine[Any, Any, _T]) -> _T:
        return self._loop.run(work)

    def call(self, operation: Operation[Request, Response], request: Request) -> Response:
        return self.wait(self.transport.call(operation, request))

    def call_unless(
        self, code: str, operation: Operation[Request, Response], request: Request
    ) -> Response | None:
        """None if it is refused with this code."""
        try:
            return self.call(operation, request)
        except LedgerError as error:
            if error.code != code:
                raise
            return None

    def close(self) -> None:
        self.wait(self.transport.close())


async def _connect(endpoint: Endpoint, security: Security) -> tuple[Transport, bool]:
    if "/" in endpoint.host or endpoint.host.count(":") == 1:
        raise PrivityError(
            f"{endpoint.host!r} is not a host: give its name alone, and the port apart"
        )
    host = f"[{endpoint.host}]" if ":" in endpoint.host else endpoint.host
    for scheme in ("grpcs", "https") if security.tls else ("grpc", "http"):
        address = f"{scheme}://{host}:{endpoint.port}"
        transport = open_transport(
            address, endpoint.access_token, _TIMEOUT_SECONDS, security.ca_file
        )
        try:
            version = await transport.call(
                operations.GET_VERSION, node.GetLedgerApiVersionRequest()
            )
        except LedgerError as error:
            await transport.close()
            if error.category not in (Category.TRANSIENT, Category.OUTCOME_UNKNOWN):
                raise
        else:
            return transport, version.features.experimental.static_time.supported
    raise Unreachable(f"no participant answers at {host}:{endpoint.port}{_doubt(security)}")


def _doubt(security: Security) -> str:
    if not security.tls:
        return ". If it uses TLS, give --tls"
    if security.ca_file is None:
        return " with TLS and a public certificate. If it has its own authority, give --cacrt"
    return f" with TLS and a certificate for that name from the authority in {security.ca_file}"
