"""The commit protocol between daemons, on each ordering log and for each model."""

import asyncio
import base64
from pathlib import Path

import pytest

from privity.audit import audit_folder
from privity.audit.log import read_records
from privity.client import LedgerError, Transaction
from privity.config.node import Node, ordering_log
from privity.config.settings import SequencerSettings
from privity.sandbox.options import SandboxOptions
from privity.sandbox.processes import ProcessNetwork
from privity.sequencer.ordering import Ordering
from tests.integration.ledger import (
    actors_of,
    assert_settled,
    assert_stakeholders_agree,
    catch_up,
    state,
)
from tests.integration.models import Swap, secret


@pytest.fixture(scope="module")
def network(brokers, dars):
    with ProcessNetwork(SandboxOptions(participants=4, kafka=brokers, dars=dars)) as network:
        yield network
        assert network.exited() == {}


@pytest.fixture
async def actors(model, network):
    async with actors_of(model, network) as actors:
        yield actors
        assert_stakeholders_agree(actors, await state(actors))
    audit_folder(network.directory).check()


async def refusal(attempt):
    with pytest.raises(LedgerError) as refused:
        await attempt.submit()
    return refused.value.code


async def test_a_deal_commits_everywhere_and_each_party_gets_its_projection(model, actors):
    deal = await model.prepare(actors)
    before = await state(actors)
    await deal.settle.submit()
    assert_settled(model, before, await state(actors))
    assert await refusal(deal.settle) == "CONTRACT_NOT_FOUND"


@pytest.mark.parametrize("model", [Swap])
async def test_each_bank_sees_only_its_own_leg(model, actors):
    a, b, c, d = actors
    update_id = (await (await model.prepare(actors)).settle.submit()).update_id
    await catch_up(actors)
    for bank, new_owner in ((b, c), (d, a)):
        (iou,) = (await bank.client.transaction(update_id, None)).created
        assert (iou["issuer"], iou["owner"]) == (bank.party, new_owner.party)


async def test_a_failing_last_leg_leaves_the_first_undone(model, actors):
    deal = await model.prepare(actors)
    await deal.spoil.submit()
    before = await state(actors)
    assert await refusal(deal.settle) == "LOCAL_VERDICT_INACTIVE_CONTRACTS"
    assert await state(actors) == before


async def test_of_racing_spends_exactly_one_commits(model, actors):
    deal = await model.prepare(actors, rivals=4)
    before = await state(actors)
    attempts = [deal.settle, *deal.rivals]
    outcomes = await asyncio.gather(*(each.submit() for each in attempts), return_exceptions=True)
    (winner,) = (each for each in outcomes if isinstance(each, Transaction))
    assert {each.code for each in outcomes if each is not winner} <= {
        "LOCAL_VERDICT_LOCKED_CONTRACTS",
        "LOCAL_VERDICT_INACTIVE_CONTRACTS",
        "CONTRACT_NOT_FOUND",
    }
    after = await state(actors)
    added = {u.update_id for name in after for u in after[name][1][len(before[name][1]) :]}
    assert added == {winner.update_id}


async def test_a_command_without_authority_is_refused(model, actors):
    deal = await model.prepare(actors)
    before = await state(actors)
    assert await refusal(deal.unauthorized) == "DAML_AUTHORIZATION_ERROR"
    assert await state(actors) == before


def spellings(text):
    """Raw, in hexadecimal, and in base64 at each alignment."""
    raw = text.encode()
    return [raw, raw.hex().encode(), *(base64.b64encode(raw[skip:])[:-4] for skip in range(3))]


def bytes_under(folder):
    return b"".join(path.read_bytes() for path in Path(folder).rglob("*") if path.is_file())


async def test_a_secret_is_stored_only_where_it_may_be_known(
    model, actors, network, brokers, request
):
    deal = await model.prepare(actors)
    command_id = secret()
    created = (await deal.settle.submit(command_id=command_id)).created
    await catch_up(actors)

    stored = {node: bytes_under(network.directory / node) for node in network.nodes}
    sequencer = Node(network.directory / "sequencer", SequencerSettings)
    records = [record async for record in read_records(ordering_log(sequencer, read_only=True))]
    stored["the log"] = b"".join(record.data for record in records)
    if brokers and (folder := request.getfixturevalue("kafka").directory):
        stored["Kafka"] = bytes_under(folder)
        assert records[-1].data in stored["Kafka"]
    ordering = Ordering(sequencer.genesis, sequencer.log_key)
    stored["the unsealed log"] = b"".join(
        envelope.payload
        for record in records
        for batch in ordering.read(record)
        if not batch.topology_change
        for envelope in batch.envelopes
    )

    def holders(text):
        return {name for name, data in stored.items() if any(s in data for s in spellings(text))}

    for text, nodes in {**deal.secrets, command_id: {deal.settle.actor.node}}.items():
        assert holders(text) == nodes
    for contract in created:
        assert holders(contract.id) <= set(network.ports)
    for actor in actors:
        assert "the unsealed log" not in holders(actor.party)


async def test_each_daemon_is_killed_and_restarted_with_nothing_lost(model, actors, network):
    for node in network.nodes:
        deal = await model.prepare(actors)
        before = await state(actors)
        network.kill(node)
        if node == deal.settle.actor.node:
            await asyncio.to_thread(network.start, node)
            await deal.settle.submit()
        else:
            await asyncio.gather(deal.settle.submit(), asyncio.to_thread(network.start, node))
        assert_settled(model, before, await state(actors))


async def test_a_request_outlives_the_death_of_every_node(model, actors, network):
    deal = await model.prepare(actors)
    before = await state(actors)
    command_id = secret()
    assert network.stop("mediator") == 0
    submission = asyncio.create_task(deal.settle.submit(command_id=command_id))
    await asyncio.sleep(0.5)
    await catch_up(actors)
    with pytest.raises(LedgerError, match="SUBMISSION_ALREADY_IN_FLIGHT"):
        await deal.settle.submit(command_id=command_id)
    for node in set(network.nodes) - {"mediator"}:
        network.kill(node)
    with pytest.raises(LedgerError):
        await submission
    await asyncio.to_thread(network.start, *network.nodes)
    submitter = deal.settle.actor
    await anext(
        submitter.client.updates(submitter.party, after=before[submitter.name][1][-1].offset)
    )
    assert_settled(model, before, await state(actors))
    with pytest.raises(LedgerError, match="DUPLICATE_COMMAND"):
        await deal.settle.submit(command_id=command_id)
