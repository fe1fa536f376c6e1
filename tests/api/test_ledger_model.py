"""Authority, visibility, keys and exceptions, as an application meets them."""

from typing import Any

import pytest

from privity.client import CreateAndExercise, Exercise, ExerciseByKey, LedgerError, Variant
from privity.participant.api.schema import operations as ops
from privity.participant.api.schema import updates as u
from tests.api.rig import (
    ACCOUNT,
    COIN,
    DESK,
    ERRAND,
    FLAT,
    LINK,
    PACT,
    TREES,
    Net,
    network,
    outline,
    refused,
    run,
    seen_by,
    updates_of,
)

UNAUTHORIZED, UNSEEN, NO_KEY = (
    "DAML_AUTHORIZATION_ERROR",
    "CONTRACT_NOT_FOUND",
    "CONTRACT_KEY_NOT_FOUND",
)
THROW = Variant("Throw")


def undo(*steps: Variant) -> Variant:
    return Variant("Undo", steps)


async def outcome(attempt: Any) -> Any:
    """The result of the choice, or the error's id."""
    try:
        return (await attempt).result
    except LedgerError as error:
        return error.code


async def test_reading_takes_both_sight_and_authority(one_net: Net) -> None:
    p1, alice, bob = one_net.p1, one_net.alice, one_net.bob
    account, key = await p1.account(alice, 1), (alice, 1)
    lent, own = await p1.errand(alice, bob), await p1.errand(bob)
    steps = Variant("Fetch", account.id), Variant("FetchKey", key), Variant("LookUp", key)
    for errand, options, expected in [
        (lent, {}, [UNSEEN, NO_KEY, [None]]),
        (own, {}, [UNSEEN, NO_KEY, UNAUTHORIZED]),
        (own, {"read_as": alice}, [UNAUTHORIZED] * 3),
        (own, {"disclosed": [account]}, [UNAUTHORIZED] * 3),
        (lent, {"read_as": alice}, [[account.id]] * 3),
        (lent, {"disclosed": [account]}, [[account.id]] * 3),
    ]:
        attempts = (p1.submit([run(errand, bob, each)], act_as=bob, **options) for each in steps)
        assert [await outcome(each) for each in attempts] == expected, options


async def test_authority_reaches_one_choice_down_and_no_further(one_net: Net) -> None:
    p1, p2, alice, bob, carol = one_net.p1, one_net.p2, one_net.alice, one_net.bob, one_net.carol
    alices, bobs = await p1.errand(alice, carol), await p1.errand(bob, carol)

    def through_both(runner: str, bank: str) -> Any:
        inner = Variant("Delegate", (bobs.id, runner, [Variant("Open", (bank, 1))]))
        return outcome(p2.submit([run(alices, carol, inner)], act_as=carol))

    assert await through_both(alice, alice) == await through_both(carol, bob) == [None]
    assert await through_both(carol, alice) == await through_both(bob, bob) == UNAUTHORIZED
    await refused(UNAUTHORIZED, p1.submit([run(alices, carol)], act_as=alice))
    await refused(UNAUTHORIZED, p1.create(PACT, {"members": [alice, carol]}, act_as=alice))
    await refused(UNAUTHORIZED, p1.create(LINK, {"holder": alice, "keeper": bob}, act_as=alice))


async def test_a_contract_is_spent_once_and_keeps_its_type(one_net: Net) -> None:
    p1, p2, alice, carol = one_net.p1, one_net.p2, one_net.alice, one_net.carol
    held, errand = await p1.coin(alice, carol), await p1.errand(alice)
    archive, peek = (
        Exercise(COIN, held.id, "Archive"),
        Exercise(COIN, held.id, "Peek", {"viewer": alice}),
    )
    for code, batch in [
        ("CONTRACT_NOT_ACTIVE", [archive, archive]),
        ("CONTRACT_NOT_ACTIVE", [archive, peek]),
        ("WRONGLY_TYPED_CONTRACT", [peek, Exercise(DESK, held.id, "Close")]),
        ("WRONGLY_TYPED_CONTRACT", [run(errand, alice, Variant("Fetch", held.id))]),
    ]:
        await refused(code, p1.submit(batch, act_as=alice))
    await p2.exercise(held, "Give", {"to": carol}, act_as=carol)
    await one_net.catch_up()
    await refused(UNSEEN, p1.submit([archive], act_as=alice))


async def test_a_key_finds_the_newest_active_contract(one_net: Net) -> None:
    p1, alice = one_net.p1, one_net.alice
    errand, key = await p1.errand(alice), (alice, 1)
    open_, look, fetch, shut = (Variant(n, key) for n in ("Open", "LookUp", "FetchKey", "ShutKey"))

    def result(*steps: Variant) -> Any:
        return outcome(p1.submit([run(errand, alice, *steps)], act_as=alice))

    assert (await result(look), await result(fetch), await result(shut)) == ([None], NO_KEY, NO_KEY)
    for _ in range(2):
        made, *found = await result(open_, look, fetch, shut, look)
        assert found == [made, made, None, None]
    older, newer = await p1.account(*key), await p1.account(*key)
    assert await result(look, shut, look) == [newer.id, None, older.id]
    _, _, again, found = await result(shut, undo(look), open_, look)
    assert [(x.id, x.key) for x in await p1.contracts(alice, ACCOUNT)] == [(again, key)]
    assert found == again
    by_key = ExerciseByKey(ACCOUNT, key, "Archive")
    await p1.submit([by_key], act_as=alice)
    await refused(NO_KEY, p1.submit([by_key], act_as=alice))


@pytest.mark.parametrize("compat", ["paper", "canton"])
async def test_a_witness_holds_nothing_and_finds_nothing_by_key(compat: str) -> None:
    async with network("grpc", parameters={"compat": compat}) as net:
        p1, p2, alice, carol = net.p1, net.p2, net.alice, net.carol
        alices, carols = await p1.errand(alice, carol), await p2.errand(carol, alice)
        fetched, key = await p1.account(alice, 1), (alice, 2)

        def result(*steps: Variant) -> Any:
            return outcome(p2.submit([run(alices, carol, *steps)], act_as=carol))

        await p1.submit([run(carols, alice, Variant("Fetch", fetched.id))], act_as=alice)
        for _ in range(2):
            made, *found = await result(*(Variant(n, key) for n in ("Open", "LookUp", "FetchKey")))
            assert found == [made, made]
            for each in (fetched.id, made):
                used = await result(Variant("Fetch", each))
                assert used == ([each] if compat == "paper" else UNSEEN)
            assert await result(Variant("FetchKey", key)) == NO_KEY
            assert await result(Variant("LookUp", key)) == [None]
            assert await p2.contracts(carol, ACCOUNT) == []
            await p1.submit([run(carols, alice, Variant("Shut", made))], act_as=alice)
        await net.catch_up()
        assert outline(await p2.events(seen_by(carol))) == ["+Errand"] * 2
        *_, outer, archive = await p2.events(seen_by(carol), TREES)
        assert (archive.contract_id, archive.acs_delta) == (made, False)
        assert outer.last_descendant_node_id == archive.node_id == archive.last_descendant_node_id


@pytest.mark.parametrize("compat", ["paper", "canton"])
async def test_what_is_rolled_back_is_checked_but_never_shown(compat: str) -> None:
    async with network("grpc", parameters={"compat": compat}) as net:
        p1, alice, carol = net.p1, net.alice, net.carol
        errand, carols = await p1.errand(alice), await net.p2.errand(carol, alice)
        account, key = await p1.account(alice, 1, net.bob), (alice, 1)
        reads = [
            (Variant("Fetch", account.id), UNSEEN),
            (Variant("Ask", (account.id, alice)), UNSEEN),
            (Variant("FetchKey", key), NO_KEY),
        ]

        def submit(*steps: Variant) -> Any:
            return p1.submit([run(errand, alice, *steps)], act_as=alice)

        def at_carols(*steps: Variant) -> Variant:
            return Variant("Delegate", (carols.id, alice, steps))

        uncaught = await refused("DAML_FAILURE", submit(at_carols(THROW)))
        assert uncaught.metadata["error_id"].startswith("UNHANDLED_EXCEPTION/")
        assert uncaught.metadata["exercise_trace"].count("Run") == 2
        for step in [undo(), undo(undo()), *(undo(at_carols(read)) for read, _ in reads)]:
            assert [each.children for each in (await submit(step)).events] == [[]]
        shut, open_ = Variant("Shut", account.id), Variant("Open", key)
        for write in (shut, open_, at_carols(undo(shut), Variant("Open", (carol, 1)), undo(open_))):
            expected = [None, account.id] if compat == "paper" else "DAML_EFFECTFUL_ROLLBACK_ERROR"
            assert await outcome(submit(undo(write), Variant("FetchKey", key))) == expected
        await net.catch_up()
        assert outline(await net.p2.events(seen_by(carol), TREES)) == ["+Errand"]
        assert await p1.contracts(alice, ACCOUNT) == [account]
        await submit(shut)
        for read, code in reads:
            await refused(code, submit(undo(read)))


async def test_witnesses_are_the_informees_that_ask(one_net: Net) -> None:
    p1, alice, bob = one_net.p1, one_net.alice, one_net.bob
    dora = await p1.allocate_party("Dora")
    errand = await p1.errand(alice, bob)
    account = await p1.account(alice, 1, bob)
    await p1.submit([run(errand, dora)], act_as=dora, disclosed=[errand])
    shut = run(errand, dora, Variant("Shut", account.id))
    await p1.submit([shut], act_as=dora, disclosed=[errand, account])
    stakeholders, actors, everyone = {alice, bob}, {alice, dora}, {alice, bob, dora}
    for shape, informees in [
        (TREES, [stakeholders, stakeholders, actors, actors, everyone]),
        (FLAT, [stakeholders] * 3),
    ]:
        for asking in (everyone, {bob}, {dora}, {bob, dora}):
            events = await p1.events(seen_by(asking), shape)
            expected = [sorted(each & asking) for each in informees if each & asking]
            assert [event.witness_parties for event in events] == expected


async def test_a_projection_may_have_several_roots_and_all_hosts_agree(one_net: Net) -> None:
    p1, p2, alice, carol = one_net.p1, one_net.p2, one_net.alice, one_net.carol
    carols = await p2.errand(carol, alice)
    shared = Variant("Delegate", (carols.id, alice, [Variant("Open", (carol, 1))]))
    steps = {"runner": alice, "steps": [shared, Variant("Open", (alice, 1)), shared]}
    both = CreateAndExercise(ERRAND, {"signers": [alice], "watchers": []}, "Run", steps)
    done = await p1.submit([both, run(carols, alice)], act_as=alice)
    await one_net.catch_up()
    seen = []
    for node, party, spans in [
        (p1, alice, [(0, 0), (1, 6), (2, 3), (3, 3), (4, 4), (5, 6), (6, 6), (7, 7)]),
        (p2, carol, [(0, 1), (1, 1), (2, 3), (3, 3), (4, 4)]),
    ]:
        request = u.GetUpdateByIdRequest(done.update_id, updates_of(seen_by(party), TREES))
        update = (await node.call(ops.GET_UPDATE_BY_ID, request)).update
        events = [each.event for each in update.events]
        assert [
            (x.node_id, getattr(x, "last_descendant_node_id", x.node_id)) for x in events
        ] == spans
        assert {x.offset for x in events} == {update.offset}
        seen.append((update.effective_at, update.record_time, [x.contract_id for x in events[-3:]]))
    assert seen[0] == seen[1]
