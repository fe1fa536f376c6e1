"""What any release has stored must open in this one."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from privity.client import Exercise, LedgerError
from privity.sandbox.in_process import local_network
from privity.sandbox.options import SandboxOptions
from privity.sequencer.journal import read_alarms
from tests.compatibility.generate import RELEASES, contents
from tests.integration.ledger import actors_of
from tests.integration.models import Swap, shape
from tests.network.conftest import privity
from tests.production.ledger import compared

__all__ = ["privity"]


@pytest.fixture(params=sorted(RELEASES.glob("*.tar.xz")), ids=lambda path: path.name)
def release(request, tmp_path):
    shutil.unpack_archive(request.param, tmp_path)
    return tmp_path


@pytest.mark.parametrize("is_restored", [False, True])
async def test_its_network_starts_reads_trades_and_passes_the_audit(release, is_restored, privity):
    net, expected = release / "net", json.loads((release / "expected.json").read_text())
    if is_restored:
        shutil.rmtree(net / "p2")
        privity("restore", release / "backup", net / "p2")
    options = SandboxOptions(directory=net)
    async with (
        local_network(options, serve_api=True) as network,
        actors_of(Swap, network) as actors,
    ):
        assert await contents(actors) == expected["parties"]
        for actor in actors:
            swap = await actor.client.transaction(expected["swap"], actor.party)
            assert shape(swap.events) == Swap.projections[actor.name]
        responder, deal = actors[2], Exercise(*expected["open_deal"])
        with pytest.raises(LedgerError, match="DUPLICATE_COMMAND"):
            await responder.client.submit(
                [deal], act_as=responder.party, command_id="the first swap"
            )
        assert shape((await responder.submit([deal])).events) == Swap.whole
        assert all((await compared(network.participants["p3"], "p1", "p2", "p4")).values())
        assert not any(read_alarms(each.database) for each in network.participants.values())
        (await network.audit()).check()
    privity("verify", release / "proof", "--genesis", net / "genesis.json")


@pytest.mark.parametrize("name", ["p1", "mediator", "sequencer"])
def test_a_store_of_a_later_release_is_refused(release, name, privity):
    role = "participant" if name == "p1" else name
    with closing(sqlite3.connect(release / "net" / name / f"{role}.db")) as database, database:
        database.execute("UPDATE schema_versions SET version = 1000 WHERE part = ?", (role,))
    assert "upgrade Privity" in privity(role, "run", release / "net" / name, status=1)
