"""A simulated participant, with what its clients have asked and have been told."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property

from privity.engine.commands import Command
from privity.engine.identifiers import Party
from privity.engine.transaction import Contract
from privity.errors import LedgerError
from privity.participant.core import ParticipantCore
from privity.participant.history import History
from privity.participant.records import Completion, Origin, Submission, Update
from privity.protocol.envelope import EVERYONE, Envelope
from privity.protocol.keys import PrivateKeys
from privity.simulator.coins import compiled_coins
from privity.simulator.member import Member
from privity.simulator.world import SECOND_US, Fault


class Clients:
    """A submission's id is also its workflow id, which every informee gets to see."""

    def __init__(self) -> None:
        self.queued: list[str] = []
        self.stored: list[str] = []
        self.answers: list[Completion] = []
        # A restored node has no completion for these. Their outcome must stand all the same.
        self.answers_before_restore: list[Completion] = []
        # As read from the node's streams, up to `offset`.
        self.offset = 0
        self.updates: list[Update] = []
        self.completions: list[Completion] = []

    def copy(self) -> "Clients":
        other = Clients()
        vars(other).update({name: copy(value) for name, value in vars(self).items()})
        return other


class ParticipantMember(Member[ParticipantCore]):
    # Takes over once the topology has accepted it.
    next_keys: PrivateKeys | None = None

    @cached_property
    def clients(self) -> Clients:
        return Clients()

    @property
    def history(self) -> History:
        return History(self.disk)

    def submit(
        self,
        party: Party,
        commands: Sequence[Command],
        disclosed: Sequence[Contract] = (),
        command_id: str = "",
    ) -> str | None:
        """The submission's id, unless it is refused at once."""
        world = self.world
        name = f"{self.node}-{world.random.getrandbits(32):08x}"
        origin = Origin("user", command_id or world.random.randbytes(8).hex(), name, (party,))
        submission = Submission(
            origin=origin, commands=commands, workflow_id=name, disclosed_contracts=disclosed
        )
        now_us = world.now_us
        if world.strikes(Fault.CLOCK_SKEW):
            most_us = world.random.choice((100, 100, 1000)) * SECOND_US
            now_us += world.random.randrange(-most_us, most_us)
        try:
            self.core.submit(submission, now_us, now_us)
        except LedgerError:
            world.counts["refused before it was sent"] += 1
            return None
        self.clients.queued.append(name)
        self.wake()
        return name

    def change_topology(self, payload: bytes) -> None:
        self.core.send((Envelope(EVERYONE, payload),), self.world.now_us)
        self.wake()

    def active_contracts(self, party: Party | None = None) -> list[Contract]:
        parties = None if party is None else [party]
        found = self.history.active_contracts(2**62, parties, None, 10_000)
        return [stored.contract for stored in found]

    def read_streams(self) -> Clients:
        clients, history = self.clients, self.history
        end = history.ledger_end()
        clients.updates += history.updates(clients.offset, end, 10_000)
        clients.completions += history.completions(clients.offset, None, None, 10_000)
        clients.offset = end
        return clients

    def restore(self, image: bytes, clients: Clients) -> None:
        """From a backup, with its clients' records as they were at that time."""
        self.stop()
        clients.answers_before_restore = self.clients.answers_before_restore + self.clients.answers
        self.clients = clients
        self.clients.queued.clear()
        self.disk.load(image)
        self.start()

    def stop(self) -> None:
        super().stop()
        self.clients.queued.clear()

    def _build(self) -> ParticipantCore:
        randomness, engine = self.world.random.randbytes, compiled_coins().engine
        return ParticipantCore(self.disk, self.genesis, self.keys, randomness, engine)

    def _stepped(self) -> None:
        self.clients.stored += self.clients.queued
        self.clients.queued.clear()
        if self.core.is_counting:
            self.wake()
        accepted = self.core.topology.signing_keys(self.node)
        if self.next_keys and self.next_keys.signing.public in accepted:
            self.keys.signing, self.next_keys = self.next_keys.signing, None

    def _answer(self) -> None:
        self.clients.answers += [completion for _, completion in self.core.take_completions()]
        self.core.take_receipts()
