"""Values and transactions at their limits, and contract ids that name nothing."""

from typing import Any

from privity.client import Create, CreateAndExercise, Exercise, ExerciseByKey, Variant
from privity.engine.runtime.partial_transaction import MAX_DEPTH
from tests.api.rig import DESK, ERRAND, LINK, SAMPLE, TOWER, VALUES, Net, network, refused, run


async def test_a_value_in_a_command_nests_a_hundred_deep(net: Net) -> None:
    p1, alice = net.p1, net.alice
    desk, number = await p1.desk(alice), Variant("Zero")
    # The record, these 98 and the last constructor make a hundred.
    for _ in range(98):
        number = Variant("Next", number)
    tower = {"builder": alice, "height": number}
    for command, field in [
        (Create(TOWER, tower), "create_arguments"),
        (CreateAndExercise(TOWER, tower, "Archive"), "create_arguments"),
        (Exercise(DESK, desk.id, "Take", {"number": number}), "choice_argument"),
        (CreateAndExercise(DESK, desk.payload, "Take", {"number": number}), "choice_argument"),
    ]:
        await p1.submit([command], act_as=alice)
        commands = await p1.commands(alice, command)
        fields = getattr(commands.commands[0].command, field).value
        fields[-1] = [2, "Next", fields[-1]]
        await refused("COMMAND_PREPROCESSING_FAILED", p1.send(commands))


async def test_a_value_that_daml_builds_nests_a_hundred_deep(one_net: Net) -> None:
    p1, alice = one_net.p1, one_net.alice
    desk, errand = await p1.desk(alice), await p1.errand(alice)
    results = []
    for template, target, choice, argument, most in [
        (DESK, desk, "Make", {}, 99),
        (ERRAND, errand, "Pass", {"passer": alice, "desk": desk.id}, 98),
        (ERRAND, errand, "Seek", {"seeker": alice}, 98),
        (ERRAND, errand, "Build", {"builder": alice}, 98),
        (ERRAND, errand, "Seek", {"seeker": alice}, 98),
    ]:
        fits, exceeds = (
            Exercise(template, target.id, choice, argument | {"size": size})
            for size in (most, most + 1)
        )
        results.append((await p1.submit([fits], act_as=alice)).result)
        await refused("VALUE_NESTING", p1.submit([exceeds], act_as=alice))
    (tower,) = await p1.contracts(alice, TOWER)
    assert (results[2], results[4]) == (None, tower.id)


async def test_a_contract_holds_long_lists_and_large_maps(one_net: Net) -> None:
    large = VALUES | {"counts": list(range(10_000)), "names": {str(n): n for n in range(2_000)}}
    p1, alice = one_net.p1, one_net.alice
    sample = await p1.create(SAMPLE, {"owner": alice, "values": large}, act_as=alice)
    assert sample["values"] == large
    assert (await p1.exercise(sample, "Echo", {"given": large}, act_as=alice)).result == large


async def test_another_participant_confirms_the_deepest_transaction() -> None:
    async with network("grpc", keep_log=True) as net:
        errand = await net.p2.errand(net.carol, net.alice)

        def climb(levels: int) -> Any:
            argument = {"climber": net.alice, "levels": levels}
            return net.p1.exercise(errand, "Climb", argument, act_as=net.alice)

        assert len(list((await climb(MAX_DEPTH)).walk())) == MAX_DEPTH > 100
        await refused("INTERPRETATION_LIMIT_EXCEEDED", climb(MAX_DEPTH + 1))
        await net.catch_up()
        (await net.local.audit()).check()


async def test_wide_and_large_transactions(one_net: Net) -> None:
    p1, alice = one_net.p1, one_net.alice
    desk, errand = await p1.desk(alice), await p1.errand(alice)

    def branch(depth: int, width: int) -> Any:
        return p1.exercise(desk, "Branch", {"depth": depth, "width": width}, act_as=alice)

    for depth, width in [(1, 200), (6, 2)]:
        assert len((await branch(depth, width)).created) == width**depth
    account = await p1.account(alice, 7)
    lookups = [run(errand, alice, Variant("LookUp", (alice, number))) for number in range(200)]
    results = [each.result for each in (await p1.submit(lookups, act_as=alice)).events]
    assert results == [[account.id if number == 7 else None] for number in range(200)]


async def test_a_value_may_hold_the_id_of_an_unknown_contract(net: Net) -> None:
    p1, alice = net.p1, net.alice
    for unknown in (bytes(range(33)).hex(), bytes(range(49)).hex()):
        payload, point = {"holder": alice, "keeper": alice, "target": unknown}, {"next": unknown}
        link = await p1.create(LINK, payload, act_as=alice)
        for command in [
            Exercise(LINK, link.id, "Point", point),
            ExerciseByKey(LINK, alice, "Point", point),
            CreateAndExercise(LINK, payload, "Point", point),
        ]:
            assert (await p1.submit([command], act_as=alice)).created[-1]["target"] == unknown
        missing = Exercise(LINK, unknown, "Point", point)
        await refused("CONTRACT_NOT_FOUND", p1.submit([missing], act_as=alice))
