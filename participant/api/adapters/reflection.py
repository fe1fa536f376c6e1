"""gRPC reflection: the schema as protobuf's descriptors, one file for each package."""

import sys
from collections.abc import Iterator
from enum import IntEnum
from functools import cache
from typing import Any, Final

from privity.participant.api.codecs import protobuf
from privity.participant.api.schema import google, operations, values
from privity.participant.api.schema import reflection as r
from privity.participant.api.schema.fields import Field, Message, fields_of

_TYPE_NUMBERS: Final = {
    "int64": 3,
    "uint64": 4,
    "int32": 5,
    "bool": 8,
    "string": 9,
    "message": 11,
    "bytes": 12,
    "uint32": 13,
    "enum": 14,
    "sfixed64": 16,
    "sint64": 18,
}
_STAND_INS: Final[dict[str, type[Message]]] = {
    "identifier": values.Identifier,
    "timestamp": google.Timestamp,
    "value": values.Value,
    "record": values.Record,
}
_SINGULAR, _REPEATED = 1, 3
_NOT_FOUND: Final = 5


def reflect(data: bytes) -> bytes:
    request = protobuf.decode(r.ServerReflectionRequest, data)
    response = r.ServerReflectionResponse(request.host, data)
    name = request.file_by_filename or _file_with(request.file_containing_symbol or "")
    if request.list_services is not None:
        services = [f"{f.package_name}.{s.name}" for f in files().values() for s in f.service]
        response.list_services_response = r.ListServiceResponse(
            list(map(r.ServiceResponse, services))
        )
    elif name in files():
        needed = [files()[each] for each in dict.fromkeys(_with_dependencies(name))]
        response.file_descriptor_response = r.FileDescriptorResponse(needed)
    else:
        response.error_response = r.ErrorResponse(_NOT_FOUND, "there is no such file or symbol")
    return protobuf.encode(response)


@cache
def files() -> dict[str, r.FileDescriptorProto]:
    rpcs = [operation for operation in operations.ALL if operation.rpc]
    types: dict[Any, None] = {}
    for operation in rpcs:
        _collect(operation.request, types)
        _collect(operation.response, types)
    described = {}
    for name in dict.fromkeys(map(_file_of, types)):
        own = [each for each in types if _file_of(each) == name]
        served = [operation for operation in rpcs if operation.request in own]
        used = [kind for each in own for kind in _referred(each)] + [o.response for o in served]
        top = [each for each in own if "." not in each.__qualname__]
        described[name] = r.FileDescriptorProto(
            name,
            _package(own[0]),
            sorted(set(map(_file_of, used)) - {name}),
            [_message(each) for each in top if issubclass(each, Message)],
            [_enum(each) for each in top if issubclass(each, IntEnum)],
            _services(served),
        )
    return described


def _file_with(symbol: str) -> str:
    for file in files().values():
        definitions: list[Any] = [*file.message_type, *file.enum_type, *file.service]
        if any(f"{symbol}.".startswith(f"{file.package_name}.{d.name}.") for d in definitions):
            return file.name
    return ""


def _with_dependencies(name: str) -> Iterator[str]:
    yield name
    for dependency in files()[name].dependency:
        yield from _with_dependencies(dependency)


def _collect(kind: Any, found: dict[Any, None]) -> None:
    if kind not in found:
        found[kind] = None
        for referred in _referred(kind):
            _collect(referred, found)


def _referred(kind: Any) -> Iterator[Any]:
    for field in fields_of(kind) if issubclass(kind, Message) else ():
        for member in (field.members or (field,)) if field.number or field.one_of else ():
            if target := _target(member):
                yield target


def _target(field: Field) -> Any:
    return field.type if field.kind in ("message", "enum") else _STAND_INS.get(field.kind)


def _package(kind: Any) -> str:
    """A nested enum is in its message's package, and any other in the API's own."""
    outer = kind.__qualname__.rpartition(".")[0]
    holder = getattr(sys.modules[kind.__module__], outer) if outer else kind
    return str(getattr(holder, "package", Message.package))


def _file_of(kind: Any) -> str:
    """Google's messages keep their usual files, which a client may have loaded already."""
    path = _package(kind).replace(".", "/")
    if path.startswith("google/"):
        return f"{path}/{kind.__name__.replace('Mask', '_mask').lower()}.proto"
    return f"{path}.proto"


def _full_name(kind: Any) -> str:
    return f".{_package(kind)}.{kind.__qualname__}"


def _services(served: list[operations.Operation[Any, Any]]) -> list[r.ServiceDescriptorProto]:
    methods: dict[str, list[r.MethodDescriptorProto]] = {}
    for operation in served:
        service = (operation.rpc or "").split("/")[1].rpartition(".")[2]
        request, response = _full_name(operation.request), _full_name(operation.response)
        methods.setdefault(service, []).append(
            r.MethodDescriptorProto(operation.name, request, response, operation.streams)
        )
    return [r.ServiceDescriptorProto(*service) for service in methods.items()]


def _enum(kind: type[IntEnum]) -> r.EnumDescriptorProto:
    members = [r.EnumValueDescriptorProto(member.name, member.value) for member in kind]
    return r.EnumDescriptorProto(kind.__name__, members)


def _message(kind: type[Message]) -> r.DescriptorProto:
    inner = [each for each in vars(kind).values() if isinstance(each, type)]
    nested = [_message(each) for each in inner if issubclass(each, Message)]
    oneofs: list[str] = []
    described = []
    # Protobuf wants the oneofs that stand for `optional` after the real ones.
    for field in sorted(fields_of(kind), key=lambda field: field.one_of is None):
        if field.one_of:
            described += [_field(member, len(oneofs)) for member in field.members]
            oneofs.append(field.name)
        elif not field.number:
            continue
        elif field.kind == "map":
            name = field.name.title().replace("_", "") + "Entry"
            pair = [_field(member) for member in field.members]
            nested.append(r.DescriptorProto(name, pair, options=r.MessageOptions(True)))
            described.append(_field(field, type_name=f"{_full_name(kind)}.{name}"))
        elif field.nullable and not _target(field):
            described.append(_field(field, len(oneofs)))
            described[-1].proto3_optional = True
            oneofs.append(f"_{field.name}")
        else:
            described.append(_field(field))
    enums = [_enum(each) for each in inner if issubclass(each, IntEnum)]
    return r.DescriptorProto(
        kind.__name__, described, nested, enums, list(map(r.OneofDescriptorProto, oneofs))
    )


def _field(
    field: Field, oneof_index: int | None = None, type_name: str = ""
) -> r.FieldDescriptorProto:
    return r.FieldDescriptorProto(
        name=field.name,
        number=field.number,
        label=_REPEATED if field.repeated or field.kind == "map" else _SINGULAR,
        type=_TYPE_NUMBERS.get(field.kind, _TYPE_NUMBERS["message"]),
        type_name=_full_name(target) if (target := _target(field)) else type_name,
        oneof_index=oneof_index,
    )
