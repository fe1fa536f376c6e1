"""Operations and streams over gRPC."""

from collections.abc import AsyncGenerator, Callable
from functools import cached_property
from pathlib import Path
from typing import Any, Final
from urllib.parse import SplitResult

import grpc

from privity.client.transport import NoAnswer, Unreachable
from privity.errors import LedgerError
from privity.participant.api.codecs import protobuf, statuses
from privity.participant.api.errors import unimplemented
from privity.participant.api.schema.google import Status
from privity.participant.api.schema.operations import Operation, Request, Response

_OPTIONS: Final = (
    ("grpc.max_receive_message_length", -1),
    ("grpc.enable_http_proxy", 0),
    ("grpc.keepalive_time_ms", 60_000),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 2000),
    # A channel must not inherit another's back-off from a server that has since restarted.
    ("grpc.use_local_subchannel_pool", 1),
)


class GrpcTransport:
    def __init__(
        self,
        url: SplitResult,
        credentials: Callable[[], dict[str, str]],
        timeout_seconds: float,
        ca_file: Path | None,
    ) -> None:
        self._url = url
        self._credentials = credentials
        self._timeout_seconds = timeout_seconds
        self._authorities = ca_file.read_bytes() if ca_file else None

    @cached_property
    def _channel(self) -> grpc.aio.Channel:
        if self._url.scheme == "grpc":
            return grpc.aio.insecure_channel(self._url.netloc, _OPTIONS)
        tls = grpc.ssl_channel_credentials(self._authorities)
        return grpc.aio.secure_channel(self._url.netloc, tls, _OPTIONS)

    async def call(self, operation: Operation[Request, Response], request: Request) -> Response:
        method: Any = self._channel.unary_unary(_rpc(operation))
        metadata = tuple(self._credentials().items())
        try:
            data = await method(
                protobuf.encode(request), metadata=metadata, timeout=self._timeout_seconds
            )
        except grpc.aio.AioRpcError as fault:
            raise self._error(fault) from None
        return protobuf.decode(operation.response, data, checked=False)

    async def stream(
        self, operation: Operation[Request, Response], request: Request
    ) -> AsyncGenerator[Response, None]:
        method: Any = self._channel.unary_stream(_rpc(operation))
        call = method(protobuf.encode(request), metadata=tuple(self._credentials().items()))
        try:
            while (data := await call.read()) is not grpc.aio.EOF:
                yield protobuf.decode(operation.response, data, checked=False)
        except grpc.aio.AioRpcError as fault:
            raise self._error(fault) from None
        finally:
            call.cancel()

    async def close(self) -> None:
        if "_channel" in vars(self):
            await self._channel.close(None)

    def _error(self, fault: grpc.aio.AioRpcError) -> LedgerError:
        details = fault.trailing_metadata().get("grpc-status-details-bin")
        if isinstance(details, bytes):
            return statuses.from_status(protobuf.decode(Status, details, checked=False))
        if fault.code() in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED):
            return Unreachable(f"no connection to {self._url.geturl()}: {fault.details()}")
        if fault.code() is grpc.StatusCode.DEADLINE_EXCEEDED:
            return NoAnswer(f"no answer from {self._url.geturl()}: it took too long")
        return statuses.from_status(Status(fault.code().value[0], fault.details() or ""))


def _rpc(operation: Operation[Any, Any]) -> str:
    if operation.rpc is None:
        raise unimplemented(f"{operation.name} over gRPC: connect with http://")
    return operation.rpc
