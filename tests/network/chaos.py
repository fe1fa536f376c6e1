"""Kills the processes of a replicated network under load, and checks the books afterwards.

python -m tests.network.chaos --kills 100 --transfers 20000
"""

import argparse
import asyncio
import random
import tempfile
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import AsyncExitStack, closing
from pathlib import Path

from aiokafka.admin import AIOKafkaAdminClient

from privity.audit import audit_folder
from privity.client import AsyncClient
from privity.config.node import Node, node_database
from privity.config.settings import MemberSettings, SequencerSettings
from privity.sandbox.options import SandboxOptions
from privity.sandbox.processes import ProcessNetwork
from privity.sequencer.journal import read_alarms
from privity.sequencer.tasks import run_together
from tests.network.coins import Holder, Ring, build_dar
from tests.servers.kafka import KafkaCluster

DAEMONS = ("sequencer", "sequencer2", "mediator", "mediator2", "p1", "p2", "p3", "p4")
# The last two kill all replicas of a node at once.
TARGETS = (
    *DAEMONS,
    "broker",
    "leader",
    "all brokers",
    "sequencer sequencer2",
    "mediator mediator2",
)
TIMEOUT_US = 8_000_000
STALL_S = 180


class Chaos:
    def __init__(self, cluster: KafkaCluster, network: ProcessNetwork, ring: Ring, seed: int):
        self.cluster, self.network, self.ring = cluster, network, ring
        self.chance = random.Random(seed)
        self.kills: Counter[str] = Counter()

    async def strike_all(self, targets: Sequence[str], transfers_between: int) -> None:
        for target in targets:
            await self._progress(transfers_between)
            await self._strike(target)
            self.kills[target] += 1
            print(f"killed {target} after {len(self.ring.acknowledged)} transfers", flush=True)
        await self._progress(transfers_between)
        self.ring.stopping = True

    async def _progress(self, transfers: int) -> None:
        target = len(self.ring.acknowledged) + transfers
        while len(self.ring.acknowledged) < target:
            await asyncio.wait_for(self.ring.progress(1), STALL_S)
            for name in self.network.exited():
                raise self.network.failure(name)

    async def _strike(self, target: str) -> None:
        if target.split()[0] in DAEMONS:
            for name in target.split():
                self.network.kill(name)
            restart, victims = self.network.start, target.split()
        else:
            victims = await self._brokers(target)
            self.cluster.kill(*victims)
            restart = self.cluster.start
        if target in ("sequencer", "sequencer2", "mediator", "mediator2", "broker", "leader"):
            # These have replicas, so the ledger must go on without them.
            await self._progress(2 * len(self.ring.amounts))
        await asyncio.sleep(self.chance.random() / 2)
        # A start takes most of the run's processor time, so the load thins out meanwhile.
        self.ring.hurry.clear()
        await asyncio.to_thread(restart, *victims)
        if restart == self.cluster.start:
            await self._partition()
        self.ring.hurry.set()

    async def _brokers(self, target: str) -> list[int]:
        leader = (await self._partition())["leader"]
        followers = [broker for broker in range(3) if broker != leader]
        return {"leader": [leader], "broker": [self.chance.choice(followers)]}.get(
            target, [0, 1, 2]
        )

    async def _partition(self) -> dict:
        """Waits until all three replicas are in sync."""
        topic = Node(self.network.directory / "sequencer", SequencerSettings).settings.kafka.topic
        async with asyncio.timeout(STALL_S):
            while True:
                admin = AIOKafkaAdminClient(bootstrap_servers=self.cluster.addresses)
                await admin.start()
                [description] = await admin.describe_topics([topic])
                await admin.close()
                for partition in description["partitions"]:
                    if len(partition["isr"]) == 3:
                        return partition
                await asyncio.sleep(0.5)


async def _run(cluster, network, targets, transfers, coins, seed) -> str:
    async with AsyncExitStack() as stack:
        holders = []
        for name, ports in network.ports.items():
            client = await stack.enter_async_context(AsyncClient(f"http://127.0.0.1:{ports.http}"))
            holders.append(Holder(client, await client.allocate_party(f"of-{name}")))
        ring = Ring(holders[0], holders[1:], coins)
        ring.pause_s = coins / 8
        ring.hurry.set()
        await ring.issue()
        chaos, started = Chaos(cluster, network, ring, seed), time.monotonic()
        circulating = asyncio.create_task(ring.circulate())
        between = -(-transfers // (len(targets) + 1))
        await run_together(chaos.strike_all(targets, between), asyncio.wait([circulating]))
        await circulating
        await ring.check_books()
    assert not network.exited()
    for name in DAEMONS[2:]:
        node = Node(network.directory / name, MemberSettings)
        with closing(node_database(node, read_only=True)) as database:
            assert [alarm.causes for alarm in read_alarms(database)] == [], name
    return (
        f"{chaos.kills.total()} kills and {len(ring.acknowledged)} acknowledged transfers in"
        f" {time.monotonic() - started:.0f} s: the books agree.\n"
        f"kills: {dict(chaos.kills)}\nrefusals: {dict(ring.refusals)}"
    )


def run_chaos(
    folder: Path, dar: Path, targets: Sequence[str], transfers: int, coins: int, seed: int = 1
) -> str:
    with KafkaCluster(folder / "kafka", brokers=3) as cluster:
        options = SandboxOptions(
            participants=4,
            sequencers=2,
            mediators=2,
            directory=folder / "network",
            kafka=cluster.addresses,
            dars=[dar],
            parameters={"confirmation_timeout_us": TIMEOUT_US, "decision_timeout_us": TIMEOUT_US},
        )
        with ProcessNetwork(options) as network:
            summary = asyncio.run(_run(cluster, network, targets, transfers, coins, seed))
        audit_folder(network.directory).check()
    return summary


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--transfers", type=int, default=20_000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--dir", type=Path, help="keep the network and its logs in this new folder")
    arguments = parser.parse_args()
    targets = [TARGETS[turn % len(TARGETS)] for turn in range(arguments.kills)]
    random.Random(arguments.seed).shuffle(targets)
    with tempfile.TemporaryDirectory() as temporary:
        folder = arguments.dir or Path(temporary)
        print(
            run_chaos(folder, build_dar(folder), targets, arguments.transfers, 48, arguments.seed)
        )


if __name__ == "__main__":
    main()
