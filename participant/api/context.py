"""What every service is given, and how a service says which operation it serves."""

from collections.abc import AsyncGenerator, Awaitable, Callable
from typing import Any, Final, TypeAlias

from privity.participant.api.accounts import Accounts
from privity.participant.api.callers import Caller
from privity.participant.api.catalog import Catalog
from privity.participant.api.schema.operations import Operation, Request, Response
from privity.participant.api.settings import ApiSettings
from privity.participant.node import Participant


class Context:
    def __init__(self, participant: Participant, settings: ApiSettings) -> None:
        self.participant = participant
        self.history = participant.history
        self.settings = settings
        self.accounts = Accounts(participant.database)
        self.catalog = Catalog(participant)


Stream: TypeAlias = AsyncGenerator[Response, None]
Unary: TypeAlias = Callable[[Context, Caller, Request], Awaitable[Response]]
# It refuses a bad request when it is called, and not when its stream is first read.
Streaming: TypeAlias = Callable[[Context, Caller, Request], Stream[Response]]

SERVICES: Final[dict[Operation[Any, Any], Callable[..., Any]]] = {}


def serves(
    operation: Operation[Request, Response],
) -> Callable[[Unary[Request, Response]], Unary[Request, Response]]:
    return lambda service: SERVICES.setdefault(operation, service)


def streams(
    operation: Operation[Request, Response],
) -> Callable[[Streaming[Request, Response]], Streaming[Request, Response]]:
    return lambda service: SERVICES.setdefault(operation, service)
