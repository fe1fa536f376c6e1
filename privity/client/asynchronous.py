"""The client for asyncio. `blocking.Client` has the same methods."""

import asyncio
import uuid
from collections.abc import AsyncGenerator, Callable, Mapping, Sequence
from contextlib import aclosing
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, Final, Self, Unpack

from privity.client import commands, events
from privity.client.commands import Command, Create, Exercise, Options, Parties, party_list
from privity.client.model import Contract, PartyDetails, Transaction
from privity.client.transport import Token, open_transport
from privity.client.types import Types, parse_name
from privity.client.values import MICROSECOND
from privity.engine.json_values import EPOCH
from privity.engine.shapes import FieldError
from privity.errors import Category, LedgerError, PrivityError
from privity.participant.api.schema import commands as c
from privity.participant.api.schema import events as e
from privity.participant.api.schema import identities as i
from privity.participant.api.schema import operations
from privity.participant.api.schema import state as s
from privity.participant.api.schema import updates as u
from privity.participant.api.schema.google import Duration
from privity.participant.api.schema.operations import Operation, Request, Response
from privity.participant.api.schema.packages import UploadDarFileRequest

_TREES: Final = e.TransactionShape.TRANSACTION_SHAPE_LEDGER_EFFECTS
_FLAT: Final = e.TransactionShape.TRANSACTION_SHAPE_ACS_DELTA
_WORTH_RECONNECTING: Final = (Category.TRANSIENT, Category.CONTENTION, Category.OUTCOME_UNKNOWN)
_FIRST_DELAY_SECONDS: Final = 0.05
_LONGEST_DELAY_SECONDS: Final = 2.0


class AsyncClient:
    """Connects to `http://HOST:PORT` or `grpc://HOST:PORT`, when it is first used.

    A call gives up after `timeout` seconds, and a stream once it has tried that long to
    reconnect. With a `token`, the user is by default the token's.
    """

    def __init__(
        self,
        address: str,
        *,
        token: Token = None,
        user_id: str | None = None,
        timeout: float = 120.0,
        ca_file: str | PathLike[str] | None = None,
    ) -> None:
        self.address = address
        self._transport = open_transport(
            address, token, timeout, Path(ca_file) if ca_file else None
        )
        self._types = Types(self._transport)
        self._user_id = user_id or ("" if token else "python-client")
        self._timeout = timeout

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()

    async def close(self) -> None:
        await self._transport.close()

    async def allocate_party(self, hint: str = "") -> str:
        request = i.AllocatePartyRequest(hint)
        return (await self._transport.call(operations.ALLOCATE_PARTY, request)).party_details.party

    async def parties(self) -> list[PartyDetails]:
        """Every party of the network."""
        found: list[PartyDetails] = []
        request = i.ListKnownPartiesRequest()
        while True:
            page = await self._transport.call(operations.LIST_PARTIES, request)
            found += (PartyDetails(each.party, each.is_local) for each in page.party_details)
            if not page.next_page_token:
                return found
            request.page_token = page.next_page_token

    async def create_user(
        self, user_id: str, *, act_as: Parties = (), read_as: Parties = (), admin: bool = False
    ) -> None:
        rights = [i.Right(i.Right.CanActAs(party)) for party in party_list(act_as)]
        rights += [i.Right(i.Right.CanReadAs(party)) for party in party_list(read_as)]
        rights += [i.Right(i.Right.ParticipantAdmin())] if admin else []
        request = i.CreateUserRequest(i.User(user_id), rights)
        await self._transport.call(operations.CREATE_USER, request)

    async def upload(self, dar: bytes | str | PathLike[str]) -> None:
        """Upload a DAR, given as its content or its path, and vet its packages."""
        content = dar if isinstance(dar, bytes) else await asyncio.to_thread(Path(dar).read_bytes)
        await self._transport.call(operations.UPLOAD_DAR, UploadDarFileRequest(content))
        self._types.forget_versions()

    async def ledger_end(self) -> int:
        response = await self._transport.call(operations.GET_LEDGER_END, s.GetLedgerEndRequest())
        return response.offset

    async def create(
        self, template: str, payload: Mapping[str, Any], **options: Unpack[Options]
    ) -> Contract:
        return (await self.submit([Create(template, payload)], **options)).created[0]

    async def exercise(
        self,
        contract: Contract,
        choice: str,
        argument: Mapping[str, Any] | None = None,
        **options: Unpack[Options],
    ) -> Transaction:
        if isinstance(contract, str):
            raise PrivityError(
                "exercise takes a Contract. With only its id, use"
                " submit([Exercise(template, id, choice, argument)])"
            )
        command = Exercise(contract.template, contract.id, choice, argument)
        return await self.submit([command], **options)

    async def submit(self, batch: Sequence[Command], **options: Unpack[Options]) -> Transaction:
        """Commit the commands together or not at all, and return what the submitters see."""
        act_as, read_as = party_list(options["act_as"]), party_list(options.get("read_as", ()))
        try:
            encoded = await self._encode(batch, act_as)
        except FieldError:
            # A later version of the package may have come, with new fields or choices.
            self._types.forget_versions()
            encoded = await self._encode(batch, act_as)
        period, min_time = options.get("deduplication"), options.get("min_ledger_time")
        message = c.Commands(
            user_id=self._user_id,
            command_id=options.get("command_id") or uuid.uuid4().hex,
            workflow_id=options.get("workflow_id", ""),
            commands=encoded,
            act_as=act_as,
            read_as=read_as,
            deduplication_period=None if period is None else Duration.of(period // MICROSECOND),
            min_ledger_time_abs=(min_time - EPOCH) // MICROSECOND if min_time else None,
            disclosed_contracts=[
                c.DisclosedContract(contract_id=contract.id, created_event_blob=contract.blob)
                for contract in options.get("disclosed", ())
            ],
        )
        wanted = e.TransactionFormat(_event_format([*act_as, *read_as]), _TREES)
        request = c.SubmitAndWaitForTransactionRequest(message, wanted)
        response = await self._transport.call(operations.SUBMIT_FOR_TRANSACTION, request)
        return await self._transaction(response.transaction)

    async def contracts(
        self,
        party: Parties | None,
        template: str | None = None,
        *,
        interface: str | None = None,
        offset: int | None = None,
    ) -> list[Contract]:
        """The contracts that are active at `offset`, or now. None stands for every party."""
        at = await self.ledger_end() if offset is None else offset
        request = s.GetActiveContractsRequest(at, _event_format(party, template, interface))

        def resume(response: s.GetActiveContractsResponse) -> None:
            request.stream_continuation_token = response.stream_continuation_token or None

        found = {}
        async for response in self._stream(operations.GET_ACTIVE_CONTRACTS, request, resume):
            if entry := response.contract_entry:
                contract = await self._types.typed(partial(events.contract_of, entry.created_event))
                found[contract.id] = contract
        return list(found.values())

    async def transaction(self, update: str | int, party: Parties | None) -> Transaction:
        """The trees that `party` sees of the update with this id, or at this offset."""
        wanted = e.UpdateFormat(e.TransactionFormat(_event_format(party), _TREES))
        if isinstance(update, str):
            by_id = u.GetUpdateByIdRequest(update, wanted)
            response = await self._transport.call(operations.GET_UPDATE_BY_ID, by_id)
        else:
            by_offset = u.GetUpdateByOffsetRequest(offset=update, update_format=wanted)
            response = await self._transport.call(operations.GET_UPDATE_BY_OFFSET, by_offset)
        return await self._transaction(response.update)

    async def updates(
        self,
        party: Parties | None,
        template: str | None = None,
        *,
        interface: str | None = None,
        after: int = 0,
        through: int | None = None,
        trees: bool = True,
    ) -> AsyncGenerator[Transaction, None]:
        """Each transaction after an offset, once and in order: up to `through`, or for ever.

        With `trees=False` the events are what changes the party's active contracts.
        """
        event_format = _event_format(party, template, interface)
        wanted = e.UpdateFormat(e.TransactionFormat(event_format, _TREES if trees else _FLAT))
        request = u.GetUpdatesRequest(after, through, wanted)

        def resume(response: u.GetUpdatesResponse) -> None:
            if response.update:
                request.begin_exclusive = response.update.offset

        async with aclosing(self._stream(operations.GET_UPDATES, request, resume)) as responses:
            async for response in responses:
                if isinstance(response.update, e.Transaction):
                    yield await self._transaction(response.update)

    async def _encode(self, batch: Sequence[Command], parties: Sequence[str]) -> list[c.Command]:
        encoded = []
        for command in batch:
            package_id = await self._types.version(command.template, parties)
            encoded.append(await self._types.typed(partial(commands.encode, command, package_id)))
        return encoded

    async def _transaction(self, given: e.Transaction) -> Transaction:
        return await self._types.typed(partial(events.transaction_of, given))

    async def _stream(
        self,
        operation: Operation[Request, Response],
        request: Request,
        resume: Callable[[Response], None],
    ) -> AsyncGenerator[Response, None]:
        """`resume` moves the request past each response, for when the stream must be reopened."""
        waited, delay = 0.0, _FIRST_DELAY_SECONDS
        while True:
            try:
                async with aclosing(self._transport.stream(operation, request)) as responses:
                    async for response in responses:
                        waited, delay = 0.0, _FIRST_DELAY_SECONDS
                        resume(response)
                        yield response
                return
            except LedgerError as error:
                if error.category not in _WORTH_RECONNECTING or waited >= self._timeout:
                    raise
            await asyncio.sleep(delay)
            waited, delay = waited + delay, min(2 * delay, _LONGEST_DELAY_SECONDS)


def _event_format(
    party: Parties | None, template: str | None = None, interface: str | None = None
) -> e.EventFormat:
    wanted = []
    if template:
        wanted.append(e.CumulativeFilter(e.TemplateFilter(parse_name(template), True)))
    if interface:
        wanted.append(e.CumulativeFilter(e.InterfaceFilter(parse_name(interface), True, True)))
    filters = e.Filters(wanted or [e.CumulativeFilter(e.WildcardFilter(True))])
    if party is None:
        return e.EventFormat(filters_for_any_party=filters)
    return e.EventFormat(dict.fromkeys(party_list(party), filters))
