"""The messages of protobuf and gRPC that the API refers to."""

from collections.abc import Sequence
from typing import Annotated as A

from msgspec import field

from privity.participant.api.schema.fields import JSON_ONLY, Message


class _Protobuf(Message):
    package = "google.protobuf"


class _Rpc(Message):
    package = "google.rpc"


class Empty(_Protobuf):
    pass


class Timestamp(_Protobuf):
    seconds: A[int, 1] = 0
    nanos: A[int, 2, "int32"] = 0


class Duration(_Protobuf):
    seconds: A[int, 1] = 0
    nanos: A[int, 2, "int32"] = 0

    @classmethod
    def of(cls, duration_us: int) -> "Duration":
        return cls(duration_us // 10**6, duration_us % 10**6 * 1000)

    @property
    def microseconds(self) -> int:
        return self.seconds * 10**6 + self.nanos // 1000


class FieldMask(_Protobuf):
    paths: A[Sequence[str], 1] = ()


class UnknownFieldSet(_Protobuf):
    """Always empty. The official JSON document requires it."""

    fields: A[dict[str, Empty], JSON_ONLY] = field(default_factory=dict)


class Any(_Protobuf):
    type_url: A[str, 1] = ""
    value: A[bytes, 2] = b""
    unknown_fields: A[UnknownFieldSet, JSON_ONLY] = field(default_factory=UnknownFieldSet)


class Status(_Rpc):
    code: A[int, 1, "int32"] = 0
    message: A[str, 2] = ""
    details: A[Sequence[Any], 3] = ()


class ErrorInfo(_Rpc, kw_only=True):
    reason: A[str, 1] = ""
    domain: A[str, 2] = ""
    metadata: A[dict[str, str], 3] = field(default_factory=dict)


class RequestInfo(_Rpc):
    request_id: A[str, 1] = ""
    serving_data: A[str, 2] = ""


class ResourceInfo(_Rpc):
    resource_type: A[str, 1] = ""
    resource_name: A[str, 2] = ""
    owner: A[str, 3] = ""
    description: A[str, 4] = ""


class RetryInfo(_Rpc):
    retry_delay: A[Duration | None, 1] = None
