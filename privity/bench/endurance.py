"""Latency against load, up to overload; and whether a long run at full load declines."""

import asyncio
import time
from collections.abc import Sequence
from typing import Any, Final

from privity.bench.load import Load, Run, open_load
from privity.bench.swap import memory_mb, percentile_ms
from privity.demo.market import Dars, addresses_of
from privity.sandbox.options import SandboxOptions
from privity.sandbox.processes import ProcessNetwork

_IN_FLIGHT: Final = 128
_ROUND_SWAPS: Final = 2000
# Of the best rate.
_SHARES: Final = (0.1, 0.3, 0.5, 0.7, 0.9)
_OVERLOAD: Final = 2


def measure_load(dars: Dars, kafka: Sequence[str], seconds: int) -> dict[str, Any]:
    with ProcessNetwork(SandboxOptions(participants=4, kafka=kafka)) as network:
        return asyncio.run(_climb(network, dars, seconds))


async def _climb(network: ProcessNetwork, dars: Dars, seconds: int) -> dict[str, Any]:
    async with open_load(addresses_of(network, "grpc"), dars) as load:
        best = (await load.run(await load.prepare(_ROUND_SWAPS), _IN_FLIGHT)).rate
        steps = {}
        for share in _SHARES:
            rate = share * best
            run = await load.offer(await load.prepare(max(1, round(rate * seconds))), rate)
            steps[f"at_{share:.0%}"] = _step(rate, run)
        steps[f"at_{_OVERLOAD:.0%}"] = await _overload(load, round(_OVERLOAD * best * seconds))
    return {"best_swaps_per_s": round(best, 1), **steps}


async def _overload(load: Load, count: int) -> dict[str, float]:
    """The best rate is taken again just before and after, as a machine's speed wanders."""
    swaps, round_swaps = await load.prepare(count + _ROUND_SWAPS), _ROUND_SWAPS // 2
    before = await load.run(swaps[:round_swaps], _IN_FLIGHT)
    run = await load.offer(swaps[round_swaps:-round_swaps], _OVERLOAD * before.rate)
    after = await load.run(swaps[-round_swaps:], _IN_FLIGHT)
    share = 2 * run.rate / (before.rate + after.rate)
    return {**_step(_OVERLOAD * before.rate, run), "share_of_best": round(share, 2)}


def _step(offered_rate: float, run: Run) -> dict[str, float]:
    return {
        "offered_per_s": round(offered_rate, 1),
        "swaps_per_s": round(run.rate, 1),
        "median_latency_ms": percentile_ms(run.latencies, 50),
        "p99_latency_ms": percentile_ms(run.latencies, 99),
        "refused": len(run.refusal_latencies),
        "median_refusal_ms": percentile_ms(run.refusal_latencies, 50),
    }


def measure_soak(dars: Dars, kafka: Sequence[str], minutes: int) -> dict[str, Any]:
    with ProcessNetwork(SandboxOptions(participants=4, kafka=kafka)) as network:
        return asyncio.run(_soak(network, dars, minutes))


async def _soak(network: ProcessNetwork, dars: Dars, minutes: int) -> dict[str, Any]:
    """Rounds of issuing and settling follow each other. Only the settling is timed."""
    rates, memory = [], []
    async with open_load(addresses_of(network, "grpc"), dars) as load:
        end = time.monotonic() + 60 * minutes
        while time.monotonic() < end:
            rates.append(round((await load.run(await load.prepare(_ROUND_SWAPS), _IN_FLIGHT)).rate))
            memory.append(max(memory_mb(network).values()))
    return {"swaps_per_s_by_round": rates, "largest_memory_mb_by_round": memory}
