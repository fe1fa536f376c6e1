"""A node comes back from a backup of itself that was taken while it ran."""

import asyncio
import shutil

import pytest

from privity.config.founding import add_postgres
from privity.config.node import Node
from privity.config.settings import NodeSettings
from privity.errors import PrivityError
from privity.participant.store.requests import decode_share
from privity.sequencer.journal import read_alarms
from tests.production.ledger import compared, ious, running, store


def destroy(folder, url):
    if url is not None:
        with store(folder) as database:
            database.drop()
    password = folder / "postgres-password"
    for path in set(folder.iterdir()) - {password}:
        path.unlink()


def votes(folder):
    with store(folder) as database:
        rows = database.query("SELECT share FROM requests ORDER BY record_time_us")
    return [decode_share(share).vote for (share,) in rows]


async def test_a_restored_node_catches_up_and_repeats_its_votes(url, dar, tmp_path, privity):
    net, backup = tmp_path / "net", tmp_path / "backup"
    async with running(net, url, [dar]) as (network, (bank, ann, bob)):
        await ious(bank, ann)
        await ann.client.create_user("trader", act_as=ann.party)
        # Requests are under way while the backup is taken.
        trading = asyncio.gather(*(ious(ann, bob) for _ in range(5)))
        await asyncio.to_thread(privity, "backup", net / "p2", backup)
        await trading
        await ious(ann, bank)
        await ious(bank, ann)
        held = await ann.client.contracts(ann.party)
    sent = votes(net / "p2")
    assert "still has a store" in privity("restore", backup, net / "p2", status=1)
    assert "another node" in privity("restore", backup, net / "p1", status=1)
    destroy(net / "p2", url)
    assert "Restored p2" in privity("restore", backup, net / "p2")
    assert len(votes(net / "p2")) < len(sent)
    async with running(net, url) as (network, (bank, ann, bob)):
        assert await ann.client.contracts(ann.party) == held
        assert votes(net / "p2") == sent
        await ious(ann, bob)
        assert await compared(network.participants["p2"], "p1", "p3") == {"p1": True, "p3": True}
        assert not any(read_alarms(each.database) for each in network.participants.values())
        (await network.audit()).check()


async def test_a_store_moves_from_sqlite_to_postgres(postgres, dar, tmp_path, privity):
    net, backup = tmp_path / "net", tmp_path / "backup"
    async with running(net, None, [dar]) as (_, (bank, ann, _)):
        held = await ious(bank, ann)
    for name in ("p2", "mediator"):
        privity("backup", net / name, backup / name)
        add_postgres(net / name, postgres, name, Node(net / name, NodeSettings).genesis)
        (net / name / Node(net / name, NodeSettings).database_file.name).unlink()
        privity("restore", backup / name, net / name)
    async with running(net, None) as (_, (bank, ann, _)):
        held += await ious(bank, ann)
        assert await ann.client.contracts(ann.party) == held
    assert not (net / "p2" / "participant.db").exists()


async def test_a_backup_from_before_a_rotation_needs_the_new_keys(dar, tmp_path, privity):
    net, backup = tmp_path / "net", tmp_path / "backup"
    async with running(net, None, [dar]) as (_, (bank, ann, _)):
        privity("backup", net / "p2", backup)
        await asyncio.to_thread(privity, "topology", "rotate-keys", net / "p2")
        held = await ious(bank, ann)
    shutil.move(net / "p2" / "keys.json", tmp_path)
    destroy(net / "p2", None)
    privity("restore", backup, net / "p2")
    with pytest.raises(PrivityError, match="lacks an encryption key"):
        async with running(net, None):
            pass
    shutil.move(tmp_path / "keys.json", net / "p2" / "keys.json")
    async with running(net, None) as (_, (_, ann, _)):
        assert await ann.client.contracts(ann.party) == held


async def test_a_damaged_or_newer_backup_is_refused(dar, tmp_path, privity):
    net, backup = tmp_path / "net", tmp_path / "backup"
    async with running(net, None, [dar]):
        privity("backup", net / "p1", backup)
    assert "not empty" in privity("backup", net / "p1", backup, status=1)
    destroy(net / "p1", None)
    data = (backup / "store.db").read_bytes()
    (backup / "store.db").write_bytes(data[: len(data) // 2])
    assert "is damaged" in privity("restore", backup, net / "p1", status=1)
    manifest = backup / "backup.json"
    manifest.write_text(manifest.read_text().replace('"version": 1', '"version": 2'))
    assert "upgrade Privity" in privity("restore", backup, net / "p1", status=1)
