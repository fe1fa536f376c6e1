"""A `LedgerError` as gRPC's status and as JSON's error object, and back."""

import re
from collections.abc import Sequence
from typing import Any, Final

from privity.errors import Category, LedgerError
from privity.participant.api.codecs import protobuf
from privity.participant.api.schema import google
from privity.participant.api.schema.fields import M, Message

# Each category's gRPC code and HTTP status.
_CODES: Final = {
    Category.TRANSIENT: (14, 503),
    Category.CONTENTION: (10, 409),
    Category.OUTCOME_UNKNOWN: (4, 504),
    Category.INTERNAL: (13, 500),
    Category.SECURITY_ALERT: (3, 400),
    Category.UNAUTHENTICATED: (16, 401),
    Category.PERMISSION_DENIED: (7, 403),
    Category.INVALID_ARGUMENT: (3, 400),
    Category.FAILED_PRECONDITION: (9, 400),
    Category.ALREADY_EXISTS: (6, 409),
    Category.NOT_FOUND: (5, 404),
    Category.OUT_OF_RANGE: (11, 400),
    Category.BACKGROUND_WARNING: (2, 500),
    Category.UNIMPLEMENTED: (12, 501),
}
RETRYABLE: Final = frozenset(
    {Category.TRANSIENT, Category.CONTENTION, Category.OUTCOME_UNKNOWN, Category.OUT_OF_RANGE}
)
# gRPC clients drop a call whose trailers pass 8 KiB, and the cause goes in them twice, once
# with each byte beyond ASCII written as three.
_MAX_CAUSE_BYTES: Final = 900
_MAX_DETAIL_BYTES: Final = 400
_MAX_DETAILS_BYTES: Final = 2400
_TYPE_URL: Final = "type.googleapis.com/google.rpc."
_MESSAGE: Final = re.compile(r"(\w+)\(([0-9]+),\w*\): (.*)", re.DOTALL)


def http_status(error: LedgerError) -> int:
    too_long = error.code == "JSON_API_MAXIMUM_LIST_ELEMENTS_NUMBER_REACHED"
    return 413 if too_long else _CODES[error.category][1]


def to_json(error: LedgerError, correlation_id: str) -> dict[str, Any]:
    return {
        "code": error.code,
        "cause": _cause(error),
        "correlationId": correlation_id,
        "context": _metadata(error),
        "resources": error.resources,
        "errorCategory": int(error.category),
        "grpcCodeValue": _CODES[error.category][0],
    } | ({"retryInfo": "1 second"} if error.category in RETRYABLE else {})


def from_json(plain: dict[str, Any]) -> LedgerError:
    resources = [(kind, name) for kind, name in plain.get("resources") or ()]
    category = _category(plain["errorCategory"], plain.get("grpcCodeValue"))
    return received(plain["code"], category, plain["cause"], plain.get("context"), resources)


def to_status(error: LedgerError, correlation_id: str) -> google.Status:
    metadata = {key: _cut(value, _MAX_DETAIL_BYTES) for key, value in _metadata(error).items()}
    details = [
        _pack(google.ErrorInfo(reason=error.code, metadata=metadata)),
        _pack(google.RequestInfo(correlation_id)),
    ]
    if error.category in RETRYABLE:
        details.append(_pack(google.RetryInfo(google.Duration(1))))
    room = _MAX_DETAILS_BYTES - len(details[0].value)
    for kind, name in error.resources:
        detail = _pack(google.ResourceInfo(kind, name))
        room -= len(detail.value) + len(detail.type_url)
        if room < 0:
            break
        details.append(detail)
    prefix = re.sub(r"\W", "", correlation_id)[:8] or "0"
    message = f"{error.code}({error.category:d},{prefix}): {_cut(_cause(error), _MAX_CAUSE_BYTES)}"
    return google.Status(_CODES[error.category][0], message, details)


def from_status(status: google.Status) -> LedgerError:
    parts = _MESSAGE.fullmatch(status.message)
    category = _category(int(parts[2]) if parts else 0, status.code)
    return received(
        parts[1] if parts else category.name,
        category,
        parts[3] if parts else status.message,
        next((info.metadata for info in _unpack(status, google.ErrorInfo)), None),
        [(info.resource_type, info.resource_name) for info in _unpack(status, google.ResourceInfo)],
    )


def received(
    code: str,
    category: Category,
    cause: str,
    metadata: dict[str, str] | None = None,
    resources: Sequence[tuple[str, str]] = (),
) -> LedgerError:
    error = LedgerError(cause, metadata=metadata, resources=resources)
    error.code, error.category = code, category
    return error


def _category(number: int, grpc_code: int | None) -> Category:
    if number in _CODES:
        return Category(number)
    by_code = {code: category for category, (code, _) in _CODES.items()}
    return by_code.get(grpc_code or 0, Category.INTERNAL)


def _cause(error: LedgerError) -> str:
    cause = f"{error.cause.rstrip('.')}. {error.hint}" if error.hint else error.cause
    return cause.encode(errors="backslashreplace").decode()


def _metadata(error: LedgerError) -> dict[str, str]:
    return {"category": f"{error.category:d}", "definite_answer": "false", **error.metadata}


def _cut(text: str, most_bytes: int) -> str:
    data = text.encode()
    return text if len(data) <= most_bytes else data[:most_bytes].decode(errors="ignore") + "..."


def _pack(detail: Message) -> google.Any:
    return google.Any(_TYPE_URL + type(detail).__name__, protobuf.encode(detail))


def _unpack(status: google.Status, kind: type[M]) -> list[M]:
    return [
        protobuf.decode(kind, detail.value)
        for detail in status.details
        if detail.type_url == _TYPE_URL + kind.__name__
    ]
