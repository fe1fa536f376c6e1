"""The messages of gRPC reflection, and as much of protobuf's descriptors as ours need."""

from collections.abc import Sequence
from typing import Annotated as A

from privity.participant.api.schema.fields import Message


class MessageOptions(Message):
    map_entry: A[bool, 7]


class FieldDescriptorProto(Message, kw_only=True):
    name: A[str, 1]
    number: A[int, 3, "int32"]
    label: A[int, 4, "int32"]
    type: A[int, 5, "int32"]
    type_name: A[str, 6] = ""
    oneof_index: A[int | None, 9, "int32"] = None
    proto3_optional: A[bool, 17] = False


class OneofDescriptorProto(Message):
    name: A[str, 1]


class EnumValueDescriptorProto(Message):
    name: A[str, 1]
    number: A[int | None, 2, "int32"]


class EnumDescriptorProto(Message):
    name: A[str, 1]
    value: A[Sequence[EnumValueDescriptorProto], 2]


class DescriptorProto(Message):
    name: A[str, 1]
    field: A[Sequence[FieldDescriptorProto], 2]
    nested_type: A[Sequence["DescriptorProto"], 3] = ()
    enum_type: A[Sequence[EnumDescriptorProto], 4] = ()
    oneof_decl: A[Sequence[OneofDescriptorProto], 8] = ()
    options: A[MessageOptions | None, 7] = None


class MethodDescriptorProto(Message):
    name: A[str, 1]
    input_type: A[str, 2]
    output_type: A[str, 3]
    server_streaming: A[bool, 6]


class ServiceDescriptorProto(Message):
    name: A[str, 1]
    method: A[Sequence[MethodDescriptorProto], 2]


class FileDescriptorProto(Message):
    name: A[str, 1]
    package_name: A[str, 2]
    dependency: A[Sequence[str], 3]
    message_type: A[Sequence[DescriptorProto], 4]
    enum_type: A[Sequence[EnumDescriptorProto], 5]
    service: A[Sequence[ServiceDescriptorProto], 6]
    syntax: A[str, 12] = "proto3"


class ServerReflectionRequest(Message):
    """One of the fields after `host` is set."""

    host: A[str, 1] = ""
    file_by_filename: A[str | None, 3] = None
    file_containing_symbol: A[str | None, 4] = None
    list_services: A[str | None, 7] = None


class FileDescriptorResponse(Message):
    file_descriptor_proto: A[Sequence[FileDescriptorProto], 1]


class ServiceResponse(Message):
    name: A[str, 1]


class ListServiceResponse(Message):
    service: A[Sequence[ServiceResponse], 1]


class ErrorResponse(Message):
    error_code: A[int, 1, "int32"]
    error_message: A[str, 2]


class ServerReflectionResponse(Message):
    valid_host: A[str, 1]
    original_request: A[bytes, 2]
    file_descriptor_response: A[FileDescriptorResponse | None, 4] = None
    list_services_response: A[ListServiceResponse | None, 6] = None
    error_response: A[ErrorResponse | None, 7] = None
