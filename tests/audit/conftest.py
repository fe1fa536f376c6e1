import asyncio
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest

from privity.client import LedgerError
from privity.demo.market import compile_model, connect
from privity.sandbox.in_process import local_network
from privity.sandbox.options import LOOPBACK, SandboxOptions
from tests.integration.ledger import catch_up
from tests.integration.models import Deal, Swap


class Traded(NamedTuple):
    directory: Path
    update_id: str
    deal: Deal


@pytest.fixture(scope="session")
def swap_dar(tmp_path_factory):
    path = tmp_path_factory.mktemp("dar") / "swap.dar"
    path.write_bytes(compile_model().swap)
    return path


async def trade(directory, dar, kafka=(), then=None):
    """A stopped network in which one swap was rejected and one has committed."""
    options = SandboxOptions(participants=4, directory=directory, dars=[dar], kafka=kafka)
    async with local_network(options, serve_api=True) as network:
        addresses = {node: f"http://{LOOPBACK}:{p.http}" for node, p in network.ports.items()}
        async with connect(Swap.hosts, addresses) as actors:
            spoiled = await Swap.prepare(actors)
            await spoiled.spoil.submit()
            with pytest.raises(LedgerError, match="LOCAL_VERDICT"):
                await spoiled.settle.submit()
            deal = await Swap.prepare(actors)
            update_id = (await deal.settle.submit()).update_id
            if then:
                await then(actors)
            await catch_up(actors)
    return Traded(directory, update_id, deal)


@pytest.fixture(scope="session")
def original(tmp_path_factory, swap_dar):
    return asyncio.run(trade(tmp_path_factory.mktemp("network"), swap_dar))


@pytest.fixture
def traded(original, tmp_path):
    """A copy that a test may damage."""
    return original._replace(directory=shutil.copytree(original.directory, tmp_path / "network"))
