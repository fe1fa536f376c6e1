"""Starts and stops a participant's Ledger API."""

import errno
import os
import socket
import ssl
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path

import grpc

from privity.errors import PrivityError
from privity.participant.api.adapters.grpc import serve_grpc
from privity.participant.api.adapters.http import serve_http
from privity.participant.api.adapters.loopback import is_loopback
from privity.participant.api.gateway import Gateway
from privity.participant.api.settings import ApiSettings, Ports, TlsSettings
from privity.participant.node import Participant

_PORT_HINT = (
    "\nhint: stop what listens there, or take other ports: --http-port and --grpc-port for a"
    " sandbox, api.http_port and api.grpc_port for a node"
)


@asynccontextmanager
async def serve(participant: Participant, settings: ApiSettings) -> AsyncIterator[Ports]:
    """Serve JSON and gRPC for as long as the block runs."""
    if settings.auth is None and not is_loopback(settings.host):
        raise PrivityError(
            f"the Ledger API will not listen on {settings.host} with no authentication:"
            " configure auth, or use 127.0.0.1"
        )
    gateway = Gateway(participant, settings)
    context, credentials = _load_tls(settings.tls) if settings.tls else (None, None)
    host = f"[{settings.host}]" if ":" in settings.host else settings.host
    async with AsyncExitStack() as servers:
        port = settings.http_port
        try:
            http_port = await servers.enter_async_context(serve_http(gateway, context))
            port = settings.grpc_port
            _check_free(settings.host, port)
            grpc_server = serve_grpc(gateway, f"{host}:{port}", credentials)
            grpc_port = await servers.enter_async_context(grpc_server)
        except OSError as fault:
            reason = os.strerror(fault.errno) if fault.errno and fault.errno > 0 else str(fault)
            hint = _PORT_HINT if fault.errno == errno.EADDRINUSE else ""
            cause = f"the Ledger API cannot listen on {host}:{port}: {reason}"
            raise PrivityError(cause + hint) from None
        yield Ports(http_port, grpc_port)


def _check_free(host: str, port: int) -> None:
    """gRPC would write its own complaint to standard error, and not tell us the reason."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    socket.create_server((host, port), family=family).close()


def _load_tls(tls: TlsSettings) -> tuple[ssl.SSLContext, grpc.ServerCredentials]:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        pair = Path(tls.key_file).read_bytes(), Path(tls.certificate_file).read_bytes()
    except OSError as fault:
        raise PrivityError(f"cannot read {fault.filename} for TLS: {fault.strerror}") from None
    try:
        context.load_cert_chain(tls.certificate_file, tls.key_file, password=b"")
    except OSError as fault:
        raise PrivityError(
            f"cannot use {tls.certificate_file} and {tls.key_file} for TLS: {fault}"
        ) from None
    return context, grpc.ssl_server_credentials([pair])
