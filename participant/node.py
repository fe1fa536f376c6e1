"""A running participant: the core behind awaitable calls, for the Ledger API to serve."""

import asyncio
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Final

from privity.database import Database
from privity.engine.identifiers import PackageId, Party
from privity.engine.validation.dars import CheckedDar
from privity.engine.validation.upgrades import check_lineages
from privity.errors import LedgerError
from privity.participant.core import ParticipantCore
from privity.participant.gathering import Gathering
from privity.participant.history import History
from privity.participant.records import Completion, Origin, Submission
from privity.participant.refusals import InvalidRequest, OutcomeUnknown, Unavailable
from privity.participant.submitter import check_room
from privity.protocol import topology_requests
from privity.protocol.crypto import Randomness
from privity.protocol.envelope import EVERYONE, Batch, Envelope, Event
from privity.protocol.genesis import Genesis, fingerprint
from privity.protocol.keys import PrivateKeys
from privity.protocol.wire import Malformed
from privity.sequencer.embedded_log import wall_clock_us

# Refusals that may only mean that another node's news has not reached this one yet.
_MAY_BE_STALE: Final = frozenset(
    {
        "CONTRACT_NOT_FOUND",
        "CONTRACT_KEY_NOT_FOUND",
        "PACKAGE_NOT_VETTED_BY_RECIPIENTS",
        "UNKNOWN_INFORMEES",
        "UNKNOWN_SUBMITTERS",
    }
)
CATCH_UP_SECONDS: Final = 2.0
# Between the pages of a commitment's count, which so takes a small share of the time.
_COUNTING_PAUSE_S: Final = 0.02
# A count of every row can take minutes, so it gives way to trading.
_RECOUNTING_PAUSE_S: Final = 0.2


@dataclass
class StaticClock:
    """The ledger time of a network with static time. Participants in one process may share one."""

    time_us: int


class Participant:
    """It is also the `MemberCore` that a shell drives. Set `wake` and `is_ready` to the shell's."""

    def __init__(
        self,
        database: Database,
        genesis: Genesis,
        keys: PrivateKeys,
        randomness: Randomness = os.urandom,
        clock_us: Callable[[], int] = wall_clock_us,
    ) -> None:
        self._core = core = ParticipantCore(database, genesis, keys, randomness)
        self._keys = keys
        self._clock_us = clock_us
        self.wake: Callable[[], None] = lambda: None
        self.is_ready: Callable[[], bool] = lambda: True
        # Told when each submission began, and its outcome to come or its refusal.
        self.on_submission: Callable[[int, asyncio.Future[Completion] | LedgerError], None] = (
            lambda started_us, outcome: None
        )
        self._is_stopped = False
        self._end_at_last_page = core.ledger_end
        self.name = keys.node
        self.database = database
        self.history = History(database)
        self.topology = core.topology
        self.journal = core.journal
        self.library = core.library
        self.packages = core.library.packages
        self.engine = core.engine
        self.hosts = core.hosts
        self.synchronizer_id = core.topology.network_id
        self.static_time = genesis.parameters.static_time
        self.id = f"{keys.node}::{fingerprint(keys.root.public)}"
        self.static_clock = StaticClock(self._last_ledger_time_us() if self.static_time else 0)
        self._submissions: dict[bytes, asyncio.Future[Completion]] = {}
        self._gathering = Gathering(lambda: len(self._submissions))
        self._errands: dict[bytes, asyncio.Future[str | None]] = {}
        self._published = asyncio.Event()
        self._vetting = asyncio.Lock()

    @property
    def position_us(self) -> int:
        return self._core.position_us

    @property
    def stored_us(self) -> int:
        return self._core.stored_us

    @property
    def next_deadline_us(self) -> int | None:
        """Once it has any history, the node also waits for the end of each period."""
        deadline_us, period_end_us = (
            self._core.next_deadline_us,
            self._core.commitments.period_end_us,
        )
        if not self._core.ledger_end:
            return deadline_us
        return period_end_us if deadline_us is None else min(deadline_us, period_end_us)

    @property
    def open_requests(self) -> int:
        return max(len(self._submissions), self._core.open_requests)

    @property
    def in_flight(self) -> int:
        """The submissions that were accepted here and have no outcome yet."""
        return len(self._submissions) + self._gathering.waiting

    def resume(self) -> list[Batch]:
        return self._core.resume()

    def step(self, events: Sequence[Event]) -> list[Batch]:
        end = self._core.ledger_end
        batches = self._core.step(events)
        for message_id, completion in self._core.take_completions():
            if (submission := self._submissions.pop(message_id, None)) and not submission.done():
                submission.set_result(completion)
        for message_id, refusal in self._core.take_receipts():
            if (errand := self._errands.get(message_id)) and not errand.done():
                errand.set_result(refusal)
        if self._core.ledger_end != end:
            self._published.set()
            self._published.clear()
        if self._core.is_counting and not self._core.commitments.is_paused:
            self._pause_count()
        return batches

    def save(self) -> None:
        self._core.save()

    def stop(self) -> None:
        """No step will follow, so nobody must wait for one."""
        self._is_stopped = True
        futures: list[asyncio.Future[Any]] = [*self._submissions.values(), *self._errands.values()]
        for waiting in futures:
            if not waiting.done():
                waiting.set_exception(OutcomeUnknown("the participant has stopped"))
                # Its client may have left, and asyncio logs a failure that nobody has seen.
                waiting.exception()

    def _pause_count(self) -> None:
        commitments, end = self._core.commitments, self._core.ledger_end
        has_traded, self._end_at_last_page = end != self._end_at_last_page, end
        gives_way = has_traded and commitments.census.is_recounting
        commitments.is_paused = True
        pause_s = _RECOUNTING_PAUSE_S if gives_way else _COUNTING_PAUSE_S
        asyncio.get_running_loop().call_later(pause_s, self._count_on)

    def _count_on(self) -> None:
        self._core.commitments.is_paused = False
        self.wake()

    def ledger_time_us(self) -> int:
        return self.static_clock.time_us if self.static_time else self._clock_us()

    def set_time(self, time_us: int) -> None:
        if not self.static_time:
            raise InvalidRequest("time can be set only in a network with static time")
        self.static_clock.time_us = time_us

    async def wait_past(self, offset: int) -> None:
        while self._core.ledger_end <= offset:
            await self._published.wait()

    async def submit(self, submission: Submission) -> asyncio.Future[Completion]:
        """Raises if the submission is refused before it is sent. It then has no completion."""
        started_us = self._clock_us()
        try:
            outcome = await self._submit(submission)
        except LedgerError as refusal:
            self.on_submission(started_us, refusal)
            raise
        self.on_submission(started_us, outcome)
        return outcome

    def report_refusal(self, origin: Origin, refusal: LedgerError) -> None:
        """Give a refused submission a completion after all."""
        self._core.report_refusal(origin, refusal)
        self.wake()

    async def _submit(self, submission: Submission) -> asyncio.Future[Completion]:
        check_room(self.in_flight)
        await self._gathering.join()
        self._check_running()
        try:
            message_id = self._core.submit(submission, self._clock_us(), self.ledger_time_us())
        except LedgerError as error:
            if error.code not in _MAY_BE_STALE or not await self.catch_up():
                raise
            message_id = self._core.submit(submission, self._clock_us(), self.ledger_time_us())
        outcome = self._submissions[message_id] = asyncio.get_running_loop().create_future()
        self.wake()
        return outcome

    async def catch_up(self) -> bool:
        """Process all that was sequenced before this call. False if that takes too long."""
        try:
            await self._send((), CATCH_UP_SECONDS)
        except LedgerError:
            return False
        return True

    async def change_topology(self, payload: bytes) -> None:
        """Returns once the change has taken effect on this node."""
        patience_us = self.topology.parameters.confirmation_timeout_us
        await self._send((Envelope(EVERYONE, payload),), patience_us / 1e6)

    async def allocate_party(self, hint: str) -> Party:
        try:
            party = topology_requests.party_id(self.topology, self._member_name(), hint)
        except Malformed as fault:
            raise InvalidRequest(str(fault)) from None
        if self.topology.hosting(party) is not None:
            raise InvalidRequest(f"party {party} exists already")
        await self.change_topology(
            topology_requests.host_new_party(self.topology, self._keys, party)
        )
        return party

    async def agree_to_hosting(self, party: Party, confirmers: Sequence[str]) -> None:
        """The hosting changes once the party's deciders and all its new hosts have agreed."""
        await self.change_topology(
            topology_requests.propose_hosting(self.topology, self._keys, party, confirmers)
        )

    async def validate_dar(self, dar: bytes) -> PackageId:
        """Check a DAR as an upload would, and store nothing. Returns its main package."""
        return (await self._check(dar, vet=True)).main.id

    async def upload_dar(self, dar: bytes, vet: bool = True) -> PackageId:
        # One at a time, as each is checked against the versions that were vetted before it.
        async with self._vetting:
            checked = await self._check(dar, vet=vet)
            self.library.store(checked, self._clock_us())
            if vet:
                await self._vet([package.id for package in checked.packages], vetted=True)
        return checked.main.id

    async def vet_packages(self, package_ids: Sequence[PackageId], *, vetted: bool = True) -> None:
        """Vet stored packages with all that they depend on, or unvet exactly these."""
        async with self._vetting:
            if vetted:
                package_ids = self.library.with_dependencies(package_ids)
                known = self.library.vetted()
                await asyncio.to_thread(check_lineages, package_ids, known, self.packages)
            await self._vet(package_ids, vetted=vetted)

    async def _check(self, dar: bytes, *, vet: bool) -> CheckedDar:
        beside = self.library.vetted() if vet else []
        return await asyncio.to_thread(self.library.check, dar, beside)

    async def _vet(self, package_ids: Sequence[PackageId], *, vetted: bool) -> None:
        topology, name = self.topology, self._member_name()
        if any(topology.has_vetted(name, each) != vetted for each in package_ids):
            await self.change_topology(
                topology_requests.vet_packages(topology, self._keys, package_ids, vetted=vetted)
            )

    def _last_ledger_time_us(self) -> int:
        """Static time resumes there, or the contracts would be from the future."""
        pruned, end = self.history.pruned_offset(), self.history.ledger_end()
        if last := self.history.updates(pruned, end, 1, descending=True):
            return last[0].ledger_time_us
        return self.database.query("SELECT MAX(created_at_us) FROM contracts")[0][0] or 0

    def _check_running(self) -> None:
        if self._is_stopped:
            raise Unavailable("the participant is not running")

    def _member_name(self) -> str:
        if not self.topology.is_participant(self.name):
            raise Unavailable(f"{self.name} is not a member of the network")
        return self.name

    async def _send(self, envelopes: Sequence[Envelope], patience_seconds: float) -> None:
        self._check_running()
        message_id = self._core.send(envelopes, self._clock_us())
        receipt = self._errands[message_id] = asyncio.get_running_loop().create_future()
        self.wake()
        try:
            refusal = await asyncio.wait_for(receipt, patience_seconds)
        except TimeoutError:
            raise OutcomeUnknown("the sequencer has not answered in time") from None
        finally:
            del self._errands[message_id]
        if refusal is not None:
            raise InvalidRequest(refusal)
