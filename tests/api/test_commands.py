"""Submission, deduplication, completions, disclosure and time."""

import asyncio
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest
from msgspec import msgpack, structs

from privity.client import Create, CreateAndExercise, Exercise, ExerciseByKey
from privity.client.types import parse_name
from privity.engine.contract_ids import new_contract
from privity.engine.transaction import ContractKey
from privity.engine.values import MAX_TIMESTAMP_US, MIN_TIMESTAMP_US
from privity.errors import Category, LedgerError
from privity.participant.api.codecs import statuses
from privity.participant.api.projection import read_blob
from privity.participant.api.schema import commands as c
from privity.participant.api.schema import events as e
from privity.participant.api.schema import node as n
from privity.participant.api.schema import operations as ops
from privity.participant.api.schema.google import Duration
from tests.api.rig import (
    ACCOUNT,
    ASSET,
    COIN,
    DESK,
    FLAT,
    NO_SUCH_CONTRACT,
    PACT,
    SAMPLE,
    TREES,
    VALUES,
    Net,
    coin,
    network,
    outline,
    refused,
    seen_by,
    template,
)


async def test_waiting_gives_the_update_and_its_offset(net: Net) -> None:
    batch = [Create(COIN, coin(net.alice, net.bob))] * 15
    response = await net.p1.send(await net.p1.commands(net.alice, *batch, workflow_id="flow"))
    (update,) = await net.p1.history(seen_by(net.bob))
    assert (update.update_id, update.offset) == (response.update_id, response.completion_offset)
    assert (len(update.events), update.workflow_id) == (15, "flow")


async def test_the_transaction_comes_in_the_format_asked_for(net: Net) -> None:
    async def transact(wanted: e.TransactionFormat | None) -> list[str]:
        give = CreateAndExercise(COIN, coin(net.alice, net.alice), "Give", {"to": net.carol})
        request = c.SubmitAndWaitForTransactionRequest(
            await net.p1.commands(net.alice, give), wanted
        )
        response = await net.p1.call(ops.SUBMIT_FOR_TRANSACTION, request)
        assert response.transaction.update_id
        return outline(each.event for each in response.transaction.events)

    assert await transact(None) == ["+Coin"]
    assert await transact(e.TransactionFormat(seen_by(net.alice), TREES)) == [
        "+Coin",
        "Give",
        "+Coin",
    ]
    assert await transact(e.TransactionFormat(seen_by(None, template(COIN)), FLAT)) == ["+Coin"]
    assert await transact(e.TransactionFormat(seen_by(net.bob), TREES)) == []
    assert await transact(e.TransactionFormat(seen_by(net.alice, template(DESK)), TREES)) == []
    end = await net.p1.ledger_end()
    await refused("INVALID_ARGUMENT", transact(e.TransactionFormat(seen_by([]), TREES)))
    assert await net.p1.ledger_end() == end


async def test_a_malformed_command_is_refused_and_names_its_field(net: Net) -> None:
    good = await net.p1.commands(net.alice, Exercise(COIN, NO_SUCH_CONTRACT, "Melt"))
    exercise = good.commands[0].command

    def with_exercise(**fields: object) -> dict[str, object]:
        return {"commands": [c.Command(structs.replace(exercise, **fields))]}

    tagged = parse_name("#Kit:Errands:Tagged")
    of_a_required_interface = with_exercise(template_id=tagged, choice="Appraise")
    for code, path, fields in [
        ("MISSING_FIELD", "commands", {"commands": []}),
        ("MISSING_FIELD", "commandid", {"command_id": ""}),
        ("MISSING_FIELD", "actas", {"act_as": []}),
        ("INVALID_FIELD", "commandid", {"command_id": "x" * 256}),
        ("INVALID_ARGUMENT", "readas[1]", {"read_as": [net.bob, "!"]}),
        ("INVALID_FIELD", "synchronizerid", {"synchronizer_id": "no namespace"}),
        ("INVALID_PRESCRIBED_SYNCHRONIZER_ID", "", {"synchronizer_id": "other::1220"}),
        ("INVALID_TOKEN", "", {"user_id": ""}),
        ("INVALID_FIELD", "deduplicationduration", {"deduplication_period": Duration(-1)}),
        ("NEGATIVE_OFFSET", "", {"deduplication_period": -1}),
        (
            "INVALID_ARGUMENT",
            "timerel",
            {"min_ledger_time_abs": 0, "min_ledger_time_rel": Duration()},
        ),
        ("PACKAGE_NOT_FOUND", "", {"package_id_selection_preference": ["ab"]}),
        ("INVALID_FIELD", "contractid", with_exercise(contract_id="#1")),
        ("COMMAND_PREPROCESSING_FAILED", "commands[0]", with_exercise(choice="Nope")),
        ("COMMAND_PREPROCESSING_FAILED", "commands[0]", with_exercise(choice="Appraise")),
        ("COMMAND_PREPROCESSING_FAILED", "choiceargument", with_exercise(choice="Give")),
        ("COMMAND_PREPROCESSING_FAILED", "commands[0]", of_a_required_interface),
        ("PACKAGE_NAMES_NOT_FOUND", "", with_exercise(template_id=parse_name("#No:Kit:Coin"))),
    ]:
        error = await refused(code, net.p1.send(structs.replace(good, **fields)))
        assert path in error.metadata.get("field_name", "").replace("_", "").lower(), error
    assert await net.p1.ledger_end() == 0


async def test_the_own_synchronizer_may_be_prescribed(one_net: Net) -> None:
    own = one_net.local.participants["p1"].synchronizer_id
    create = Create(COIN, coin(one_net.alice, one_net.bob))
    await one_net.p1.send(await one_net.p1.commands(one_net.alice, create, synchronizer_id=own))
    assert [update.synchronizer_id for update in await one_net.p1.history(seen_by(None))] == [own]


async def test_several_parties_act_and_read_together(one_net: Net) -> None:
    p1, alice, bob = one_net.p1, one_net.alice, one_net.bob
    many = [await p1.allocate_party(f"member{number}") for number in range(50)]
    assert len((await p1.create(PACT, {"members": many}, act_as=many)).signatories) == 50
    await refused("DAML_AUTHORIZATION_ERROR", p1.create(PACT, {"members": many}, act_as=many[1:]))
    shared, private = await p1.coin(alice, bob), await p1.coin(alice, alice)
    await refused("DAML_AUTHORIZATION_ERROR", p1.exercise(shared, "Melt", act_as=bob))
    await refused("CONTRACT_NOT_FOUND", p1.exercise(private, "Peek", {"viewer": bob}, act_as=bob))
    merged = await p1.exercise(shared, "Merge", {"other": private.id}, act_as=bob, read_as=alice)
    assert merged.created[0]["amount"] == 2
    await p1.exercise(merged.created[0], "Melt", act_as=[alice, bob])


async def test_a_contract_of_another_template_is_refused(one_net: Net) -> None:
    desk = await one_net.p1.desk(one_net.alice)
    wrong = Exercise(COIN, desk.id, "Melt")
    await refused("WRONGLY_TYPED_CONTRACT", one_net.p1.submit([wrong], act_as=one_net.alice))


async def test_an_interface_choice_names_its_interface(net: Net) -> None:
    held = await net.p1.coin(net.alice, net.alice, 5)
    (by_interface,) = (
        await net.p1.submit([Exercise(ASSET, held.id, "Appraise")], act_as=net.alice)
    ).events
    assert (by_interface.template, by_interface.interface, by_interface.result) == (COIN, ASSET, 5)
    assert (await net.p1.exercise(held, "Appraise", act_as=net.alice)).result == 5
    assert (await net.p1.exercise(held, "Melt", act_as=net.alice)).events[0].interface is None


async def test_keys_are_shown_and_exercised_by(net: Net, scheme: str) -> None:
    p1, alice, bob = net.p1, net.alice, net.bob
    ask = ExerciseByKey(ACCOUNT, (alice, 7), "Tell", {"asker": bob})
    account = await p1.create(ACCOUNT, {"bank": alice, "number": 7, "readers": []}, act_as=alice)
    assert (account.key, (await p1.coin(alice, alice)).key) == ((alice, 7), None)
    await refused("CONTRACT_KEY_NOT_FOUND", p1.submit([ask], act_as=bob))
    assert (await p1.submit([ask], act_as=bob, disclosed=[account])).result == 7
    commands = await p1.commands(bob, ask, read_as=[alice])
    by_key = commands.commands[0].command
    commands.prefetch_contract_keys = [
        c.PrefetchContractKey(by_key.template_id, by_key.choice_argument)
    ]
    code = {"grpc": "COMMAND_PREPROCESSING_FAILED", "http": "INVALID_ARGUMENT"}[scheme]
    assert "prefetch_contract_keys[0]" in (await refused(code, p1.send(commands))).cause
    commands.prefetch_contract_keys = [
        c.PrefetchContractKey(by_key.template_id, by_key.contract_key)
    ] * 99
    await p1.send(commands)


async def test_every_kind_of_value_comes_back_as_it_went_in(net: Net) -> None:
    sample = await net.p1.create(SAMPLE, {"owner": net.alice, "values": VALUES}, act_as=net.alice)
    assert sample["values"] == VALUES
    large = VALUES | {"counts": list(range(10_000)), "names": {str(n): n for n in range(1000)}}
    assert (
        await net.p1.exercise(sample, "Echo", {"given": large}, act_as=net.alice)
    ).result == large


async def test_a_command_id_commits_once_within_its_period(net: Net) -> None:
    create = Create(COIN, coin(net.alice, net.alice))
    commands = await net.p1.commands(net.alice, create, submission_id="first")
    first = await net.p1.send(commands)

    def again(**fields: object) -> object:
        return net.p1.send(structs.replace(commands, submission_id="later", **fields))

    await refused("DUPLICATE_COMMAND", again())
    await net.p1.call(ops.SUBMIT, c.SubmitRequest(structs.replace(commands, submission_id="async")))
    completions = await net.p1.read(ops.GET_COMPLETIONS, c.GetCompletionsRequest(), 2)
    accepted, duplicate = (each.completion_response for each in completions)
    assert (accepted.deduplication_period, duplicate.submission_id) == (0, "async")
    error = statuses.from_status(duplicate.status)
    assert (error.code, error.metadata["existingSubmissionId"]) == ("DUPLICATE_COMMAND", "first")
    assert error.metadata["completion_offset"] == str(first.completion_offset)
    request = c.SubmitAndWaitForTransactionRequest(commands)
    await refused("DUPLICATE_COMMAND", net.p1.call(ops.SUBMIT_FOR_TRANSACTION, request))
    await refused("DUPLICATE_COMMAND", again(deduplication_period=Duration(3600)))
    await refused("DUPLICATE_COMMAND", again(deduplication_period=0))
    await again(deduplication_period=first.completion_offset)
    await asyncio.sleep(0.01)
    await again(deduplication_period=Duration(0, 1000))
    await again(user_id="other")
    await again(act_as=[net.alice, net.bob])
    await refused("DUPLICATE_COMMAND", again(act_as=[net.bob, net.alice]))


async def test_a_failure_is_no_duplicate_and_a_race_has_one_winner(one_net: Net) -> None:
    p1, alice = one_net.p1, one_net.alice
    failing = await p1.commands(alice, Create(COIN, coin(alice, alice, 0)), command_id="once")
    await refused("DAML_FAILURE", p1.call(ops.SUBMIT, c.SubmitRequest(failing)))
    await refused("DAML_FAILURE", p1.send(failing))
    attempts = [p1.coin(alice, alice, command_id="once") for _ in range(8)]
    outcomes = await asyncio.gather(*attempts, return_exceptions=True)
    codes = [each.code for each in outcomes if isinstance(each, LedgerError)]
    assert len(codes) == 7
    assert set(codes) <= {"SUBMISSION_ALREADY_IN_FLIGHT", "DUPLICATE_COMMAND"}


async def test_completions_go_to_their_user_and_parties(net: Net) -> None:
    p1, alice, bob = net.p1, net.alice, net.bob

    async def submit(name: str, party: str, **fields: object) -> None:
        commands = await p1.commands(
            party, Create(COIN, coin(party, party)), command_id=name, **fields
        )
        await p1.call(ops.SUBMIT, c.SubmitRequest(commands))

    async def read(count: int, request: object) -> list[c.Completion]:
        is_own = isinstance(request, c.CompletionStreamRequest)
        operation = ops.COMPLETION_STREAM if is_own else ops.GET_COMPLETIONS
        return [each.completion_response for each in await p1.read(operation, request, count)]

    live = asyncio.create_task(read(2, c.CompletionStreamRequest(user_id="app", parties=[alice])))
    await submit("a", alice, submission_id="mine", deduplication_period=Duration(9))
    await submit("b", bob)
    await submit("c", alice, user_id="other")
    await submit("d", alice, act_as=[alice, bob])
    first, last = await live
    assert (first.command_id, first.submission_id, first.user_id) == ("a", "mine", "app")
    assert (first.status.code, first.deduplication_period) == (0, Duration(9))
    assert (last.command_id, last.act_as, bool(last.submission_id)) == ("d", [alice], True)
    assert (await p1.transaction(last.offset, alice)).update_id == last.update_id
    for request, expected in [
        (c.CompletionStreamRequest(user_id="app", parties=[alice, bob]), "abd"),
        (c.GetCompletionsRequest([alice]), "acd"),
        (c.GetCompletionsRequest([], first.offset), "bcd"),
    ]:
        assert "".join(each.command_id for each in await read(3, request)) == expected
    await refused("OFFSET_AFTER_LEDGER_END", read(1, c.GetCompletionsRequest([], 99)))


async def test_a_rejection_is_a_completion_too(net: Net) -> None:
    held = await net.p1.coin(net.alice, net.alice)
    racing = [await net.p1.commands(net.alice, Exercise(COIN, held.id, "Melt")) for _ in "ab"]
    participant = net.local.participants["p1"]
    wake, participant.wake = participant.wake, lambda: None
    for commands in racing:
        await net.p1.call(ops.SUBMIT, c.SubmitRequest(commands))
    wake()
    read = await net.p1.read(ops.GET_COMPLETIONS, c.GetCompletionsRequest([], held.offset), 2)
    won, lost = sorted((each.completion_response for each in read), key=lambda x: x.status.code)
    assert (bool(won.update_id), lost.update_id, lost.status.code) == (True, "", 10)
    assert lost.status.message.startswith("LOCAL_VERDICT_LOCKED_CONTRACTS(2,")


async def test_a_disclosed_contract_can_be_used_by_a_stranger(net: Net) -> None:
    held, spare = await net.p1.coin(net.alice, net.alice, 3), await net.p1.coin(net.alice, net.bob)

    def show(*disclosed: object) -> object:
        return net.p2.exercise(
            held, "Peek", {"viewer": net.carol}, act_as=net.carol, disclosed=disclosed
        )

    await refused("CONTRACT_NOT_FOUND", show())
    assert (await show(held, held, spare)).result == 3
    assert await net.p2.history(seen_by(net.carol)) == []
    forged = held.blob.replace(b"3.0000", b"9.0000")
    for code, blob in [
        ("MISSING_FIELD", b""),
        ("INVALID_ARGUMENT", b"\x01junk"),
        ("INVALID_ARGUMENT", spare.blob),
        ("DISCLOSED_CONTRACT_AUTHENTICATION_FAILED", forged),
    ]:
        await refused(code, show(type(held)(**vars(held) | {"blob": blob})))
    await net.p1.exercise(held, "Melt", act_as=net.alice)
    await refused("LOCAL_VERDICT_INACTIVE_CONTRACTS", show(held))
    unused = await net.p2.coin(net.carol, net.carol, disclosed=[held])
    assert await net.p2.contracts(net.carol) == [unused]


async def test_a_witness_can_disclose_and_races_the_owner(one_net: Net) -> None:
    p1, p2, alice, carol = one_net.p1, one_net.p2, one_net.alice, one_net.carol
    closed = await p1.exercise(await p1.desk(alice, carol), "Close", act_as=alice)
    await one_net.catch_up()
    (witnessed,) = (await p2.transaction(closed.update_id, carol)).created
    peek = await p2.exercise(
        witnessed, "Peek", {"viewer": carol}, act_as=carol, disclosed=[witnessed]
    )
    assert peek.result == 1
    melts = [p1.exercise(witnessed, "Melt", act_as=alice, disclosed=d) for d in ([], [witnessed])]
    outcomes = await asyncio.gather(*melts, return_exceptions=True)
    assert sorted(isinstance(each, LedgerError) for each in outcomes) == [False, True]


async def test_static_time_moves_only_when_it_is_set() -> None:
    async with network("grpc", parameters={"static_time": True}) as net:
        p1, noon = net.p1, datetime(1970, 1, 1, 12, tzinfo=UTC)
        desk = await p1.desk(net.alice)
        assert (await p1.call(ops.GET_TIME, n.GetTimeRequest())).current_time == 0
        await refused(
            "DAML_FAILURE", p1.exercise(desk, "After", {"moment": noon}, act_as=net.alice)
        )
        noon_us = 12 * 3600 * 10**6
        await refused("INVALID_ARGUMENT", p1.call(ops.SET_TIME, n.SetTimeRequest(1, noon_us)))
        await p1.call(ops.SET_TIME, n.SetTimeRequest(0, noon_us))
        await refused("INVALID_ARGUMENT", p1.call(ops.SET_TIME, n.SetTimeRequest(noon_us, 5)))
        done = await p1.exercise(desk, "After", {"moment": noon}, act_as=net.alice)
        assert done.effective_at == noon
        assert (await net.p2.call(ops.GET_TIME, n.GetTimeRequest())).current_time == noon_us


async def test_wall_clock_time_cannot_be_set_but_can_be_bounded(one_net: Net) -> None:
    await refused("UNIMPLEMENTED", one_net.p1.call(ops.GET_TIME, n.GetTimeRequest()))
    soon = datetime.now(UTC) + timedelta(milliseconds=200)
    held = await one_net.p1.coin(one_net.alice, one_net.alice, min_ledger_time=soon)
    assert held.created_at >= soon


async def test_overload_is_refused_with_a_retryable_error(scheme: str) -> None:
    async with network(scheme, settings={"api.max_commands_in_flight": 2}) as net:
        participant = net.local.participants["p1"]
        wake, participant.wake = participant.wake, lambda: None
        create = Create(COIN, coin(net.alice, net.alice))
        for _ in range(2):
            await net.p1.call(ops.SUBMIT, c.SubmitRequest(await net.p1.commands(net.alice, create)))
        error = await refused("PARTICIPANT_BACKPRESSURE", net.p1.coin(net.alice, net.alice))
        assert error.category == 2
        participant.wake = wake
        await net.catch_up()
        await participant.wait_past(1)
        await net.p1.coin(net.alice, net.alice)


async def test_commands_that_wait_for_their_group_count_towards_the_limit(scheme: str) -> None:
    async with network(scheme, settings={"api.max_commands_in_flight": 10}) as net:
        participant = net.local.participants["p1"]
        create = Create(COIN, coin(net.alice, net.alice))
        commands = [await net.p1.commands(net.alice, create) for _ in range(30)]
        wake, participant.wake = participant.wake, lambda: None
        answers = await asyncio.gather(
            *(net.p1.call(ops.SUBMIT, c.SubmitRequest(each)) for each in commands),
            return_exceptions=True,
        )
        participant.wake = wake
        refusals = [answer.code for answer in answers if isinstance(answer, Exception)]
        assert refusals == ["PARTICIPANT_BACKPRESSURE"] * 20


@pytest.mark.parametrize("amount", [0.1, Decimal("0.00000000001"), Decimal("NaN"), True])
async def test_the_client_never_rounds(one_net: Net, amount: object) -> None:
    payload = coin(one_net.alice, one_net.alice) | {"amount": amount}
    with pytest.raises(LedgerError, match=r"payload\.amount"):
        await one_net.p1.create(COIN, payload, act_as=one_net.alice)


async def test_extreme_but_well_formed_fields_are_no_internal_error(one_net: Net) -> None:
    p1, alice = one_net.p1, one_net.alice
    held = await p1.coin(alice, alice)
    real = read_blob(held.blob)
    variants: list[dict] = [
        {"min_ledger_time_abs": MIN_TIMESTAMP_US},
        {"min_ledger_time_abs": MAX_TIMESTAMP_US},
        {"min_ledger_time_rel": Duration(2**63 - 1)},
        {"deduplication_period": Duration(2**62 // 10**6 - 1)},
        {"deduplication_period": 2**63 - 1},
        {"read_as": ["nobody", one_net.carol]},
        {"act_as": [one_net.carol]},
    ]
    batches = [await p1.commands(alice, Create(COIN, coin(alice, alice)), **v) for v in variants]
    # Anyone can make up a contract whose id fits its contents.
    for change in [
        {"argument": b"\xff"},
        {"created_at_us": 2**64 - 1},
        {"created_at_us": -(2**63)},
        {"signatories": ()},
        {"observers": ("\x00",)},
        {"package_name": "other"},
        {"template_id": real.template_id._replace(package_id="\x00")},
        {"template_id": real.template_id._replace(name="Desk")},
        {"key": ContractKey(b"", (), b"")},
        {},
    ]:
        made_up = new_contract(b"seed", *structs.astuple(structs.replace(real, **change))[1:-1])
        disclosed = [c.DisclosedContract(created_event_blob=b"\x01" + msgpack.encode(made_up))]
        peek = Exercise(COIN, made_up.id, "Peek", {"viewer": alice})
        batches.append(await p1.commands(alice, peek, disclosed_contracts=disclosed))
    for commands in batches:
        try:
            await p1.send(commands)
        except LedgerError as error:
            assert error.category != Category.INTERNAL, commands
        else:
            assert not commands.disclosed_contracts
    assert await p1.coin(alice, alice)
