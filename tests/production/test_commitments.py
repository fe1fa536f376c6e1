"""Commitments match on honest nodes, and catch a row that was changed behind a node's back."""

import asyncio
import re

from msgspec import msgpack, structs

from privity.engine.transaction import Contract
from privity.participant.commitments import census
from privity.protocol.commitments import read_commitment
from privity.sequencer.journal import read_alarms
from tests.network.coins import COIN, coin
from tests.production.ledger import INTERVAL_US, compared, ious, running, store


async def test_honest_nodes_agree_while_they_trade_and_after_a_restart(url, dar, tmp_path):
    async with running(tmp_path, url, [dar]) as (network, (bank, ann, bob)):
        # More than a page of rows.
        held = await ious(bank, ann, 120) + await ious(bank, bob)
        for iou in await ious(bank, bank, 5):
            await bank.exercise_all([iou], "Archive")
        assert await compared(network.participants["p1"], "p2", "p3") == {"p2": True, "p3": True}
        for _ in held[:5]:
            await ious(ann, bob)
        assert await compared(network.participants["p2"], "p1", "p3") == {"p1": True, "p3": True}
    async with running(tmp_path, url) as (network, _):
        assert await compared(network.participants["p2"], "p1", "p3") == {"p1": True, "p3": True}
        assert not any(read_alarms(each.database) for each in network.participants.values())
        (await network.audit()).check()


async def test_a_period_reads_only_what_has_changed(dar, tmp_path, monkeypatch):
    async with running(tmp_path, None, [dar]) as (network, (bank, ann, _)):
        await ious(bank, ann, 50)
        await compared(network.participants["p1"], "p2")
        read, decode = [], census._decode_contract
        monkeypatch.setattr(census, "_decode_contract", lambda b: read.append(b) or decode(b))
        await ious(bank, ann)
        assert await compared(network.participants["p1"], "p2") == {"p2": True}
        # The Iou on both nodes, and its proposal twice if a period ended in between.
        assert 2 <= len(read) <= 6


async def test_many_changes_in_one_period_are_followed_in_pages(url, dar, tmp_path, monkeypatch):
    monkeypatch.setattr(census, "_CHANGES_PER_PAGE", 4)
    async with running(tmp_path, url, [dar]) as (network, (bank, ann, _)):
        p1 = network.participants["p1"]
        coins = [coin(bank.party, ann.party)]
        earlier = await bank.create_all(COIN, coins * 9)
        assert await compared(p1, "p2") == {"p2": True}
        # Unshared ones cut the bank's pages at other places than the owner's.
        await asyncio.gather(
            *(bank.create_all(COIN, coins * count) for count in (1, 11, 2, 3)),
            *(bank.create_all(COIN, [coin(bank.party, bank.party)] * 3) for _ in range(3)),
            *(bank.exercise_all([each], "Archive") for each in earlier[:7]),
        )
        assert await compared(p1, "p2") == {"p2": True}


def _richer(blob: bytes) -> bytes:
    contract = msgpack.decode(blob, type=Contract)
    return msgpack.encode(
        structs.replace(contract, argument=contract.argument.replace(b"5.", b"9."))
    )


async def test_each_kind_of_changed_row_is_caught_by_the_next_commitment(url, dar, tmp_path):
    async with running(tmp_path, url, [dar]) as (network, (bank, ann, bob)):
        p1, p2, _ = network.participants.values()
        [iou] = await ious(bank, ann)
        await ious(bob, ann)
        with store(tmp_path / "p2") as database:
            rows = {
                table: database.query(f"SELECT * FROM {table}")
                for table in ("contracts", "holdings")
            }
            own = f"contract_id = '{iou.id}'"
            [(blob,)] = database.query(f"SELECT contract FROM contracts WHERE {own}")
            spent = "archived_offset = 2"
            for statement, *parameters in (
                (f"UPDATE contracts SET contract = ? WHERE {own}", _richer(blob)),
                (f"UPDATE contracts SET contract = ? WHERE {own}", b"junk"),
                (f"UPDATE contracts SET payload = '{{}}' WHERE {own}",),
                (f"UPDATE contracts SET archived_offset = 2 WHERE {own}",),
                (f"UPDATE contracts SET archived_offset = 999 WHERE {own}",),
                (f"UPDATE contracts SET archived_offset = NULL WHERE {spent}",),
                (f"DELETE FROM contracts WHERE {own}",),
                (f"DELETE FROM holdings WHERE {own}",),
            ):
                database.execute(statement, parameters)
                assert await compared(p2, "p1", "p3") == {"p1": False, "p3": True}, statement
                with database.transaction():
                    for table, kept in rows.items():
                        database.execute(f"DELETE FROM {table}")
                        marks = ", ".join("?" * len(kept[0]))
                        database.execute_many(f"INSERT INTO {table} VALUES ({marks})", kept)
                assert await compared(p2, "p1") == {"p1": True}
        alarm = read_alarms(p1.database)[0]
        assert re.match(
            r"the commitment of p2 for the period from \S+ to \S+ does", alarm.causes[0]
        )
        evidence = read_commitment(alarm.evidence)
        assert (evidence.sender, evidence.period_end_us % INTERVAL_US) == ("p2", 0)
        assert any(iou.id in cause for each in read_alarms(p2.database) for cause in each.causes)


async def test_a_host_that_lacks_earlier_contracts_is_refused_or_alarms(dar, tmp_path, privity):
    async def host(name: str, *flags: str, status: int = 0) -> str:
        words = ("topology", "host", tmp_path / name, ann.party, "--confirmers", "p2")
        return await asyncio.to_thread(privity, *words, "--observers", "p3", *flags, status=status)

    async with running(tmp_path, None, [dar]) as (network, (bank, ann, _)):
        p1 = network.participants["p1"]
        earlier = await bank.create_all(COIN, [coin(bank.party, ann.party)])
        assert await compared(p1, "p2") == {"p2": True}
        assert "which p3 would not be sent" in await host("p2", status=1)
        await host("p2", "--without-contracts")
        assert "In effect" in await host("p3")
        await ious(bank, ann)
        assert await compared(p1, "p2", "p3") == {"p2": True, "p3": False}
        await bank.exercise_all(earlier, "Archive")
        assert await compared(p1, "p2", "p3") == {"p2": True, "p3": True}


async def test_a_row_changed_while_the_node_was_stopped_is_caught(dar, tmp_path, privity):
    async with running(tmp_path, None, [dar]) as (_, (bank, ann, _)):
        await ious(bank, ann)
    with store(tmp_path / "p1") as database:
        database.execute("DELETE FROM contracts")
    async with running(tmp_path, None) as (network, _):
        assert await compared(network.participants["p2"], "p1") == {"p1": False}
    assert "p1: " in privity("participant", "commitments", tmp_path / "p2", status=1)
    assert "the commitment of p1" in privity("participant", "alarms", tmp_path / "p2")
