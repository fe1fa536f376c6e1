"""Whether a swap's cost grows with the active contracts, or with idle participants.

Two networks take turns, so that a machine whose speed wanders slows both alike.
"""

import asyncio
import os
import statistics
import time
from collections.abc import Sequence
from contextlib import closing
from typing import Any, Final

from privity.bench.load import open_load
from privity.bench.phases import cost_by_views
from privity.bench.swap import measure_on
from privity.config.node import Node, node_database
from privity.config.settings import ParticipantSettings
from privity.demo.market import Dars, addresses_of
from privity.engine import values
from privity.engine.contract_ids import new_contract
from privity.engine.identifiers import Identifier, Party
from privity.engine.transaction import Create
from privity.engine.validation.dars import check_dar
from privity.participant.library import Library
from privity.participant.store.contracts import ContractStore
from privity.participant.store.offsets import Offsets
from privity.participant.store.readable import Readable
from privity.protocol.topology import Topology
from privity.sandbox.options import SandboxOptions
from privity.sandbox.processes import ProcessNetwork

_FEW_CONTRACTS: Final = 1000
_IDLE_PARTICIPANTS: Final = 16
_SWAPS: Final = 1000
_IN_FLIGHT: Final = 128
_ROUNDS: Final = 5
# Shorter than by default, so that the full count after a restart begins soon.
_COMMITMENT_INTERVAL_US: Final = 10_000_000
_CONTRACTS_PER_COMMIT: Final = 50_000
_KEPT: Final = ("swaps_per_s", "median_latency_ms", "cpu_ms_per_swap")


def measure_scale(dars: Dars, contracts: int) -> dict[str, Any]:
    with _network(4) as small, _network(4) as large:
        small_restart_s = _restart_with(small, dars, _FEW_CONTRACTS)
        large_restart_s = _restart_with(large, dars, contracts)
        counted, started = _counted_offsets(large), time.perf_counter()
        recounting = _swaps(large, dars)
        while not all(map(int.__gt__, _counted_offsets(large), counted)):
            time.sleep(0.2)
        recount_s = time.perf_counter() - started
        few, many = _in_turns(small, large, dars)
    with _network(4) as alone, _network(4 + _IDLE_PARTICIPANTS) as among_idle:
        _, crowded = _in_turns(alone, among_idle, dars)
    return {
        f"with_{_FEW_CONTRACTS}_contracts_on_each_node": {**few, "restart_s": small_restart_s},
        f"with_{contracts}_contracts_on_each_node": {**many, "restart_s": large_restart_s},
        "while_those_are_counted_after_the_restart": {**recounting, "for_s": round(recount_s)},
        f"with_{_IDLE_PARTICIPANTS}_idle_participants": crowded,
        "views_in_one_transaction": cost_by_views(dars),
    }


def _network(participants: int) -> ProcessNetwork:
    parameters = {"commitment_interval_us": _COMMITMENT_INTERVAL_US}
    return ProcessNetwork(SandboxOptions(participants=participants, parameters=parameters))


def _in_turns(
    base: ProcessNetwork, other: ProcessNetwork, dars: Dars
) -> tuple[dict[str, float], dict[str, float]]:
    """The medians of each. The other's include its ratio to the base, taken turn by turn."""
    bases, others = [], []
    for _ in range(_ROUNDS):
        bases.append(_swaps(base, dars))
        figures = _swaps(other, dars)
        ratios = {f"{name}_ratio": figures[name] / bases[-1][name] for name in _KEPT}
        others.append(figures | ratios)
    return _medians(bases), _medians(others)


def _medians(rounds: Sequence[dict[str, float]]) -> dict[str, float]:
    return {name: round(statistics.median(each[name] for each in rounds), 2) for name in rounds[0]}


def _swaps(network: ProcessNetwork, dars: Dars) -> dict[str, float]:
    figures = measure_on(network, dars, _SWAPS, _IN_FLIGHT)
    return {
        **{name: figures[name] for name in _KEPT},
        "memory_mb": max(figures["memory_mb_by_node"].values()),
    }


def _counted_offsets(network: ProcessNetwork) -> list[int]:
    offsets = []
    for name in network.ports:
        node = Node(network.directory / name, ParticipantSettings)
        with closing(node_database(node, read_only=True)) as database:
            offsets.append(database.query("SELECT counted_offset FROM horizons")[0][0])
    return offsets


async def _parties(network: ProcessNetwork, dars: Dars) -> dict[str, Party]:
    async with open_load(addresses_of(network, "grpc"), dars) as load:
        return {actor.node: actor.party for actor in load.actors}


def _restart_with(network: ProcessNetwork, dars: Dars, contracts: int) -> float:
    """Give each participant that many contracts. Returns the seconds of the slowest restart."""
    (basic,) = (package for package in check_dar(dars.basic).packages if package.name == "Basic")
    parties = asyncio.run(_parties(network, dars))
    for node, party in parties.items():
        network.stop(node)
        store = Node(network.directory / node, ParticipantSettings)
        _fill(store, Identifier(basic.id, "Basic", "SimpleIou"), party, contracts)
    restarts = []
    for node in parties:
        started = time.perf_counter()
        network.start(node)
        restarts.append(time.perf_counter() - started)
    return round(max(restarts), 2)


def _fill(
    node: Node[ParticipantSettings], template_id: Identifier, party: Party, count: int
) -> None:
    """Write contracts that concern no other node straight into the store, which is quicker."""
    own, cash = [values.PARTY, party], [values.RECORD, "USD", [values.NUMERIC, "1.0000000000"]]
    argument = values.encode([values.RECORD, own, own, cash])
    with closing(node_database(node)) as database:
        readable = Readable(Library(database, Topology(node.genesis), node.name).packages)
        contracts, offsets = ContractStore(database, party.__eq__, readable), Offsets(database)
        for done in range(0, count, _CONTRACTS_PER_COMMIT):
            seeds = [os.urandom(32) for _ in range(min(_CONTRACTS_PER_COMMIT, count - done))]
            creates = [
                Create(
                    seed, new_contract(seed, template_id, "Basic", argument, (party,), (), None, 0)
                )
                for seed in seeds
            ]
            with database.transaction():
                contracts.apply(offsets.take(), 0, "", creates)
                offsets.save()
        # They have no updates, which would otherwise tell a commitment how far to count.
        database.execute("UPDATE horizons SET counted_offset = ?", (offsets.end,))
