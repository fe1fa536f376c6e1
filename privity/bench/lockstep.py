"""The cores of a network, stepped in turn in one process, so that each phase can be timed."""

import os
import time
import uuid
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from privity.database import SqliteDatabase
from privity.engine.commands import Command
from privity.engine.identifiers import Party
from privity.engine.transaction import Contract, Create, walk
from privity.engine.validation.dars import CheckedDar
from privity.mediator.core import MediatorCore
from privity.participant.core import ParticipantCore
from privity.participant.history import History
from privity.participant.records import Origin, Submission
from privity.protocol import topology_requests
from privity.protocol.crypto import KEY_BYTES
from privity.protocol.envelope import EVERYONE, Batch, Envelope, Event, NodeId
from privity.protocol.genesis import MEDIATOR
from privity.protocol.keys import found_network
from privity.protocol.wire import decode
from privity.sequencer.core import SequencerCore
from privity.sequencer.delivery import EventGroup
from privity.sequencer.embedded_log import wall_clock_us
from privity.sequencer.log import Record
from privity.sequencer.submission import pack, sign


class Lockstep:
    """Stores are in memory, and there is no API, socket or signature on a delivery."""

    def __init__(self, participants: int, dar: CheckedDar) -> None:
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self._genesis, self._keys = genesis, keys = found_network(participants, os.urandom)
        self._sequencer = SequencerCore(SqliteDatabase(None), genesis, os.urandom(KEY_BYTES))
        self._mediator = MediatorCore(SqliteDatabase(None), genesis, keys[MEDIATOR], os.urandom)
        self._databases = {
            node: SqliteDatabase(None) for node in self._mediator.topology.participants()
        }
        self.cores = {
            node: ParticipantCore(database, genesis, keys[node], os.urandom)
            for node, database in self._databases.items()
        }
        self.parties: dict[NodeId, Party] = {}
        for node, core in self.cores.items():
            core.library.store(dar, 0)
            party = self.parties[node] = topology_requests.party_id(core.topology, node, node)
            package_ids = [package.id for package in dar.packages]
            for change in (
                topology_requests.host_new_party(core.topology, keys[node], party),
                topology_requests.vet_packages(core.topology, keys[node], package_ids),
            ):
                core.send([Envelope(EVERYONE, change)], wall_clock_us())
            self._settle({node: core.step([])})

    def commit(self, node: NodeId, transactions: Sequence[Sequence[Command]]) -> list[int]:
        """Submit them together as the node's party, and return their offsets."""
        core, now_us = self.cores[node], wall_clock_us()
        with self._timing("interpret and split"):
            for commands in transactions:
                origin = Origin("bench", uuid.uuid4().hex, "", (self.parties[node],))
                core.submit(Submission(origin=origin, commands=commands), now_us, now_us)
        with self._timing("sign and encrypt"):
            batches = core.step([])
        self._settle({node: batches})
        offsets = []
        for _, completion in core.take_completions():
            if completion.failure is not None:
                raise completion.failure.error()
            offsets.append(completion.offset)
        return offsets

    def created(self, node: NodeId, commands: Sequence[Command]) -> list[Contract]:
        (offset,) = self.commit(node, [commands])
        (update,) = History(self._databases[node]).updates(offset - 1, offset, 1)
        return [action.contract for action, _ in walk(update.roots) if isinstance(action, Create)]

    def _settle(self, outgoing: Mapping[NodeId, Sequence[Batch]]) -> None:
        phase = "validate and vote"
        while any(outgoing.values()):
            with self._timing("sequence"):
                events = self._sequence(outgoing)
            outgoing = {}
            with self._timing("mediate"):
                outgoing[MEDIATOR] = self._mediator.step(events.get(MEDIATOR, []))
            with self._timing(phase):
                for node, core in self.cores.items():
                    outgoing[node] = core.step(events.get(node, []))
            phase = "commit and publish"

    def _sequence(self, outgoing: Mapping[NodeId, Sequence[Batch]]) -> dict[NodeId, list[Event]]:
        submissions = [
            (node, sign(body, self._genesis.network_id, self._keys[node]))
            for node, batches in outgoing.items()
            if batches
            for body in pack(batches, self._genesis.parameters)
        ]
        data = self._sequencer.seal(submissions, os.urandom)
        record = Record(self._sequencer.position.next_offset, wall_clock_us(), data)
        events: dict[NodeId, list[Event]] = {}
        for group in self._sequencer.process([record]):
            events.setdefault(group.node, []).extend(decode(group.data, EventGroup).events)
        self._sequencer.save()
        return events

    @contextmanager
    def _timing(self, phase: str) -> Iterator[None]:
        started = time.process_time()
        yield
        self.seconds[phase] += time.process_time() - started
