"""A stream of the JSON API over a WebSocket."""

import asyncio
from typing import Any, Final

import msgspec
from aiohttp import WSMsgType, web

from privity.engine.shapes import FieldError
from privity.participant.api.callers import Caller
from privity.participant.api.codecs import json, statuses
from privity.participant.api.gateway import Gateway, explain
from privity.participant.api.schema.operations import Operation

WEBSOCKET_PROTOCOL: Final = "daml.ws.auth"
TOKEN_PROTOCOL: Final = "jwt.token."
_PATIENCE_SECONDS: Final = 30.0


async def serve_socket(
    gateway: Gateway, operation: Operation[Any, Any], request: web.Request
) -> web.StreamResponse:
    caller = await gateway.admit(operation, _authorization(request))
    socket = web.WebSocketResponse(
        protocols=[WEBSOCKET_PROTOCOL],
        max_msg_size=gateway.settings.max_request_bytes,
        compress=False,
        timeout=1.0,
    )
    if not socket.can_prepare(request):
        raise FieldError("open a WebSocket to this path, or POST to it")
    await socket.prepare(request)
    farewell = None
    try:
        await _pump(gateway, operation, caller, socket)
    except (ConnectionError, TimeoutError):
        pass
    except Exception as fault:
        farewell = msgspec.json.encode(statuses.to_json(*explain(fault, None)))
    try:
        # A reader of a finished stream may take its time. One that was cut off may not.
        async with asyncio.timeout(_PATIENCE_SECONDS if farewell else None):
            if farewell:
                await socket.send_frame(farewell, WSMsgType.TEXT)
            await socket.close()
    except (ConnectionError, TimeoutError):
        if request.transport:
            request.transport.abort()
    return socket


async def _pump(
    gateway: Gateway, operation: Operation[Any, Any], caller: Caller, socket: web.WebSocketResponse
) -> None:
    first = await socket.receive(_PATIENCE_SECONDS)
    if first.type not in (WSMsgType.TEXT, WSMsgType.BINARY):
        return
    data = first.data.encode() if first.type is WSMsgType.TEXT else first.data
    message = json.from_plain(operation.request, json.parse(data))
    async with (
        gateway.stream(operation, caller, message) as responses,
        asyncio.timeout(None) as hangup,
    ):
        listener = asyncio.create_task(_listen(socket, hangup))
        try:
            async for response in responses:
                await socket.send_frame(json.encode(response), WSMsgType.TEXT)
        finally:
            listener.cancel()


async def _listen(socket: web.WebSocketResponse, hangup: asyncio.Timeout) -> None:
    """Someone must read, to answer pings and to learn that the client has gone."""
    async for _ in socket:
        pass
    hangup.reschedule(0)


def _authorization(request: web.Request) -> str | None:
    """A browser cannot set a header on a WebSocket, so the token may come as a subprotocol."""
    offered = request.headers.get("Sec-WebSocket-Protocol", "").replace(",", " ").split()
    if offered and WEBSOCKET_PROTOCOL not in offered:
        raise FieldError(f"offer the subprotocol {WEBSOCKET_PROTOCOL} too")
    for protocol in offered:
        if protocol.startswith(TOKEN_PROTOCOL):
            return f"Bearer {protocol.removeprefix(TOKEN_PROTOCOL)}"
    return request.headers.get("Authorization")
