"""What one sequencer costs as the network and its history grow: processor time, with no sockets.

python benchmarks/sequencer.py
"""

import asyncio
import os
import random
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from privity.bench.yardstick import yardstick_us
from privity.database import SqliteDatabase
from privity.protocol.envelope import EVERYONE, Batch, Envelope
from privity.protocol.genesis import MEDIATOR, SEQUENCER
from privity.protocol.keys import found_network
from privity.protocol.topology_requests import vet_packages
from privity.sequencer import submission
from privity.sequencer.core import SequencerCore
from privity.sequencer.delivery import sign_delivery
from privity.sequencer.embedded_log import LOG_PRAGMAS, EmbeddedLog
from privity.sequencer.store import STORE_PRAGMAS

SWAPS_PER_SECOND = 420
Traffic = dict[str, list[Batch]]


class Bench:
    """Does what `Sequencer` does for each record, on a clock that runs at the target rate."""

    def __init__(self, folder: Path, participants: int) -> None:
        self.folder, self.now_us, self.spent_s = folder, 1, 0.0
        self.genesis, self.keys = found_network(participants, os.urandom)
        self.log_key, self.chance = os.urandom(32), random.Random(1)
        log = SqliteDatabase(folder / "log.db", pragmas=LOG_PRAGMAS)
        self.log = EmbeddedLog(log, lambda: self.now_us)
        self.core = self.open_core()
        self.nodes = self.core.topology.participants()

    def open_core(self) -> SequencerCore:
        database = SqliteDatabase(self.folder / "sequencer.db", pragmas=STORE_PRAGMAS)
        return SequencerCore(database, self.genesis, self.log_key)

    def batch(self, envelopes: Sequence[Envelope]) -> Batch:
        return Batch(os.urandom(16), self.now_us + 20_000_000, tuple(envelopes))

    async def swaps(self, count: int) -> None:
        """Three records, with envelopes shaped like those of a swap among four nodes."""
        requests: Traffic = {}
        involved: set[str] = set()
        for _ in range(count):
            nodes = sorted(self.chance.sample(self.nodes, 4))
            involved.update(nodes)
            envelopes = [Envelope(((MEDIATOR, node),), bytes(39)) for node in nodes]
            envelopes.append(Envelope(((MEDIATOR,),), bytes(1158)))
            envelopes += [Envelope((tuple(nodes[2:]), (node,)), bytes(2230)) for node in nodes]
            requests.setdefault(nodes[3], []).append(self.batch(envelopes))
        await self.record(requests)
        await self.record(
            {n: [self.batch([Envelope(((MEDIATOR,),), bytes(1100))])] for n in involved}
        )
        await self.record(
            {MEDIATOR: [self.batch([Envelope(((n,),), bytes(1100)) for n in involved])]}
        )
        self.now_us += count * 1_000_000 // SWAPS_PER_SECOND

    async def record(self, traffic: Traffic) -> None:
        core, network_id = self.core, self.core.topology.network_id
        submissions = [
            (node, submission.sign(body, network_id, self.keys[node]))
            for node, batches in traffic.items()
            for body in submission.pack(batches, self.genesis.parameters)
        ]
        started_s = time.process_time()
        for node, data in submissions:
            submission.is_signed(data, network_id, node, core.topology.signing_keys(node))
        await self.log.append(core.seal(submissions, os.urandom))
        for group in core.process(await self.log.read(core.position.next_offset)):
            sign_delivery(group.data, network_id, group.node, self.keys[SEQUENCER].signing)
        if core.should_save:
            core.save()
        self.spent_s += time.process_time() - started_s


async def measure(participants: int, together: int, swaps: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), participants)
        await bench.log.open(create=True)
        for _ in range(swaps // together):
            await bench.swaps(together)
        swap_ms, bench.spent_s = bench.spent_s / swaps * 1e3, 0.0
        bench.core.save()
        payload = vet_packages(bench.core.topology, bench.keys["p1"], ["package"])
        await bench.record({"p1": [bench.batch([Envelope(EVERYONE, payload)])]})
        started_s = time.process_time()
        bench.open_core()
        restart_ms = (time.process_time() - started_s) * 1e3
        stored = sum(path.stat().st_size for path in Path(folder).glob("*.db"))
        print(
            f"{participants} participants, {swaps} swaps, {together} at once:"
            f" {swap_ms:.2f} ms and {stored / swaps / 1000:.0f} kB a swap,"
            f" {bench.spent_s * 1e3:.1f} ms a topology change, {restart_ms:.0f} ms to restart"
            f" (one signature check: {yardstick_us():.0f} µs)"
        )


if __name__ == "__main__":
    for case in ((4, 1, 1000), (4, 16, 10_000), (4, 16, 40_000), (1000, 16, 4000)):
        asyncio.run(measure(*case))
