"""Daemons whose stores and ordering log are all in PostgreSQL."""

import asyncio
from contextlib import AsyncExitStack

import pytest

from privity.audit import audit_folder
from privity.cli import main
from privity.client import AsyncClient, LedgerError
from privity.demo.market import addresses_of
from privity.sandbox.options import SandboxOptions, free_ports
from privity.sandbox.processes import DaemonFailed, ProcessNetwork
from tests.network.coins import Holder, Ring
from tests.production.daemons import fetch, wait_for_status
from tests.production.ledger import store


@pytest.fixture(scope="module")
def network(tmp_path_factory, own_postgres):

    folder = tmp_path_factory.mktemp("net")
    port, *monitoring = free_ports(5)
    options = f"--participants 2 --sequencer-port {port} --commitment-interval 1s --timeout 10"
    main(["network", "init", str(folder), *options.split(), "--postgres", own_postgres.url])
    watched = dict(zip(("sequencer", "mediator", "p1", "p2"), monitoring, strict=True))
    for name, port in watched.items():
        with (folder / name / "config.toml").open("a") as config:
            config.write(f'[monitoring]\nlisten = "127.0.0.1:{port}"\n')
    with ProcessNetwork(SandboxOptions(directory=folder)) as network:
        network.watch = [f"http://127.0.0.1:{port}" for port in watched.values()]
        yield network


@pytest.fixture
async def clients(network):
    async with AsyncExitStack() as stack:
        addresses = addresses_of(network, "http").values()
        yield [await stack.enter_async_context(AsyncClient(each)) for each in addresses]


async def holders(clients, dar) -> list[Holder]:
    for client in clients:
        await client.upload(dar)
    return [Holder(client, await client.allocate_party()) for client in (*clients, clients[0])]


async def test_a_restored_node_stops_until_it_has_the_later_packages(
    network, clients, dar, tmp_path, privity
):
    folder = network.directory / "p2"
    privity("backup", folder, tmp_path / "backup")
    bank, *owners = await holders(clients, dar)
    ring = Ring(bank, owners, coins=2)
    await ring.issue()
    network.kill("p2")
    with store(folder) as database:
        database.drop()
    privity("restore", tmp_path / "backup", folder)
    with pytest.raises(DaemonFailed, match="start it with --dar FILE"):
        network.start("p2")
    network._launch("p2", [dar])
    network.wait_until_ready("p2")
    await ring.check_books()


async def test_nodes_are_not_ready_while_the_database_is_away_and_lose_nothing(
    network, clients, dar, own_postgres
):
    bank, *owners = await holders(clients, dar)
    ring = Ring(bank, owners, coins=4)
    ring.pause_s = 0.05
    await ring.issue()
    circulating = asyncio.create_task(ring.circulate())
    await ring.progress(8)
    ready = [f"{each}/readyz" for each in (*network.watch, *addresses_of(network, "http").values())]
    own_postgres.crash()
    try:
        await wait_for_status(503, *ready)
        for each in network.watch:
            assert (await fetch(f"{each}/livez"))[0] == 200
            assert "\nprivity_ready 0" in (await fetch(f"{each}/metrics"))[1]
        with pytest.raises(LedgerError, match="SERVICE_NOT_RUNNING"):
            await clients[0].ledger_end()
    finally:
        await asyncio.to_thread(own_postgres.start)
    await wait_for_status(200, *ready)
    await ring.progress(8)
    ring.stopping = True
    await circulating
    await ring.check_books()
    assert network.exited() == {}
    audit_folder(network.directory).check()
    for name in ("mediator", "p1", "p2"):
        with store(network.directory / name) as database:
            assert database.query("SELECT causes FROM alarms") == []
