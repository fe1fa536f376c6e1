"""A participant's store, through the Ledger API and through SQL, on both databases."""

import json
import re
from contextlib import closing
from decimal import Decimal
from pathlib import Path

import psycopg
import pytest

from privity.client import LedgerError
from privity.config.node import Node, node_database
from privity.config.settings import ParticipantSettings
from privity.database import DatabaseError
from privity.demo.market import addresses_of, connect, issue
from privity.sandbox.in_process import local_network
from privity.sandbox.options import SandboxOptions
from tests.integration.conftest import dars
from tests.integration.ledger import actors_of, assert_settled, assert_stakeholders_agree, state
from tests.integration.models import Shipment, Swap

__all__ = ["dars"]

STORAGE_PAGE = Path(__file__).parents[2] / "docs" / "storage.md"


async def test_deals_commit_survive_a_restart_and_pass_the_audit(url, dars, tmp_path, privity):
    folder = tmp_path / "net"
    options = SandboxOptions(participants=4, directory=folder, postgres=url, dars=dars)
    states = {}
    async with local_network(options, serve_api=True) as network:
        for model in (Swap, Shipment):
            async with actors_of(model, network) as actors:
                deal = await model.prepare(actors)
                before = await state(actors)
                update = await deal.settle.submit(command_id="settle it")
                states[model] = await state(actors)
                assert_settled(model, before, states[model])
                assert_stakeholders_agree(actors, states[model])
    async with local_network(options, serve_api=True) as network:
        async with actors_of(Swap, network) as actors:
            assert await state(actors) == states[Swap]
        async with actors_of(Shipment, network) as actors:
            assert await state(actors) == states[Shipment]
            [settler] = (each for each in actors if each.party == deal.settle.actor.party)
            with pytest.raises(LedgerError, match="DUPLICATE_COMMAND"):
                await settler.client.submit(
                    [deal.settle.command], act_as=settler.party, command_id="settle it"
                )
        (await network.audit()).check()
    assert (folder / "p1" / "participant.db").exists() == (url is None)
    privity("prove", folder / "p4", update.update_id, "--view", 1, "-o", tmp_path / "proof")
    privity("audit", "--dir", folder / "p4")


async def test_the_views_show_contracts_as_json(url, dar, tmp_path):
    options = SandboxOptions(participants=2, directory=tmp_path, postgres=url, dars=[dar])
    async with (
        local_network(options, serve_api=True) as network,
        connect({"Bank": "p1", "Ann": "p2"}, addresses_of(network, "http")) as (bank, ann),
    ):
        [iou] = await issue(bank, ann, {"currency": "é\\u0000", "amount": Decimal(5)})
    with closing(node_database(Node(tmp_path / "p2", ParticipantSettings), owner=False)) as store:
        [(id, template, payload, signatories)] = store.query(
            "SELECT contract_id, template, payload, signatories FROM active_contracts"
        )
        assert (id, template) == (iou.id, "Basic:Basic:Iou")
        cash = {"currency": "é\\u0000", "amount": "5.0000000000"}
        assert json.loads(payload) == {"issuer": bank.party, "owner": ann.party, "cash": cash}
        assert json.loads(signatories) == sorted([bank.party, ann.party])
        assert store.query(
            "SELECT template, created_offset, archived_offset FROM contract_history ORDER BY 2"
        ) == [("Basic:Basic:IouProposal", 1, 2), ("Basic:Basic:Iou", 2, None)]
        assert store.query(
            "SELECT party, payload -> 'cash' ->> 'amount' FROM party_contracts"
            " WHERE archived_offset IS NULL"
        ) == [(ann.party, "5.0000000000")]
        assert store.query("SELECT ledger_offset FROM transactions ORDER BY 1") == [(1,), (2,)]
        [example] = re.findall(r"```sql\n(SELECT.*?);", STORAGE_PAGE.read_text(), re.DOTALL)
        assert store.query(f"SELECT COUNT(*) FROM ({example}) AS totals") == [(1,)]
        for view in ("active_contracts", "contract_history", "party_contracts", "transactions"):
            with pytest.raises(DatabaseError, match="view"):
                store.execute(f"DELETE FROM {view}")


async def test_a_sandbox_with_no_folder_leaves_no_schema(postgres):
    def schemas() -> set[str]:
        with psycopg.connect(postgres) as connection:
            names = connection.execute("SELECT nspname FROM pg_namespace").fetchall()
        return {name for (name,) in names if name.endswith(suffix)}

    async with local_network(SandboxOptions(participants=2, postgres=postgres)) as network:
        suffix = network.participants["p1"].synchronizer_id[-8:]
        assert schemas() == {f"p1_{suffix}", f"p2_{suffix}"}
    assert not schemas()
