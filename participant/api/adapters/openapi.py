"""The OpenAPI document of what is served, made from the schema."""

from functools import cache
from typing import Any, Final, TypeAlias

from privity import __version__
from privity.participant.api.schema import operations
from privity.participant.api.schema.fields import (
    IDENTIFIER,
    INTEGER_RANGES,
    Field,
    Message,
    field_at,
    fields_of,
)
from privity.participant.api.schema.operations import Access, Operation, Route
from privity.participant.api.schema.packages import GetPackageResponse

_Json: TypeAlias = dict[str, Any]

_TEXT: Final = {"type": "string"}
_BINARY: Final = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
_DAML_VALUE: Final = {"description": "A Daml value. Int64 and Numeric are strings."}
_SCALARS: Final[dict[str, _Json]] = {
    "string": _TEXT,
    "bool": {"type": "boolean"},
    "bytes": {"type": "string", "format": "byte"},
    "timestamp": {"type": "string", "format": "date-time"},
    "identifier": {"type": "string", "pattern": f"^{IDENTIFIER.pattern}$"},
    "value": _DAML_VALUE,
    "record": _DAML_VALUE,
    **{
        kind: {"type": "integer", "minimum": least, "maximum": most}
        for kind, (least, most) in INTEGER_RANGES.items()
    },
}
_ERROR: Final = {
    "type": "object",
    "description": "Match on `code`. Categories 1, 2, 3 and 12 are worth a retry.",
    "required": ["code", "cause", "context", "errorCategory"],
    "properties": {
        **dict.fromkeys(("code", "cause", "correlationId", "retryInfo"), _TEXT),
        **dict.fromkeys(("errorCategory", "grpcCodeValue"), _SCALARS["int32"]),
        "context": {"type": "object", "additionalProperties": _TEXT},
        "resources": {"type": "array", "items": {"type": "array", "items": _TEXT}},
    },
}
_LIST_PARAMETERS: Final = [
    {"name": name, "in": "query", "description": text, "schema": {"type": "integer", "minimum": 0}}
    for name, text in (
        ("limit", "The most elements to return."),
        ("stream_idle_timeout_ms", "How long a stream with no end waits for its next element."),
    )
]


@cache
def document() -> _Json:
    schemas: _Json = {"JsCantonError": _ERROR}
    paths: _Json = {}
    for operation in operations.ALL:
        for index, route in enumerate(operation.routes, 1):
            described = _operation(operation, route, schemas)
            described["operationId"] = operation.name + (str(index) if index > 1 else "")
            paths.setdefault(route.path, {})[route.method.lower()] = described
    bearer = {"type": "http", "scheme": "bearer", "bearerFormat": "JWT"}
    return {
        "openapi": "3.0.3",
        "info": {"title": "Privity's JSON Ledger API v2", "version": __version__},
        "paths": paths,
        "components": {"schemas": schemas, "securitySchemes": {"token": bearer}},
    }


def _operation(operation: Operation[Any, Any], route: Route, schemas: _Json) -> _Json:
    parameters = [
        {
            "name": name,
            "in": "path" if (is_in_path := f"{{{name}}}" in route.path) else "query",
            "required": is_in_path,
            "schema": (_element if is_in_path else _field)(
                field_at(operation.request, target)[-1], schemas
            ),
        }
        for name, target in route.parameters.items()
    ]
    error = _content({"$ref": "#/components/schemas/JsCantonError"})
    described: _Json = {
        "description": f"Open to {operation.access.value}."
        if operation.access is Access.PUBLIC
        else f"With authentication, it takes {operation.access.value}.",
        "parameters": parameters + (_LIST_PARAMETERS if operation.streams else []),
        "security": [] if operation.access is Access.PUBLIC else [{"token": []}],
        "responses": {
            "200": {"description": "Done.", "content": _response(operation, schemas)},
            "default": {"description": "Refused.", "content": error},
        },
    }
    if route.body:
        described["requestBody"] = {
            "required": True,
            "content": _body(operation, route.body, schemas),
        }
    return described


def _body(operation: Operation[Any, Any], name: str, schemas: _Json) -> _Json:
    if name == "*":
        return _content(_reference(operation.request, schemas))
    (field,) = field_at(operation.request, name)
    return _BINARY if field.kind == "bytes" else _content(_field(field, schemas))


def _response(operation: Operation[Any, Any], schemas: _Json) -> _Json:
    if operation.response is GetPackageResponse:
        return _BINARY
    schema = _reference(operation.response, schemas)
    return _content({"type": "array", "items": schema} if operation.streams else schema)


def _content(schema: _Json) -> _Json:
    return {"application/json": {"schema": schema}}


def _reference(message: type[Message], schemas: _Json) -> _Json:
    if message.__name__ not in schemas:
        schemas[message.__name__] = {}
        fields = fields_of(message)
        if fields and fields[0].one_of and fields[0].one_of.inline:
            schema = _field(fields[0], schemas)
        else:
            required = [
                field.json_name for field in fields if field.required and not field.nullable
            ]
            schema = _object(
                {field.json_name: _field(field, schemas) for field in fields}, required
            )
        description = {"description": " ".join(message.__doc__.split())} if message.__doc__ else {}
        schemas[message.__name__] = schema | description
    return {"$ref": f"#/components/schemas/{message.__name__}"}


def _object(properties: _Json, required: list[str]) -> _Json:
    return {"type": "object", "properties": properties} | (
        {"required": required} if required else {}
    )


def _field(field: Field, schemas: _Json) -> _Json:
    element = _element(field, schemas)
    return {"type": "array", "items": element} if field.repeated else element


def _element(field: Field, schemas: _Json) -> _Json:
    if field.one_of:
        alternatives = []
        for member in field.members:
            content = _element(member, schemas)
            content = content if field.one_of.tags else _object({"value": content}, ["value"])
            alternatives.append(_object({member.json_name: content}, [member.json_name]))
        return {"oneOf": alternatives}
    match field.kind:
        case "message":
            return _reference(field.type, schemas)
        case "map":
            return {"type": "object", "additionalProperties": _element(field.members[1], schemas)}
        case "enum":
            return {"type": "string", "enum": list(field.type.__members__)}
        case "string" if field.syntax:
            may_be_empty = not field.required and not field.repeated
            return {"type": "string", "pattern": f"^({field.syntax.pattern}){'?' * may_be_empty}$"}
    return _SCALARS[field.kind]
