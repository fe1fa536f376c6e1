"""The refusals that the API itself makes, under the ids that clients of Canton know."""

from privity.engine.shapes import FieldError
from privity.errors import Category, LedgerError

_CATEGORIES = {
    Category.TRANSIENT: ("SERVICE_NOT_RUNNING",),
    Category.CONTENTION: (
        "ACCESS_TOKEN_EXPIRED",
        "CONCURRENT_PARTY_DETAILS_UPDATE_DETECTED",
        "CONCURRENT_USER_UPDATE_DETECTED",
        "JSON_API_MAXIMUM_LIST_ELEMENTS_NUMBER_REACHED",
        "MAXIMUM_NUMBER_OF_STREAMS",
        "PARTICIPANT_BACKPRESSURE",
        "STALE_STREAM_AUTHORIZATION",
    ),
    Category.INTERNAL: ("LEDGER_API_INTERNAL_ERROR",),
    Category.UNAUTHENTICATED: ("UNAUTHENTICATED",),
    Category.PERMISSION_DENIED: ("PERMISSION_DENIED",),
    Category.INVALID_ARGUMENT: (
        "DESCENDING_ORDER_MISSING_END",
        "INVALID_ACS_PAGE_TOKEN",
        "INVALID_ARGUMENT",
        "INVALID_PARTY_DETAILS_UPDATE_REQUEST",
        "INVALID_TOKEN",
        "INVALID_UPDATES_PAGE_TOKEN",
        "INVALID_USER_UPDATE_REQUEST",
        "NEGATIVE_OFFSET",
        "NON_POSITIVE_OFFSET",
    ),
    Category.FAILED_PRECONDITION: (
        "INVALID_PRESCRIBED_SYNCHRONIZER_ID",
        "MAX_PARTY_DETAILS_ANNOTATIONS_SIZE_EXCEEDED",
        "MAX_USER_ANNOTATIONS_SIZE_EXCEEDED",
        "NO_PREFERRED_PACKAGES_FOUND",
        "OFFSET_OUT_OF_RANGE",
        "TOO_MANY_USER_RIGHTS",
    ),
    Category.ALREADY_EXISTS: ("USER_ALREADY_EXISTS",),
    Category.NOT_FOUND: (
        "CONTRACT_EVENTS_NOT_FOUND",
        "CONTRACT_PAYLOAD_NOT_FOUND",
        "NO_INTERFACE_FOR_PACKAGE_NAME_AND_QUALIFIED_NAME",
        "NO_TEMPLATES_FOR_PACKAGE_NAME_AND_QUALIFIED_NAME",
        "PACKAGE_NAMES_NOT_FOUND",
        "PARTY_NOT_FOUND",
        "TEMPLATES_OR_INTERFACES_NOT_FOUND",
        "UNKNOWN_RESOURCE",
        "UPDATE_NOT_FOUND",
        "USER_NOT_FOUND",
    ),
    Category.OUT_OF_RANGE: ("OFFSET_AFTER_LEDGER_END",),
    Category.UNIMPLEMENTED: ("UNIMPLEMENTED",),
}
_CATEGORY_OF = {code: category for category, codes in _CATEGORIES.items() for code in codes}


class Refusal(LedgerError):
    def __init__(self, code: str, cause: str, *resources: tuple[str, str]) -> None:
        super().__init__(cause, resources=resources)
        self.code = code
        self.category = _CATEGORY_OF[code]


class InvalidField(FieldError):
    code = "INVALID_FIELD"


class MissingField(FieldError):
    code = "MISSING_FIELD"

    def __init__(self, *path: str | int) -> None:
        super().__init__("this field is required", *path)


def unauthenticated(cause: str) -> Refusal:
    return Refusal("UNAUTHENTICATED", cause)


def unimplemented(what: str) -> Refusal:
    return Refusal("UNIMPLEMENTED", f"Privity does not serve {what}")
