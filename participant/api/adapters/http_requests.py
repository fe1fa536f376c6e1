"""Reads an operation's request from the path, the query and the body of an HTTP request."""

from typing import Any

from aiohttp import web

from privity.engine.json_values import parse_integer
from privity.engine.shapes import FieldError
from privity.participant.api.codecs import json
from privity.participant.api.schema.fields import Field, M, field_at
from privity.participant.api.schema.operations import Route
from privity.participant.api.settings import ApiSettings


async def read_request(
    message: type[M], route: Route, request: web.Request, settings: ApiSettings
) -> M:
    body_field = field_at(message, route.body)[0] if route.body and route.body != "*" else None
    plain: Any = {}
    if body_field and body_field.kind == "bytes":
        plain = {body_field.json_name: await _body(request, settings.max_dar_bytes)}
    elif route.body:
        plain = json.parse(await _body(request, settings.max_request_bytes))
        if body_field:
            return message(json.from_plain(body_field.type, plain))
    for name, target in route.parameters.items():
        is_in_path = f"{{{name}}}" in route.path
        in_path = request.match_info.get(name.replace("-", "_"), "")
        for text in [in_path] if is_in_path else request.query.getall(name, []):
            _fill(plain, field_at(message, target), _checked(text, name))
    return json.from_plain(message, plain)


def number_in_query(request: web.Request, name: str) -> int | None:
    try:
        return parse_integer(request.query[name], 0, 2**63 - 1) if name in request.query else None
    except FieldError as error:
        raise error.under(name) from None


def _checked(text: str, name: str) -> str:
    if not text.isprintable():
        raise FieldError("it holds a control character, or is not UTF-8", name)
    return text


def _fill(plain: Any, path: list[Field], text: str) -> None:
    """A body of the wrong shape is left for the decoder to refuse."""
    *outer, field = path
    for step in outer:
        plain = plain.get(step.json_name) if isinstance(plain, dict) else None
    if not isinstance(plain, dict):
        return
    if field.repeated:
        plain.setdefault(field.json_name, []).append(text)
        return
    value = {"true": True, "false": False}.get(text.lower(), text) if field.kind == "bool" else text
    if plain.setdefault(field.json_name, value) != value:
        raise FieldError("it differs from what the URL says", *(step.json_name for step in path))


async def _body(request: web.Request, most_bytes: int) -> bytes:
    too_large = FieldError(f"the request is larger than the limit of {most_bytes} bytes")
    if (request.content_length or 0) > most_bytes:
        raise too_large
    body = bytearray()
    try:
        async for chunk in request.content.iter_any():
            body += chunk
            if len(body) > most_bytes:
                raise too_large
    except web.RequestPayloadError:
        raise FieldError("the body is not encoded as its headers say") from None
    return bytes(body)
