"""The one door to the services. Both adapters go through it, so both enforce the same."""

import asyncio
import logging
import time
import uuid
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import ExitStack, aclosing, asynccontextmanager
from typing import Any, TypeAlias

from privity.database import DatabaseUnavailable
from privity.errors import LedgerError
from privity.participant.api import services
from privity.participant.api.callers import Caller
from privity.participant.api.context import Context, Stream
from privity.participant.api.errors import Refusal, unauthenticated
from privity.participant.api.schema.operations import Access, Operation, Request, Response
from privity.participant.api.settings import ApiSettings
from privity.participant.node import Participant

_Interrupt: TypeAlias = Callable[[LedgerError], None]
_log = logging.getLogger(__name__)


class Gateway:
    def __init__(self, participant: Participant, settings: ApiSettings) -> None:
        self.settings = settings
        self._context = Context(participant, settings)
        self._open_streams: set[_Interrupt] = set()
        # Counted apart, so that callers with no token cannot use up the users' streams.
        self._public_streams: set[_Interrupt] = set()
        self._verifier = None
        if settings.auth:
            # The cryptography behind it takes long to load, and a sandbox has no need of it.
            from privity.participant.api.tokens import Verifier

            self._verifier = Verifier(settings.auth)

    async def admit(self, operation: Operation[Any, Any], authorization: str | None) -> Caller:
        """Call this before the request is decoded, so that a stranger costs little."""
        if self._verifier is None or operation.access is Access.PUBLIC:
            return Caller()
        scheme, _, token = (authorization or "").partition(" ")
        if scheme.lower() != "bearer" or not token:
            raise unauthenticated("send a token, as the header 'Authorization: Bearer TOKEN'")
        claims = await self._verifier.verify(token.strip())
        account = self._context.accounts.find(claims.user_id)
        if account is None or account.is_deactivated:
            raise Refusal("PERMISSION_DENIED", f"there is no active user {claims.user_id}")
        caller = Caller(account, claims.expires_at)
        if operation.access is Access.ADMIN:
            caller.require_admin()
        return caller

    async def call(
        self, operation: Operation[Request, Response], caller: Caller, request: Request
    ) -> Response:
        service = self._service(operation, caller)
        answer: Awaitable[Response] = service(self._context, caller, request)
        # A client that hangs up must not leave a DAR half vetted, or a party without its user.
        return await (asyncio.shield(answer) if operation.access is Access.ADMIN else answer)

    @asynccontextmanager
    async def stream(
        self, operation: Operation[Request, Response], caller: Caller, request: Request
    ) -> AsyncIterator[Stream[Response]]:
        """The block ends with an error once the token expires, or a right it needs is revoked.

        That holds wherever the block is waiting, also on a reader that has stopped reading.
        """
        peers = self._public_streams if operation.access is Access.PUBLIC else self._open_streams
        if len(peers) >= self.settings.max_streams:
            cause = f"{self.settings.max_streams} streams are open, which is the limit"
            raise Refusal("MAXIMUM_NUMBER_OF_STREAMS", cause)
        responses = self._service(operation, caller)(self._context, caller, request)
        reason: LedgerError = Refusal("ACCESS_TOKEN_EXPIRED", "the stream's token has expired")
        deadline = asyncio.timeout(caller.expires_at and caller.expires_at - time.time())

        def interrupt(error: LedgerError) -> None:
            nonlocal reason
            if not deadline.expired():
                reason = error
                deadline.reschedule(0)

        try:
            async with aclosing(responses), deadline:
                with self._watch(caller, interrupt, peers):
                    yield responses
        except TimeoutError:
            if deadline.expired():
                raise reason from None
            raise

    def end_streams(self) -> None:
        for interrupt in self._open_streams | self._public_streams:
            interrupt(Refusal("SERVICE_NOT_RUNNING", "the participant is stopping"))

    def _service(self, operation: Operation[Any, Any], caller: Caller) -> Callable[..., Any]:
        # A client can take its time over the request, and may have lost its rights meanwhile.
        if caller.expires_at is not None and caller.expires_at <= time.time():
            raise unauthenticated("the token expired before the request had arrived")
        if caller.account:
            account = self._context.accounts.find(caller.account.id)
            if not caller.is_still_allowed(account):
                raise Refusal("PERMISSION_DENIED", f"user {caller.account.id} has lost its rights")
            caller.account = account
        return services.SERVICES[operation]

    def _watch(self, caller: Caller, interrupt: _Interrupt, peers: set[_Interrupt]) -> ExitStack:
        accounts, user_id = self._context.accounts, caller.account.id if caller.account else ""

        def check_rights() -> None:
            if not caller.is_still_allowed(accounts.find(user_id)):
                cause = f"user {user_id} has lost a right that the stream needs"
                interrupt(Refusal("STALE_STREAM_AUTHORIZATION", cause))

        watching = ExitStack()
        peers.add(interrupt)
        watching.callback(peers.remove, interrupt)
        watching.enter_context(accounts.watch(user_id, check_rights))
        return watching


def explain(fault: Exception, request: object) -> tuple[LedgerError, str]:
    """What the client is told of a failure, and the id that ties it to the node's log."""
    commands = getattr(request, "commands", None)
    correlation_id = getattr(commands, "submission_id", "") or uuid.uuid4().hex
    if isinstance(fault, LedgerError):
        return fault, correlation_id
    if isinstance(fault, DatabaseUnavailable):
        return Refusal("SERVICE_NOT_RUNNING", "the participant's database is away"), correlation_id
    _log.error("request %s failed", correlation_id, exc_info=fault)
    cause = f"the participant failed: its operator finds the cause logged under {correlation_id}"
    return Refusal("LEDGER_API_INTERNAL_ERROR", cause), correlation_id
