"""Pruning of participants and of the ordering log."""

import asyncio

import psycopg
import pytest

from privity.client import LedgerError
from privity.config.loading import load_settings
from privity.config.settings import NodeSettings
from privity.sequencer.journal import read_alarms
from tests.network.coins import COIN, coin
from tests.production.ledger import compared, ious, running, store, until

SECRET = "a currency that is long gone"


def stored_bytes(folder, url) -> int:
    if url is None or folder.name == "sequencer":
        return sum(path.stat().st_size for path in folder.glob("*.db*"))
    schema = load_settings(folder, NodeSettings).postgres.schema
    tables = [f"{schema}.{table}" for table in ("requests", "updates", "contracts", "holdings")]
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute(f"VACUUM FULL {', '.join(tables)}")
        size = "SELECT pg_total_relation_size(%s)"
        return sum(connection.execute(size, (table,)).fetchone()[0] for table in tables)


async def test_after_pruning_every_node_restarts_and_trades(url, dar, tmp_path, privity):
    names = ("p1", "p2", "sequencer")
    async with running(tmp_path, url, [dar], static_time=True) as (network, (bank, ann, _)):
        [kept] = await ious(bank, ann)
        for _ in range(6):
            payload = coin(bank.party, ann.party) | {"cash": {"currency": SECRET, "amount": 1}}
            gone = await bank.create_all(COIN, [payload] * 150)
            last = await bank.exercise_all(gone, "Archive")
    before = {name: stored_bytes(tmp_path / name, url) for name in names}

    async with running(tmp_path, url, static_time=True) as (network, (bank, ann, _)):
        for name, other in (("p1", "p2"), ("p2", "p1")):
            assert await compared(network.participants[name], other) == {other: True}
            prune = ("participant", "prune", tmp_path / name, "--keep", "0s")
            assert f"up to offset {last.offset}." in await asyncio.to_thread(privity, *prune)
        with pytest.raises(LedgerError, match="PARTICIPANT_PRUNED_DATA_ACCESSED"):
            await anext(ann.client.updates(ann.party, through=last.offset))
        with pytest.raises(LedgerError, match="UPDATE_NOT_FOUND"):
            await ann.client.transaction(last.update_id, ann.party)
        prune = ("sequencer", "prune", tmp_path / "sequencer", "--keep", "0s")
        while "Pruned" not in await asyncio.to_thread(privity, *prune):
            await asyncio.sleep(0.2)
    # A run stops at what members have acknowledged, which can lag behind what they have read.
    for _ in range(3):
        if stored_bytes(tmp_path / "sequencer", url) < before["sequencer"] / 2:
            break
        async with running(tmp_path, url, static_time=True):
            await asyncio.sleep(2)
            await asyncio.to_thread(privity, *prune)
    for name in names:
        assert stored_bytes(tmp_path / name, url) < before[name] / 2, name
    with store(tmp_path / "p2") as database:
        assert not any(SECRET.encode() in piece for piece in database.dump())

    async with running(tmp_path, url, static_time=True) as (network, (bank, ann, bob)):
        assert await ann.client.contracts(ann.party) == [kept]
        await ious(ann, bob)
        await ious(bank, ann)
        assert await compared(network.participants["p2"], "p1", "p3") == {"p1": True, "p3": True}
        assert not any(read_alarms(each.database) for each in network.participants.values())
        (await network.audit()).check()
    privity("audit", "--dir", tmp_path / "p2")


async def test_history_stays_until_the_counterparty_agrees(url, dar, tmp_path, privity):
    async with running(tmp_path, url, [dar]) as (network, (bank, ann, _)):
        p1 = network.participants["p1"]
        await ious(bank, ann)
        await compared(p1, "p2")
        with store(tmp_path / "p2") as database:
            database.execute("DELETE FROM holdings")
        await ious(bank, ann)
        await until(lambda: p1.database.query("SELECT counted_offset FROM horizons") == [(4,)])
        assert await compared(p1, "p2") == {"p2": False}
    prune = ("participant", "prune", tmp_path / "p1", "--through")
    assert "ends at offset 4" in privity(*prune, 5, status=1)
    assert "offset 2.\np2 has sent no matching" in privity(*prune, 4)
    assert privity(*prune, 4, "--ignore", "p2") == "Pruned up to offset 4.\n"
    with store(tmp_path / "p1") as database:
        # Their ledger times are still within tolerance, so they could be created again.
        assert database.query("SELECT COUNT(archived_offset) FROM contracts") == [(2,)]
        assert database.query("SELECT COUNT(*) FROM contract_history") == [(2,)]
