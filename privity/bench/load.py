"""Swaps as a load: their inputs are made first, so that only settlements are timed."""

import asyncio
import time
import uuid
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Final, TypeAlias

from privity.client import LedgerError
from privity.client.commands import encode
from privity.client.transport import Transport, open_transport
from privity.demo.market import HOSTS, Actor, Dars, connect, issue, propose, settlement
from privity.errors import Category
from privity.participant.api.schema import operations
from privity.participant.api.schema.commands import Commands, SubmitAndWaitRequest

Swap: TypeAlias = SubmitAndWaitRequest

_GROUP: Final = 50
_TIMEOUT_SECONDS: Final = 120.0
# The load shares the processor with the network, and each of its wake-ups costs some.
_SHORTEST_PAUSE_S: Final = 0.02


@dataclass
class Run:
    rate: float = 0.0
    latencies: list[float] = field(default_factory=list)
    refusal_latencies: list[float] = field(default_factory=list)


class Load:
    def __init__(self, actors: Sequence[Actor], responder: Transport) -> None:
        self.actors = actors
        self._responder = responder

    async def prepare(self, count: int) -> list[Swap]:
        a, b, c, d = self.actors
        swaps: list[Swap] = []
        while size := min(_GROUP, count - len(swaps)):
            dollars, francs = await asyncio.gather(
                issue(b, a, {"currency": "USD", "amount": Decimal(100)}, size),
                issue(d, c, {"currency": "CHF", "amount": Decimal(90)}, size),
            )
            for proposal, payment in zip(await propose(a, dollars, francs[0]), francs, strict=True):
                commands = Commands(
                    user_id="bench",
                    command_id=uuid.uuid4().hex,
                    act_as=[c.party],
                    commands=[encode(settlement(proposal, payment), proposal.package_id)],
                )
                swaps.append(SubmitAndWaitRequest(commands))
        await self.settle_down()
        return swaps

    async def settle_down(self) -> None:
        """Returns once every node has processed what was sequenced so far."""
        for actor in self.actors:
            await actor.client.allocate_party()

    async def run(self, swaps: Sequence[Swap], in_flight: int) -> Run:
        """Keep `in_flight` swaps under way. Any refusal ends the run."""
        waiting, run = list(swaps), Run()

        async def work() -> None:
            while waiting:
                run.latencies.append(await self._submit(waiting.pop()))

        started = time.perf_counter()
        await asyncio.gather(*(work() for _ in range(in_flight)))
        run.rate = len(swaps) / (time.perf_counter() - started)
        return run

    async def offer(self, swaps: Sequence[Swap], rate: float) -> Run:
        """Send at `rate` a second, whatever comes back. Refusals for overload are counted.

        The run's rate leaves out what commits after the last was sent, when the load is gone.
        """
        run = Run()

        async def send(swap: Swap) -> None:
            sent = time.perf_counter()
            try:
                run.latencies.append(await self._submit(swap))
            except LedgerError as error:
                if error.category is not Category.CONTENTION:
                    raise
                run.refusal_latencies.append(time.perf_counter() - sent)

        started, tasks = time.perf_counter(), []
        for index, swap in enumerate(swaps):
            if (early_s := started + index / rate - time.perf_counter()) > 0:
                await asyncio.sleep(max(early_s, _SHORTEST_PAUSE_S))
            tasks.append(asyncio.create_task(send(swap)))
        await asyncio.sleep(1 / rate)
        run.rate = len(run.latencies) / (time.perf_counter() - started)
        await asyncio.gather(*tasks)
        return run

    async def _submit(self, swap: Swap) -> float:
        sent = time.perf_counter()
        await self._responder.call(operations.SUBMIT_AND_WAIT, swap)
        return time.perf_counter() - sent


@asynccontextmanager
async def open_load(addresses: Mapping[str, str], dars: Dars) -> AsyncIterator[Load]:
    async with connect(HOSTS, addresses) as actors:
        await asyncio.gather(*(actor.client.upload(dars.swap) for actor in actors))
        responder = open_transport(addresses[HOSTS["C"]], None, _TIMEOUT_SECONDS, None)
        try:
            yield Load(actors, responder)
        finally:
            await responder.close()
