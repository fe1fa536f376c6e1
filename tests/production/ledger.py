"""A small network in this process, with short periods, and ways to look into its stores."""

import asyncio
from collections.abc import Callable
from contextlib import asynccontextmanager, closing
from decimal import Decimal
from pathlib import Path

from privity.config.node import Node, node_database
from privity.config.settings import NodeSettings
from privity.demo.market import addresses_of, connect, issue
from privity.participant.commitments.comparison import counterparties
from privity.sandbox.in_process import local_network
from privity.sandbox.options import SandboxOptions
from privity.sequencer.embedded_log import wall_clock_us

INTERVAL_US = 200_000
HOSTS = {"Bank": "p1", "Ann": "p2", "Bob": "p3"}


@asynccontextmanager
async def running(folder: Path, url: str | None, dars=(), **parameters):
    options = SandboxOptions(
        participants=3,
        directory=folder,
        postgres=url,
        dars=dars,
        parameters={"commitment_interval_us": INTERVAL_US, **parameters},
    )
    async with (
        local_network(options, serve_api=True) as network,
        connect(HOSTS, addresses_of(network, "http")) as actors,
    ):
        yield network, actors


async def ious(issuer, owner, count=1, currency="USD"):
    return await issue(issuer, owner, {"currency": currency, "amount": Decimal(5)}, count)


def store(folder: Path):
    """A connection from outside, as a tool or an administrator has."""
    return closing(node_database(Node(folder, NodeSettings), owner=False))


async def until(condition: Callable[[], object]):
    async with asyncio.timeout(120):
        while not (result := condition()):
            await asyncio.sleep(0.05)
    return result


async def compared(participant, *others: str) -> dict[str, bool]:
    """Whether each of `others` agrees, in a period that ends after this call."""
    now_us = wall_clock_us()

    def outcomes():
        known = [each for each in counterparties(participant.database) if each.node in others]
        fresh = [each for each in known if max(each.agreed_us, each.disputed_us) > now_us]
        return len(fresh) == len(others) and {each.node: not each.is_disputed for each in fresh}

    return await until(outcomes)
