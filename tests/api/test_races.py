"""Commands that are all interpreted before any of them is sequenced."""

import asyncio
from collections.abc import Sequence

from msgspec import structs

from privity.client import Create, Exercise, LedgerError, Variant
from privity.participant.api.schema import commands as c
from privity.participant.api.schema import events as e
from privity.participant.api.schema import operations as ops
from tests.api.rig import ACCOUNT, COIN, Net, run, seen_by

LOCKED = "LOCAL_VERDICT_LOCKED_CONTRACTS"


async def race(net: Net, racing: Sequence[c.Commands]) -> list[str]:
    """Each one's error id, or OK. They are sequenced in the order given."""
    participant, begin = net.local.participants["p1"], await net.p1.ledger_end()
    await net.catch_up()
    wake, participant.wake = participant.wake, lambda: None
    for commands in racing:
        await net.p1.call(ops.SUBMIT, c.SubmitRequest(commands))
    participant.wake = wake
    wake()
    read = await net.p1.read(ops.GET_COMPLETIONS, c.GetCompletionsRequest([], begin), len(racing))
    statuses = {x.completion_response.command_id: x.completion_response.status for x in read}
    return [statuses[each.command_id].message.partition("(")[0] or "OK" for each in racing]


async def test_nothing_uses_a_contract_after_its_archive(one_net: Net) -> None:
    p1, alice = one_net.p1, one_net.alice
    errand = await p1.errand(alice)
    account, key = await p1.account(alice, 1), (alice, 1)
    plain = [
        Variant("Fetch", account.id),
        Variant("Ask", (account.id, alice)),
        Variant("FetchKey", key),
        Variant("LookUp", key),
    ]
    shut = Variant("Shut", account.id)
    uses = plain + [Variant("Undo", [each]) for each in (*plain, shut)]
    racing = [await p1.commands(alice, run(errand, alice, x)) for x in (*uses, shut, shut, *uses)]
    assert await race(one_net, racing) == ["OK"] * (len(uses) + 1) + [LOCKED] * (len(uses) + 1)


async def test_keys_do_not_conflict(one_net: Net) -> None:
    p1, alice = one_net.p1, one_net.alice
    errand, key = await p1.errand(alice), (alice, 1)
    open_, look = Variant("Open", key), Variant("LookUp", key)
    programs = [
        [open_],
        [open_],
        [look],
        [Variant("Undo", [look, open_])],
        [open_, Variant("ShutKey", key)],
    ]
    racing = [await p1.commands(alice, run(errand, alice, *steps)) for steps in programs]
    assert await race(one_net, racing) == ["OK"] * len(programs)
    assert [each.key for each in await p1.contracts(alice, ACCOUNT)] == [key, key]


async def test_the_loser_may_try_again_under_its_command_id(one_net: Net) -> None:
    p1, alice = one_net.p1, one_net.alice
    errand, key = await p1.errand(alice), (alice, 1)
    await p1.account(*key)
    renew = run(errand, alice, Variant("ShutKey", key), Variant("Open", key))
    racing = [await p1.commands(alice, renew) for _ in range(2)]
    assert await race(one_net, racing) == ["OK", LOCKED]
    await p1.send(structs.replace(racing[1], submission_id="again"))
    assert len(await p1.contracts(alice, ACCOUNT)) == 1


async def test_of_two_participants_one_spends_a_contract(one_net: Net) -> None:
    p1, p2, alice, carol = one_net.p1, one_net.p2, one_net.alice, one_net.carol
    held = await p1.coin(alice, carol)
    await one_net.catch_up()
    attempts = [
        node.exercise(held, *choice, act_as=party)
        for node, party, choice in [(p1, alice, ["Archive"]), (p2, carol, ["Give", {"to": alice}])]
        for _ in range(4)
    ]
    outcomes = await asyncio.gather(*attempts, return_exceptions=True)
    assert sum(isinstance(each, LedgerError) for each in outcomes) == 7


async def test_concurrent_commands_are_published_in_causal_order(one_net: Net) -> None:
    p1, parties = one_net.p1, [one_net.alice, one_net.bob]

    async def live_and_die(party: str) -> None:
        payload = {"issuer": party, "owner": one_net.carol, "amount": 1}
        (held,) = (await p1.submit([Create(COIN, payload)], act_as=party)).created
        await p1.submit([Exercise(COIN, held.id, "Archive")], act_as=party)

    await asyncio.gather(*(live_and_die(party) for party in parties * 10))
    updates, active = await p1.history(seen_by(parties)), set()
    assert len(updates) == 40
    assert [x.record_time for x in updates] == sorted({x.record_time for x in updates})
    for event in (each.event for update in updates for each in update.events):
        assert (event.contract_id in active) == isinstance(event, e.ArchivedEvent)
        active ^= {event.contract_id}
    assert not active
