"""Committed swaps a second, latency and CPU time, on a network of daemons."""

import asyncio
import statistics
import time
from collections.abc import Sequence
from typing import Any, Final

import psutil

from privity.bench.load import open_load
from privity.demo.market import Dars, addresses_of
from privity.sandbox.options import SandboxOptions
from privity.sandbox.processes import ProcessNetwork

_LONE_SWAPS: Final = 100


def measure_swaps(
    dars: Dars, kafka: Sequence[str], count: int, in_flight: int, postgres: str | None = None
) -> dict[str, Any]:
    with ProcessNetwork(SandboxOptions(participants=4, kafka=kafka, postgres=postgres)) as network:
        figures = measure_on(network, dars, count, in_flight)
    store = "postgres" if postgres else "sqlite"
    return {"log": "kafka" if kafka else "embedded", "store": store, "swaps": count, **figures}


def measure_on(network: ProcessNetwork, dars: Dars, count: int, in_flight: int) -> dict[str, Any]:
    return asyncio.run(_measure(network, dars, count, in_flight))


async def _measure(
    network: ProcessNetwork, dars: Dars, count: int, in_flight: int
) -> dict[str, Any]:
    async with open_load(addresses_of(network, "grpc"), dars) as load:
        swaps = await load.prepare(count)
        before, client_before = cpu_seconds(network), time.process_time()
        busy = await load.run(swaps, in_flight)
        client_seconds = time.process_time() - client_before
        await load.settle_down()
        cpu_ms = {
            node: (seconds - before[node]) / count * 1e3
            for node, seconds in cpu_seconds(network).items()
        }
        memory = memory_mb(network)
        alone = await load.run(await load.prepare(min(count, _LONE_SWAPS)), 1)
    return {
        "in_flight": in_flight,
        "swaps_per_s": round(busy.rate, 1),
        "median_latency_ms": percentile_ms(alone.latencies, 50),
        "p99_latency_ms": percentile_ms(alone.latencies, 99),
        "median_latency_under_load_ms": percentile_ms(busy.latencies, 50),
        "cpu_ms_per_swap": round(sum(cpu_ms.values()), 2),
        "cpu_ms_per_swap_by_node": {node: round(each, 2) for node, each in cpu_ms.items()},
        "client_cpu_ms_per_swap": round(client_seconds / count * 1e3, 2),
        "memory_mb_by_node": memory,
    }


def cpu_seconds(network: ProcessNetwork) -> dict[str, float]:
    return {node: sum(psutil.Process(network.pid(node)).cpu_times()[:2]) for node in network.nodes}


def memory_mb(network: ProcessNetwork) -> dict[str, int]:
    return {
        node: psutil.Process(network.pid(node)).memory_info().rss >> 20 for node in network.nodes
    }


def percentile_ms(seconds: Sequence[float], percent: int) -> float:
    if len(seconds) < 2:
        return round(sum(seconds) * 1e3, 1)
    return round(statistics.quantiles(seconds, n=100, method="inclusive")[percent - 1] * 1e3, 1)
