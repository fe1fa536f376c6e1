"""What the tests ask of a running network."""

from contextlib import asynccontextmanager

from privity.demo.market import addresses_of, connect
from tests.integration.models import shape


@asynccontextmanager
async def actors_of(model, network):
    async with connect(model.hosts, addresses_of(network, "http")) as actors:
        yield actors


async def catch_up(actors):
    """A node answers an allocation only after all that was sequenced before it."""
    for actor in actors:
        await actor.client.allocate_party()


async def state(actors):
    """Each party's active contracts and whole history, from its own node."""
    await catch_up(actors)
    found = {}
    for actor in actors:
        end = await actor.client.ledger_end()
        found[actor.name] = (
            set(await actor.client.contracts(actor.party)),
            [update async for update in actor.client.updates(actor.party, through=end)],
        )
    return found


def assert_settled(model, before, after):
    """Exactly one update was added, and each party has its projection of it."""
    update_ids = set()
    for name, (contracts, updates) in after.items():
        *earlier, update = updates
        assert earlier == before[name][1], name
        assert shape(update.events) == model.projections[name], name
        assert len(contracts) - len(before[name][0]) == model.growth[name], name
        update_ids.add((update.update_id, update.record_time))
    assert len(update_ids) == 1


def assert_stakeholders_agree(actors, found):
    names = {actor.party: actor.name for actor in actors}
    for contracts, _ in found.values():
        for contract in contracts:
            for party in (*contract.signatories, *contract.observers):
                assert contract in found[names[party]][0]
