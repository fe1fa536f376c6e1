"""The two kinds of expected failure. Every layer may import this module."""

from collections.abc import Mapping, Sequence
from enum import IntEnum


class PrivityError(Exception):
    """A failure that its message explains in full, so no traceback is shown for it."""


class Category(IntEnum):
    """The Ledger API's error categories. Each fixes a status and whether to retry."""

    TRANSIENT = 1
    CONTENTION = 2
    OUTCOME_UNKNOWN = 3
    INTERNAL = 4
    SECURITY_ALERT = 5
    UNAUTHENTICATED = 6
    PERMISSION_DENIED = 7
    INVALID_ARGUMENT = 8
    FAILED_PRECONDITION = 9
    ALREADY_EXISTS = 10
    NOT_FOUND = 11
    OUT_OF_RANGE = 12
    BACKGROUND_WARNING = 13
    UNIMPLEMENTED = 14


class LedgerError(PrivityError):
    """A refusal that reaches a client. Clients match on `code`; the wording may change.

    A subclass sets `code`, `category` and `hint`. `resources` pairs a resource type, such
    as CONTRACT_ID, with its name, in the order that clients parse them.
    """

    code: str
    category: Category
    hint: str = ""

    def __init__(
        self,
        cause: str,
        *,
        metadata: Mapping[str, str] | None = None,
        resources: Sequence[tuple[str, str]] = (),
    ) -> None:
        super().__init__(cause)
        self.cause = cause
        self.metadata = dict(metadata or {})
        self.resources = tuple(resources)

    def __str__(self) -> str:
        message = f"{self.code}: {self.cause}"
        return f"{message}\nhint: {self.hint}" if self.hint else message
