"""The gRPC API: a method for each operation, and reflection."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial
from typing import Any, Final, NoReturn, TypeAlias

import grpc

from privity.engine.shapes import FieldError
from privity.participant.api.callers import Caller
from privity.participant.api.codecs import protobuf, statuses
from privity.participant.api.errors import unimplemented
from privity.participant.api.gateway import Gateway, explain
from privity.participant.api.schema import operations
from privity.participant.api.schema.operations import Access, Operation

_Call: TypeAlias = "grpc.aio.ServicerContext[bytes, bytes]"
_STATUS_CODES: Final = {code.value[0]: code for code in grpc.StatusCode}
_DAR_OPERATIONS: Final = (operations.UPLOAD_DAR, operations.VALIDATE_DAR)
# Decoding holds up the node, and for these requests nobody has shown a token.
_MAX_PUBLIC_REQUEST_BYTES: Final = 4096
_MAX_QUEUED_CALLS: Final = 10_000
_REFLECTION: Final = [
    f"/grpc.reflection.{version}.ServerReflection/ServerReflectionInfo"
    for version in ("v1", "v1alpha")
]


@asynccontextmanager
async def serve_grpc(
    gateway: Gateway, address: str, credentials: grpc.ServerCredentials | None
) -> AsyncIterator[int]:
    """Yields the port."""
    settings = gateway.settings
    options = {
        "grpc.max_receive_message_length": max(settings.max_dar_bytes, settings.max_request_bytes),
        # Otherwise a second node would share the port, and take some of the first one's calls.
        "grpc.so_reuseport": 0,
        # Beyond it gRPC cancels calls, which tells a client nothing. A burst must get its answers.
        "grpc.server.max_pending_requests": _MAX_QUEUED_CALLS,
        "grpc.server.max_pending_requests_hard_limit": _MAX_QUEUED_CALLS,
        "grpc.keepalive_permit_without_calls": 1,
        "grpc.http2.min_ping_interval_without_data_ms": 5000,
    }
    server = grpc.aio.server(handlers=[_Router(gateway)], options=list(options.items()))
    try:
        if credentials:
            port = server.add_secure_port(address, credentials)
        else:
            port = server.add_insecure_port(address)
    except RuntimeError:
        raise OSError(f"cannot bind to {address}") from None
    starting = asyncio.create_task(server.start())
    try:
        # A start that is cancelled half-way keeps its port, and logs an error.
        await asyncio.shield(starting)
        yield port
    finally:
        gateway.end_streams()
        await starting
        await server.stop(grace=0.5)


class _Router(grpc.GenericRpcHandler):
    def __init__(self, gateway: Gateway) -> None:
        self._handlers: dict[str, grpc.RpcMethodHandler[Any, Any]] = {
            operation.rpc: (
                grpc.unary_stream_rpc_method_handler(partial(_stream, gateway, operation))
                if operation.streams
                else grpc.unary_unary_rpc_method_handler(partial(_answer, gateway, operation))
            )
            for operation in operations.ALL
            if operation.rpc
        }
        self._handlers |= dict.fromkeys(
            _REFLECTION, grpc.stream_stream_rpc_method_handler(_reflect)
        )

    def service(self, details: grpc.HandlerCallDetails) -> "grpc.RpcMethodHandler[Any, Any]":
        return self._handlers.get(details.method) or grpc.stream_stream_rpc_method_handler(
            partial(_unknown, details.method)
        )


async def _answer(
    gateway: Gateway, operation: Operation[Any, Any], data: bytes, call: _Call
) -> bytes:
    request = None
    try:
        caller, request = await _receive(gateway, operation, data, call)
        return protobuf.encode(await gateway.call(operation, caller, request))
    except Exception as fault:
        await _abort(call, fault, request)


async def _stream(
    gateway: Gateway, operation: Operation[Any, Any], data: bytes, call: _Call
) -> None:
    try:
        async with gateway.stream(
            operation, *await _receive(gateway, operation, data, call)
        ) as responses:
            async for response in responses:
                await call.write(protobuf.encode(response))
    except grpc.aio.InternalError:
        # A write has failed, which means that the client has gone.
        return
    except Exception as fault:
        await _abort(call, fault, None)


async def _receive(
    gateway: Gateway, operation: Operation[Any, Any], data: bytes, call: _Call
) -> tuple[Caller, Any]:
    authorization = None
    if gateway.settings.auth:
        authorization = dict(call.invocation_metadata() or ()).get("authorization")
    caller = await gateway.admit(
        operation, authorization if isinstance(authorization, str) else None
    )
    settings = gateway.settings
    limit = settings.max_dar_bytes if operation in _DAR_OPERATIONS else settings.max_request_bytes
    _check_size(data, _MAX_PUBLIC_REQUEST_BYTES if operation.access is Access.PUBLIC else limit)
    return caller, protobuf.decode(operation.request, data)


def _check_size(data: bytes, limit: int) -> None:
    if len(data) > limit:
        raise FieldError(f"the request is larger than the limit of {limit} bytes")


async def _reflect(requests: AsyncIterator[bytes], call: _Call) -> None:
    from privity.participant.api.adapters.reflection import reflect

    async for request in requests:
        try:
            _check_size(request, _MAX_PUBLIC_REQUEST_BYTES)
            response = reflect(request)
        except FieldError as fault:
            await _abort(call, fault, None)
        await call.write(response)


async def _unknown(method: str, requests: AsyncIterator[bytes], call: _Call) -> None:
    await _abort(call, unimplemented(method), None)


async def _abort(call: _Call, fault: Exception, request: object) -> NoReturn:
    status = statuses.to_status(*explain(fault, request))
    details = (("grpc-status-details-bin", protobuf.encode(status)),)
    await call.abort(_STATUS_CODES[status.code], status.message, details)
