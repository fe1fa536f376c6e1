"""A node that is down costs its transactions a timeout, and nothing more."""

import asyncio

import pytest

from privity.audit import audit_folder
from privity.client import LedgerError
from privity.sandbox.options import SandboxOptions
from privity.sandbox.processes import ProcessNetwork
from tests.integration.ledger import actors_of, assert_settled, state

TIMEOUTS = {"confirmation_timeout_us": 4_000_000, "decision_timeout_us": 2_000_000}


@pytest.fixture(scope="module")
def network(brokers, dars):
    options = SandboxOptions(participants=4, kafka=brokers, dars=dars, parameters=TIMEOUTS)
    with ProcessNetwork(options) as network:
        yield network


async def time_out(model, network, stopped, code):
    async with actors_of(model, network) as actors:
        deal = await model.prepare(actors)
        before = await state(actors)
        assert network.stop(stopped) == 0
        with pytest.raises(LedgerError) as refused:
            await deal.settle.submit()
        assert refused.value.code == code
        await asyncio.to_thread(network.start, stopped)
        assert await state(actors) == before
        # The same command needs every lock that the first one took.
        await deal.settle.submit()
        assert_settled(model, before, await state(actors))
    audit_folder(network.directory).check()


async def test_a_stopped_confirmer_leads_to_a_timeout_that_frees_every_lock(model, network):
    await time_out(model, network, model.last_leg_confirmer, "MEDIATOR_SAYS_TX_TIMED_OUT")


async def test_with_no_verdict_by_the_decision_time_every_node_aborts(model, network):
    await time_out(model, network, "mediator", "LOCAL_VERDICT_TIMEOUT")
