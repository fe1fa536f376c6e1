"""A script's ledger that is a whole network in this process, on the real protocol."""

import asyncio
from collections.abc import Awaitable, Coroutine, Iterable, Iterator, Mapping, Sequence
from contextlib import AsyncExitStack, contextmanager
from itertools import count
from typing import Any, Final, TypeVar

from privity.engine.identifiers import ContractId, Identifier, PackageId, Party
from privity.engine.transaction import Contract, Create, Node, walk
from privity.errors import LedgerError
from privity.participant.node import Participant
from privity.participant.records import Completion, Origin, Submission
from privity.protocol.envelope import NodeId
from privity.protocol.splitting import PackageNotVetted
from privity.sandbox.in_process import LocalNetwork, local_network
from privity.sandbox.options import SandboxOptions
from privity.script.errors import MissingContract, Refused, UnallocatedParties
from privity.script.ledger import Outcome, Request, events
from privity.script.memory import MemoryLedger
from privity.script.placement import Placement
from privity.script.rules import Rules
from privity.script.users import Users

_T = TypeVar("_T")
_USER: Final = "daml-script"
_EVERY_ROW: Final = 2**62
# The nodes run only while the script waits for them, and share one core with it.
_PATIENCE_US: Final = 240_000_000


@contextmanager
def open_network(
    dar: bytes, rules: Rules, placement: Placement, mirror: MemoryLedger
) -> Iterator["NetworkLedger"]:
    """At the end the network is audited, and anything but a clean result raises `AuditFailed`."""
    parameters = {
        "compat": rules.rollback,
        "static_time": True,
        "bare_party_ids": True,
        "confirmation_timeout_us": _PATIENCE_US,
    }
    options = SandboxOptions(
        participants=placement.node_count, parameters=parameters, keep_log=True
    )
    stack = AsyncExitStack()
    with asyncio.Runner() as loop:
        network = loop.run(stack.enter_async_context(local_network(options)))
        try:
            ledger = NetworkLedger(loop, network, rules, placement, mirror)
            ledger.upload(dar)
            yield ledger
            loop.run(network.audit()).check()
        finally:
            loop.run(stack.aclose())


class NetworkLedger:
    """Each call returns once every node has caught up with it.

    The nodes decide what commits, and answer the queries. `mirror` is told what they commit,
    so that it can explain a refusal in a way that no node may.
    """

    def __init__(
        self,
        loop: asyncio.Runner,
        network: LocalNetwork,
        rules: Rules,
        placement: Placement,
        mirror: MemoryLedger,
    ) -> None:
        self._loop = loop
        self._network = network
        self._nodes = list(network.participants.values())
        self._rules = rules
        self._placement = placement
        self._mirror = mirror
        self._hosts: dict[Party, list[Participant]] = {}
        self._unvetted: dict[NodeId, set[PackageId]] = {node.name: set() for node in self._nodes}
        self._creation_order: dict[ContractId, int] = {}
        self._command_numbers = count(1)

    def upload(self, dar: bytes) -> None:
        self._settle(node.upload_dar(dar) for node in self._nodes)

    def submit(self, requests: Sequence[Request]) -> Sequence[Outcome]:
        outcomes: list[Outcome] = []
        results = self._settle([self._submit(each, self._foreseen(each)) for each in requests])
        for request, result in zip(requests, results, strict=True):
            if not isinstance(result, LedgerError):
                self._record(result, request)
            outcomes.append(result if isinstance(result, LedgerError) else events(result))
        return outcomes

    def _foreseen(self, request: Request) -> LedgerError | None:
        try:
            self._mirror.interpret(request)
        except LedgerError as error:
            return error
        return None

    async def _submit(
        self, request: Request, foreseen: LedgerError | None
    ) -> Sequence[Node] | LedgerError:
        if isinstance(foreseen, MissingContract) and self._is_too_lenient_for(foreseen):
            return foreseen
        try:
            return await self._commit(request)
        except LedgerError as error:
            if foreseen and (foreseen.code == error.code or isinstance(foreseen, MissingContract)):
                return foreseen
            return error

    def _is_too_lenient_for(self, missing: MissingContract) -> bool:
        """No network setting both rolls back writes and hides witnessed contracts."""
        is_invisible = missing.absence is not None and missing.absence.kind == "NotVisible"
        hides_witnessed = not self._rules.uses_witnessed_contracts
        return is_invisible and hides_witnessed and self._rules.rollback == "paper"

    async def _commit(self, request: Request) -> Sequence[Node]:
        node = self._common_host(request)
        completion = await (await self._send(node, request, {node.name}))
        if completion.failure:
            raise completion.failure.error()
        (update,) = node.history.updates(completion.offset - 1, completion.offset, 1)
        return update.roots

    async def _send(
        self, node: Participant, request: Request, recipients: set[NodeId]
    ) -> asyncio.Future[Completion]:
        """With the highest versions that all recipients have vetted, as the Ledger API does."""
        versions = self._mirror.versions.without(self._unvetted_by(recipients))
        command_id = f"command-{next(self._command_numbers)}"
        submission = Submission(
            origin=Origin(_USER, command_id, command_id, request.act_as),
            commands=versions.resolve(request),
            read_as=request.read_as,
            disclosed_contracts=request.disclosed,
            preferred_packages={**versions.fallbacks(), **request.preferred_packages},
        )
        try:
            return await node.submit(submission)
        except PackageNotVetted as refusal:
            if refusal.node in recipients:
                raise
            try:
                return await self._send(node, request, recipients | {refusal.node})
            except LedgerError:
                raise refusal from None

    def _unvetted_by(self, nodes: Iterable[NodeId]) -> set[PackageId]:
        return set().union(*(self._unvetted[node] for node in nodes))

    def _common_host(self, request: Request) -> Participant:
        if unknown := request.readers.difference(self._hosts):
            raise UnallocatedParties(unknown)
        for node in self._hosts[request.act_as[0]]:
            if all(node in self._hosts[party] for party in request.readers):
                return node
        raise Refused(
            "no participant hosts all of the submitting parties, since the script did not make"
            " this submission when it was rehearsed in memory"
        )

    def _record(self, roots: Sequence[Node], request: Request) -> None:
        self._mirror.contracts.commit(roots, request.origin)
        for action, _ in walk(roots):
            if isinstance(action, Create):
                self._creation_order[action.contract.id] = len(self._creation_order)

    def _held(self, parties: frozenset[Party]) -> list[Contract]:
        found = {}
        for party in parties.intersection(self._hosts):
            history = self._hosts[party][0].history
            for stored in history.active_contracts(history.ledger_end(), [party], None, _EVERY_ROW):
                found[stored.contract.id] = stored.contract
        return [found[id_] for id_ in sorted(found, key=self._creation_order.__getitem__)]

    def active_contracts(
        self, parties: frozenset[Party], template_id: Identifier
    ) -> Sequence[Contract]:
        return self._mirror.of_template(self._held(parties), template_id)

    def active_contract(
        self, parties: frozenset[Party], contract_id: ContractId
    ) -> Contract | None:
        for party in parties.intersection(self._hosts):
            stored = self._hosts[party][0].history.contract(contract_id)
            if stored and stored.archived_offset is None and party in stored.contract.stakeholders:
                return stored.contract
        return None

    def interface_views(
        self, parties: frozenset[Party], interface_id: Identifier, only: ContractId | None
    ) -> Mapping[ContractId, bytes | None]:
        if only is None:
            return self._mirror.views(self._held(parties), interface_id)
        contract = self.active_contract(parties, only)
        return self._mirror.views([contract] if contract else [], interface_id)

    def allocate_party(self, hint: str, participants: Sequence[str]) -> Party:
        if hint in self._hosts:
            raise Refused(f"party {hint} exists already")
        hosts = [self._nodes[index] for index in self._placement.hosts(hint, participants)]
        (party,) = self._settle([hosts[0].allocate_party(hint)])
        if len(hosts) > 1:
            names = [host.name for host in hosts]
            self._settle(host.agree_to_hosting(party, names) for host in hosts)
        self._hosts[party] = hosts
        return self._mirror.allocate_party(party, ())

    def known_parties(self, participant: str | None) -> Mapping[Party, bool]:
        nodes = self._named(participant)
        return {party: any(map(hosts.__contains__, nodes)) for party, hosts in self._hosts.items()}

    def users(self, participant: str | None) -> Users:
        """Users take no part in the protocol."""
        return self._mirror.users(participant)

    def time_us(self) -> int:
        return self._mirror.time_us()

    def set_time(self, time_us: int) -> None:
        self._mirror.set_time(time_us)
        for node in self._nodes:
            node.set_time(time_us)

    def known_packages(self, *, vetted_only: bool) -> Mapping[PackageId, tuple[str, str]]:
        return self._mirror.known_packages(vetted_only=vetted_only)

    def vet(
        self, package_ids: Sequence[PackageId], participant: str | None, *, vetted: bool
    ) -> None:
        nodes = self._named(participant)
        self._settle(node.vet_packages(package_ids, vetted=vetted) for node in nodes)
        for node in nodes:
            self._unvetted[node.name] = set(node.packages).difference(node.library.vetted())
        self._mirror.versions.unvetted = self._unvetted_by(self._unvetted)

    def _named(self, participant: str | None) -> Sequence[Participant]:
        """To a script that names none, all the nodes together are its participant."""
        if participant is None:
            return self._nodes
        return [self._nodes[self._placement.node_named(participant)]]

    def _settle(self, work: Iterable[Coroutine[Any, Any, _T]]) -> list[_T]:
        async def finish() -> list[_T]:
            results = await asyncio.gather(*work)
            for node in self._nodes:
                while not await node.catch_up():
                    pass
            return results

        return self._loop.run(self._unless_a_node_fails(finish()))

    async def _unless_a_node_fails(self, work: Awaitable[_T]) -> _T:
        task, watch = asyncio.ensure_future(work), asyncio.ensure_future(self._network.watch())
        await asyncio.wait((task, watch), return_when=asyncio.FIRST_COMPLETED)
        if watch.done():
            task.cancel()
            watch.result()
        watch.cancel()
        return await task
