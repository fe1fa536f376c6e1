"""Whether a swap's cost grows with the active contracts, or with idle participants."""

import asyncio
import os
import time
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
_CONTRACTS_PER_COMMIT: Final = 50_000
_KEPT: Final = ("swaps_per_s", "median_latency_ms", "cpu_ms_per_swap")


def measure_scale(dars: Dars, contracts: int) -> dict[str, Any]:
    with ProcessNetwork(SandboxOptions(participants=4)) as network:
        parties = asyncio.run(_parties(network, dars))
        few = _with_more_contracts(network, dars, parties, _FEW_CONTRACTS)
        many = _with_more_contracts(network, dars, parties, contracts - _FEW_CONTRACTS)
    with ProcessNetwork(SandboxOptions(participants=4 + _IDLE_PARTICIPANTS)) as network:
        crowded = _swaps(network, dars)
    return {
        f"with_{_FEW_CONTRACTS}_contracts_on_each_node": few,
        f"with_{contracts}_contracts_on_each_node": many,
        f"with_{_IDLE_PARTICIPANTS}_idle_participants": crowded,
        "views_in_one_transaction": cost_by_views(dars),
    }


async def _parties(network: ProcessNetwork, dars: Dars) -> dict[str, Party]:
    async with open_load(addresses_of(network, "grpc"), dars) as load:
        return {actor.node: actor.party for actor in load.actors}


def _with_more_contracts(
    network: ProcessNetwork, dars: Dars, parties: dict[str, Party], count: int
) -> dict[str, Any]:
    (basic,) = (package for package in check_dar(dars.basic).packages if package.name == "Basic")
    restarts = []
    for node, party in parties.items():
        network.stop(node)
        store = Node(network.directory / node, ParticipantSettings)
        _fill(store, Identifier(basic.id, "Basic", "SimpleIou"), party, count)
        started = time.perf_counter()
        network.start(node)
        restarts.append(time.perf_counter() - started)
    return {**_swaps(network, dars), "restart_s": round(max(restarts), 2)}


def _swaps(network: ProcessNetwork, dars: Dars) -> dict[str, Any]:
    figures = measure_on(network, dars, _SWAPS, _IN_FLIGHT)
    memory_mb = max(figures["memory_mb_by_node"].values())
    return {**{name: figures[name] for name in _KEPT}, "memory_mb": memory_mb}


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
