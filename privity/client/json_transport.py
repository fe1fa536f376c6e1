"""Operations over HTTP, and streams over WebSocket."""

import ssl
from collections.abc import AsyncGenerator, Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, Final, cast
from urllib.parse import quote

import aiohttp

from privity.client.transport import NoAnswer, Unreachable
from privity.engine.shapes import FieldError
from privity.errors import Category, LedgerError
from privity.participant.api.codecs import json, statuses
from privity.participant.api.errors import unimplemented
from privity.participant.api.schema.fields import Message, field_at
from privity.participant.api.schema.operations import Operation, Request, Response, Route
from privity.participant.api.schema.packages import GetPackageResponse, HashFunction

_HEARTBEAT_SECONDS: Final = 30.0
_CATEGORIES: Final = {
    401: Category.UNAUTHENTICATED,
    403: Category.PERMISSION_DENIED,
    **dict.fromkeys((429, 502, 503), Category.TRANSIENT),
    504: Category.OUTCOME_UNKNOWN,
}


class JsonTransport:
    def __init__(
        self,
        address: str,
        credentials: Callable[[], dict[str, str]],
        timeout_seconds: float,
        ca_file: Path | None,
    ) -> None:
        self._address = address
        self._credentials = credentials
        self._timeout = aiohttp.ClientTimeout(total=timeout_seconds)
        self._tls = ssl.create_default_context(cafile=ca_file) if ca_file else True

    @cached_property
    def _session(self) -> aiohttp.ClientSession:
        connector = aiohttp.TCPConnector(limit=0, ssl=self._tls)
        return aiohttp.ClientSession(connector=connector, timeout=self._timeout)

    async def call(self, operation: Operation[Request, Response], request: Request) -> Response:
        route = _route(operation, request)
        path, query = url_of(route, request)
        body, content_type = body_of(route, request)
        headers = {"Content-Type": content_type, **self._credentials()}
        with self._faults():
            async with self._session.request(
                route.method, self._address + path, params=query, data=body, headers=headers
            ) as response:
                data = await response.read()
        if response.status != 200:
            raise self._refusal(response.status, data)
        if operation.response is GetPackageResponse:
            digest = response.headers.get("Canton-Package-Hash", "")
            return cast(Response, GetPackageResponse(HashFunction(0), data, digest))
        return json.from_plain(operation.response, json.parse(data or b"{}"), checked=False)

    async def stream(
        self, operation: Operation[Request, Response], request: Request
    ) -> AsyncGenerator[Response, None]:
        credentials = self._credentials()
        tokens = [f"jwt.token.{value.removeprefix('Bearer ')}" for value in credentials.values()]
        with self._faults():
            async with self._session.ws_connect(
                self._address + _route(operation, request).path,
                protocols=["daml.ws.auth", *tokens],
                heartbeat=_HEARTBEAT_SECONDS,
                max_msg_size=0,
            ) as socket:
                await socket.send_str(json.encode(request).decode())
                while (frame := await socket.receive()).type is aiohttp.WSMsgType.TEXT:
                    plain = json.parse(frame.data.encode())
                    if "errorCategory" in plain:
                        raise statuses.from_json(plain)
                    yield json.from_plain(operation.response, plain, checked=False)
        # Anything but an orderly close may have cut the stream short.
        if (frame.type, frame.data) != (aiohttp.WSMsgType.CLOSE, aiohttp.WSCloseCode.OK):
            raise Unreachable(f"the stream from {self._address} broke off")

    async def close(self) -> None:
        if "_session" in vars(self):
            await self._session.close()

    @contextmanager
    def _faults(self) -> Iterator[None]:
        try:
            yield
        except aiohttp.WSServerHandshakeError as fault:
            raise self._refusal(fault.status, b"") from None
        except aiohttp.ClientConnectorCertificateError as fault:
            untrusted = Unreachable(f"cannot connect to {self._address}: {fault.strerror}")
            untrusted.hint = "If it has its own authority, give that as --cacrt or ca_file."
            raise untrusted from None
        except aiohttp.ClientConnectorError as fault:
            raise Unreachable(f"cannot connect to {self._address}: {fault.strerror}") from None
        except aiohttp.ClientResponseError as fault:
            if "status line" not in fault.message:
                raise NoAnswer(f"the answer from {self._address} is malformed") from None
            raise Unreachable(
                f"{self._address} does not speak HTTP/1: for a gRPC port, use grpc://"
            ) from None
        except (aiohttp.ClientError, ConnectionError, TimeoutError) as fault:
            reason = str(fault).partition("\n")[0] or "it took too long"
            raise NoAnswer(f"no answer from {self._address}: {reason}") from None

    def _refusal(self, status: int, body: bytes) -> LedgerError:
        try:
            return statuses.from_json(json.parse(body))
        except (FieldError, LookupError, TypeError, AttributeError, ValueError):
            category = _CATEGORIES.get(status, Category.INTERNAL)
            cause = f"{self._address} answers with HTTP status {status}"
            return statuses.received(category.name, category, cause)


def _route(operation: Operation[Any, Any], request: Message) -> Route:
    """The first one whose path the request can fill."""
    for route in operation.routes:
        if "{" not in url_of(route, request)[0]:
            return route
    raise unimplemented(f"{operation.name} over JSON: connect with grpc://")


def url_of(route: Route, request: Message) -> tuple[str, list[tuple[str, str]]]:
    path, query, used = route.path, [], set()
    for name, target in route.parameters.items():
        value: Any = request
        for step in target.split("."):
            value = getattr(value, step)
        items = value if isinstance(value, list | tuple) else [value]
        texts = [str(item).lower() if isinstance(item, bool) else str(item or "") for item in items]
        if f"{{{name}}}" not in path:
            query += [(name, text) for text in texts[target in used :] if text]
        elif texts and texts[0]:
            path = path.replace(f"{{{name}}}", quote(texts[0], safe=""))
            used.add(target)
    return path, query


def body_of(route: Route, request: Message) -> tuple[bytes | None, str]:
    if route.body is None or route.body == "*":
        return json.encode(request) if route.body else None, "application/json"
    content = getattr(request, route.body)
    if field_at(type(request), route.body)[0].kind == "bytes":
        return content, "application/octet-stream"
    return json.encode(content), "application/json"
