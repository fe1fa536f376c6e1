"""Sends each of a script's requests to the participant that hosts its parties."""

import asyncio
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from typing import Final

from privity.engine.identifiers import ContractId, Identifier, PackageId, Party
from privity.engine.packages import Packages
from privity.engine.transaction import Contract
from privity.errors import Category, LedgerError
from privity.participant.api.projection import read_blob
from privity.participant.api.schema import events as e
from privity.participant.api.schema import identities, node, operations, packages, state, updates
from privity.script.errors import Refused
from privity.script.ledger import Outcome, Request
from privity.script.remote import messages
from privity.script.remote.config import Endpoint, Endpoints
from privity.script.remote.connection import Connection, Security
from privity.script.remote.users import RemoteUsers
from privity.script.users import Users

_CATCH_UP_SECONDS: Final = 10.0
_POLL_SECONDS: Final = 0.02


@contextmanager
def connect(
    endpoints: Endpoints, security: Security, known: Packages, *, static_time: bool | None
) -> Iterator["RemoteLedger"]:
    """Without `static_time`, the script uses the clock that the ledger has."""
    with ExitStack() as stack:
        loop = stack.enter_context(asyncio.Runner())
        wanted = filter(None, [endpoints.default_participant, *endpoints.participants.values()])
        connections = {
            endpoint: stack.enter_context(closing(Connection(loop, endpoint, security)))
            for endpoint in dict.fromkeys(wanted)
        }
        yield RemoteLedger(endpoints, connections, known, static_time)


class RemoteLedger:
    def __init__(
        self,
        endpoints: Endpoints,
        connections: Mapping[Endpoint, Connection],
        known: Packages,
        static_time: bool | None,
    ) -> None:
        if not connections:
            raise Refused("the configuration names no participant")
        self._all = list(connections.values())
        default = endpoints.default_participant
        self._default = None if default is None else connections[default]
        self._named = {name: connections[each] for name, each in endpoints.participants.items()}
        self._hosts = {
            party: self._named[name] for party, name in endpoints.party_participants.items()
        }
        self._known = known
        self._writer = messages.CommandWriter(known)
        self._static_time = self._all[0].has_static_time if static_time is None else static_time

    def upload(self, dar: bytes) -> None:
        for connection in self._all:
            connection.call(operations.UPLOAD_DAR, packages.UploadDarFileRequest(dar))

    def _participant(self, name: str | None) -> Connection:
        connection = self._default if name is None else self._named.get(name, self._default)
        if connection is None:
            missing = "no default_participant" if name is None else f"no participant {name}"
            raise Refused(f"the participant configuration has {missing}")
        return connection

    def _host(self, parties: Iterable[Party]) -> Connection:
        hosts = {self._hosts.get(party) or self._participant(None) for party in parties}
        if len(hosts) > 1:
            raise Refused("the parties of one submission or query are on different participants")
        return hosts.pop() if hosts else self._all[0]

    def submit(self, requests: Sequence[Request]) -> Sequence[Outcome]:
        async def together() -> list[Outcome]:
            return await asyncio.gather(*map(self._submit, requests))

        return self._all[0].wait(together())

    async def _submit(self, request: Request) -> Outcome:
        try:
            host = self._host(request.act_as)
            message = self._writer.submission(request, host.user_id)
            response = await host.transport.call(operations.SUBMIT_FOR_TRANSACTION, message)
        except LedgerError as error:
            if error.category in (Category.TRANSIENT, Category.OUTCOME_UNKNOWN):
                raise  # This is no refusal, so it must not satisfy a `submitMustFail`.
            return error
        await self._reach_other_hosts(response.transaction, host)
        return await host.types.typed(partial(messages.events_of, response.transaction))

    async def _reach_other_hosts(self, transaction: e.Transaction, submitter: Connection) -> None:
        """So that the script's next step finds the new contracts, on whichever node it is."""
        created = (
            each.event for each in transaction.events if isinstance(each.event, e.CreatedEvent)
        )
        parties = {party for event in created for party in (*event.signatories, *event.observers)}
        hosts = {self._hosts[party]: party for party in parties.intersection(self._hosts)}
        hosts.pop(submitter, None)
        deadline_s = time.monotonic() + _CATCH_UP_SECONDS
        for host, party in hosts.items():
            wanted = e.UpdateFormat(messages.tree_format([party]))
            request = updates.GetUpdateByIdRequest(transaction.update_id, wanted)
            while await _lacks(host, request) and time.monotonic() < deadline_s:
                await asyncio.sleep(_POLL_SECONDS)

    def _created_events(
        self, parties: frozenset[Party], wanted: e.TemplateFilter | e.InterfaceFilter
    ) -> list[e.CreatedEvent]:
        host = self._host(parties)
        end = host.call(operations.GET_LEDGER_END, state.GetLedgerEndRequest()).offset
        request = state.GetActiveContractsRequest(end, messages.event_format(parties, wanted))

        async def collect() -> list[e.CreatedEvent]:
            responses = host.transport.stream(operations.GET_ACTIVE_CONTRACTS, request)
            return [each.contract_entry.created_event async for each in responses]

        return host.wait(collect()) if parties else []

    def active_contracts(
        self, parties: frozenset[Party], template_id: Identifier
    ) -> Sequence[Contract]:
        wanted = e.TemplateFilter(self._writer.by_name(template_id), True)
        return [
            read_blob(each.created_event_blob) for each in self._created_events(parties, wanted)
        ]

    def active_contract(
        self, parties: frozenset[Party], contract_id: ContractId
    ) -> Contract | None:
        wanted = messages.event_format(parties, messages.EVERYTHING)
        request = state.GetEventsByContractIdRequest(contract_id, wanted)
        host = self._host(parties)
        found = host.call_unless("CONTRACT_EVENTS_NOT_FOUND", operations.GET_EVENTS, request)
        if found is None or found.created is None or found.archived is not None:
            return None
        return read_blob(found.created.created_event.created_event_blob)

    def interface_views(
        self, parties: frozenset[Party], interface_id: Identifier, only: ContractId | None
    ) -> Mapping[ContractId, bytes | None]:
        wanted = e.InterfaceFilter(self._writer.by_name(interface_id), True)
        views = {
            event.contract_id: event.interface_views[0].view_value
            for event in self._created_events(parties, wanted)
            if event.interface_views and only in (None, event.contract_id)
        }
        view_type = self._known.interface(interface_id).view
        host = self._host(parties)
        return host.wait(
            host.types.typed(
                lambda: {
                    id_: None if view is None else messages.encoded(view, view_type)
                    for id_, view in views.items()
                }
            )
        )

    def allocate_party(self, hint: str, participants: Sequence[str]) -> Party:
        if len(participants) > 1:
            raise Refused("the Ledger API cannot host a party twice: use `privity topology`")
        host = self._participant(participants[0] if participants else None)
        request = identities.AllocatePartyRequest(hint)
        party = host.call(operations.ALLOCATE_PARTY, request).party_details.party
        self._hosts[party] = host
        return party

    def known_parties(self, participant: str | None) -> Mapping[Party, bool]:
        parties: dict[Party, bool] = {}
        request = identities.ListKnownPartiesRequest()
        while not parties or request.page_token:
            page = self._participant(participant).call(operations.LIST_PARTIES, request)
            if not page.party_details:
                break
            parties |= {each.party: each.is_local for each in page.party_details}
            request.page_token = page.next_page_token
        return parties

    def users(self, participant: str | None) -> Users:
        return RemoteUsers(self._participant(participant))

    def time_us(self) -> int:
        return _static_time_us(self._all[0]) if self._static_time else time.time_ns() // 1000

    def set_time(self, time_us: int) -> None:
        if not self._static_time:
            raise Refused("a script can set the time only on a ledger with static time")
        for connection in self._all:
            request = node.SetTimeRequest(_static_time_us(connection), time_us)
            connection.call(operations.SET_TIME, request)

    def known_packages(self, *, vetted_only: bool) -> Mapping[PackageId, tuple[str, str]]:
        if vetted_only:
            raise _no_vetting()
        request = packages.ListKnownPackagesRequest()
        details = self._participant(None).call(operations.LIST_KNOWN_PACKAGES, request)
        return {each.package_id: (each.name, each.version) for each in details.package_details}

    def vet(
        self, package_ids: Sequence[PackageId], participant: str | None, *, vetted: bool
    ) -> None:
        raise _no_vetting()


async def _lacks(host: Connection, request: updates.GetUpdateByIdRequest) -> bool:
    try:
        await host.transport.call(operations.GET_UPDATE_BY_ID, request)
    except LedgerError as error:
        return error.category == Category.NOT_FOUND
    return False


def _static_time_us(connection: Connection) -> int:
    return connection.call(operations.GET_TIME, node.GetTimeRequest()).current_time


def _no_vetting() -> Refused:
    return Refused(
        "a script cannot read or change a running node's vetting: use `privity topology`"
    )
