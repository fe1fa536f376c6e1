"""The JSON API: a route for each operation."""

import logging
import re
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from functools import partial
from ssl import SSLContext
from typing import Any, Final

import msgspec
from aiohttp import web
from aiohttp.http import HttpProcessingError

from privity.errors import LedgerError
from privity.participant.api.adapters.http_requests import number_in_query, read_request
from privity.participant.api.adapters.loopback import check_same_origin
from privity.participant.api.adapters.websocket import serve_socket
from privity.participant.api.callers import Caller
from privity.participant.api.codecs import json, statuses
from privity.participant.api.errors import Refusal, unimplemented
from privity.participant.api.gateway import Gateway, explain
from privity.participant.api.schema import operations
from privity.participant.api.schema.node import HealthCheckResponse
from privity.participant.api.schema.operations import Operation, Route
from privity.participant.api.schema.packages import GetPackageResponse

DEFAULT_IDLE_TIMEOUT_MS: Final = 500
_NOT_READY: Final = HealthCheckResponse(HealthCheckResponse.ServingStatus.NOT_SERVING)
_NOT_SERVED: Final = re.compile(
    r"/v2/(idps|interactive-submission|package-vetting|parties/external|commands/.*reassignment"
    r"|users/[^/]+/identity-provider-id)(/.*)?"
)

_log = logging.getLogger(__name__)
# A client's broken HTTP is not the node's error, and aiohttp would quote it, token and all.
_log.addFilter(lambda entry: not isinstance((entry.exc_info or [None] * 2)[1], HttpProcessingError))


@asynccontextmanager
async def serve_http(gateway: Gateway, tls: SSLContext | None) -> AsyncIterator[int]:
    """Yields the port."""
    runner = web.AppRunner(
        application_of(gateway),
        logger=_log,
        access_log=None,
        shutdown_timeout=0.5,
        handler_cancellation=True,
    )
    await runner.setup()
    try:
        settings = gateway.settings
        await web.TCPSite(runner, settings.host, settings.http_port, ssl_context=tls).start()
        yield runner.addresses[0][1]
    finally:
        gateway.end_streams()
        await runner.cleanup()


def application_of(gateway: Gateway) -> web.Application:
    @web.middleware
    async def guard(
        request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        try:
            if gateway.settings.auth is None:
                check_same_origin(request)
            return await handler(request)
        except (web.HTTPNotFound, web.HTTPMethodNotAllowed) as missing:
            return _no_route(request, missing)
        except Exception as fault:
            return _error_response(fault, None)

    application = web.Application(middlewares=[guard])
    for operation in operations.ALL:
        for route in operation.routes:
            path = route.path.replace("-id}", "_id}")
            handler = partial(_answer, gateway, operation, route)
            application.router.add_route(route.method, path, handler)
            if operation.streams:
                application.router.add_route("GET", path, partial(serve_socket, gateway, operation))
    application.router.add_get("/docs/openapi", _openapi)
    return application


async def _openapi(request: web.Request) -> web.Response:
    from privity.participant.api.adapters.openapi import document

    return _json_response(msgspec.json.encode(document()))


async def _answer(
    gateway: Gateway, operation: Operation[Any, Any], route: Route, request: web.Request
) -> web.Response:
    caller = await gateway.admit(operation, request.headers.get("Authorization"))
    message = await read_request(operation.request, route, request, gateway.settings)
    if operation.streams:
        return _json_response(await _list(gateway, operation, caller, message, request))
    try:
        response = await gateway.call(operation, caller, message)
    except LedgerError as error:
        return _error_response(error, message)
    if isinstance(response, GetPackageResponse):
        headers = {"Canton-Package-Hash": response.hash, "Content-Type": "application/octet-stream"}
        return web.Response(body=response.archive_payload, headers=headers)
    if response == _NOT_READY:
        raise Refusal("SERVICE_NOT_RUNNING", "the participant is not in step with a sequencer")
    return _json_response(json.encode(response))


async def _list(
    gateway: Gateway,
    operation: Operation[Any, Any],
    caller: Caller,
    message: Any,
    request: web.Request,
) -> bytes:
    """A stream as one array. One with no end of its own ends when it has been idle a while."""
    limit = number_in_query(request, "limit")
    idle_ms = number_in_query(request, "stream_idle_timeout_ms")
    caller.patience_seconds = (DEFAULT_IDLE_TIMEOUT_MS if idle_ms is None else idle_ms) / 1000
    most = gateway.settings.max_list_elements
    elements: list[bytes] = []
    async with gateway.stream(operation, caller, message) as responses:
        while len(elements) != limit and (response := await anext(responses, None)):
            if len(elements) == most:
                cause = f"there are over {most} elements: set limit, read pages, or use a WebSocket"
                raise Refusal("JSON_API_MAXIMUM_LIST_ELEMENTS_NUMBER_REACHED", cause)
            elements.append(json.encode(response))
    return b"[" + b",".join(elements) + b"]"


def _no_route(request: web.Request, missing: web.HTTPException) -> web.Response:
    if missing.status == 404 and _NOT_SERVED.fullmatch(request.path):
        return _error_response(unimplemented(request.path), None)
    cause = f"there is no route {request.method} {request.path}: /docs/openapi lists them"
    response = _error_response(Refusal("UNKNOWN_RESOURCE", cause), None)
    response.set_status(missing.status)
    if "Allow" in missing.headers:
        response.headers["Allow"] = missing.headers["Allow"]
    return response


def _error_response(fault: Exception, message: object) -> web.Response:
    error, correlation_id = explain(fault, message)
    body = msgspec.json.encode(statuses.to_json(error, correlation_id))
    return _json_response(body, statuses.http_status(error))


def _json_response(body: bytes, status: int = 200) -> web.Response:
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else None
    return web.Response(body=body, status=status, content_type="application/json", headers=headers)
