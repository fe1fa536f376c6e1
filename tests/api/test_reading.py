"""Updates and contracts: who sees what, in which shape, through which filters."""

import asyncio
import itertools

from msgspec import structs

from privity.client import CreateAndExercise
from privity.participant.api.schema import events as e
from privity.participant.api.schema import operations as ops
from privity.participant.api.schema import state as s
from privity.participant.api.schema import updates as u
from tests.api.rig import (
    ASSET,
    COIN,
    DESK,
    FLAT,
    NO_SUCH_CONTRACT,
    TREES,
    UNUSED,
    Net,
    coin,
    interface,
    outline,
    refused,
    seen_by,
    template,
    updates_of,
)


def places(events: list) -> list[tuple]:
    return [(each.offset, each.node_id, each.contract_id, each.witness_parties) for each in events]


async def test_each_party_sees_its_projection(net: Net) -> None:
    p1, alice, bob, carol = net.p1, net.alice, net.bob, net.carol
    await p1.exercise(await p1.desk(alice, carol), "Close", act_as=alice, command_id="close")
    await p1.exercise(await p1.coin(alice, alice), "Give", {"to": bob}, act_as=alice)
    await net.catch_up()
    for node, party, flat, trees in [
        (p1, alice, "+Desk -Desk +Coin +Coin -Coin +Coin", "+Desk Close +Coin +Coin Give +Coin"),
        (p1, bob, "+Coin", "+Coin"),
        (net.p2, carol, "+Desk -Desk", "+Desk Close +Coin"),
        (net.p2, None, "+Desk -Desk", "+Desk Close +Coin"),
        (net.p2, alice, "", ""),
    ]:
        assert outline(await node.events(seen_by(party))) == flat.split()
        assert outline(await node.events(seen_by(party), TREES)) == trees.split()
    witnessed = await net.p2.events(seen_by(None), TREES)
    assert [(x.witness_parties, x.acs_delta) for x in witnessed] == [
        ([carol], d) for d in (1, 1, 0)
    ]
    assert await net.p2.active(seen_by(carol)) == []
    both = await p1.events(seen_by([alice, bob]), TREES)
    assert places(both) == places(await p1.events(seen_by(None), TREES))
    assert places(both) == places(await p1.events(seen_by([alice, bob])))
    assert (both[-1].witness_parties, both[-1].signatories, both[-1].observers) == (
        [alice, bob],
        [alice],
        [bob],
    )
    ids = [
        [x.update_id for x in await n.history(seen_by(p))][:2]
        for n, p in [(p1, alice), (net.p2, carol)]
    ]
    assert ids[0] == ids[1]


async def test_only_a_submitter_sees_the_command_id(net: Net) -> None:
    await net.p1.create(
        DESK,
        {"clerk": net.alice, "watchers": [net.bob, net.carol]},
        act_as=net.alice,
        command_id="own",
    )
    await net.catch_up()
    for shape in (FLAT, TREES):
        for node, party, expected in [
            (net.p1, net.alice, "own"),
            (net.p1, net.bob, ""),
            (net.p2, None, ""),
        ]:
            assert [x.command_id for x in await node.history(seen_by(party), shape)] == [expected]


async def test_what_leaves_no_contract_is_only_in_the_trees(net: Net) -> None:
    p1, alice = net.p1, net.alice
    held = await p1.coin(alice, alice)
    shown = await p1.exercise(held, "Peek", {"viewer": alice}, act_as=alice)
    transient = await p1.submit(
        [CreateAndExercise(COIN, coin(alice, net.bob), "Archive")], act_as=alice
    )
    assert outline(await p1.events(seen_by(None))) == ["+Coin"]
    trees = await p1.events(seen_by(alice), TREES)
    assert outline(trees) == ["+Coin", "Peek", "+Coin", "Archive"]
    assert [event.acs_delta for event in trees] == [True, False, False, False]
    for each in (shown, transient):
        request = u.GetUpdateByIdRequest(each.update_id, updates_of(seen_by(alice)))
        await refused("UPDATE_NOT_FOUND", p1.call(ops.GET_UPDATE_BY_ID, request))
    request = s.GetEventsByContractIdRequest(transient.created[0].id, seen_by(alice))
    events = await p1.call(ops.GET_EVENTS, request)
    assert places([events.created.created_event, events.archived.archived_event]) == places(
        trees[2:]
    )


async def test_descendants_skip_fetches_and_rollbacks(net: Net) -> None:
    desk = await net.p1.desk(net.alice)
    await net.p1.exercise(desk, "Branch", {"depth": 1, "width": 2}, act_as=net.alice)
    recovered = await net.p1.exercise(desk, "Recover", act_as=net.alice)
    events = (await net.p1.events(seen_by(net.alice), TREES))[1:]
    assert outline(events) == ["Branch", "Branch", "+Coin", "Branch", "+Coin", "Recover", "+Coin"]
    spans = [(x.node_id, getattr(x, "last_descendant_node_id", None)) for x in events]
    assert spans == [(0, 7), (2, 4), (4, None), (5, 7), (7, None), (0, 1), (1, None)]
    assert recovered.events[0].children[0]["amount"] == 2


async def test_filters_add_up(net: Net) -> None:
    p1, alice, bob = net.p1, net.alice, net.bob
    await p1.desk(alice, bob)
    await p1.coin(alice, bob)
    for filters, expected in [
        ([], "Desk Coin"),
        ([e.WildcardFilter(True)], "Desk+blob Coin+blob"),
        ([template(DESK), template(DESK, blob=True)], "Desk+blob"),
        ([interface(ASSET), interface(ASSET, view=False)], "Coin+view"),
        ([interface(ASSET, view=False, blob=True)], "Coin+blob"),
        ([template(DESK, blob=True), interface(ASSET)], "Desk+blob Coin+view"),
        ([e.WildcardFilter(), interface(ASSET, blob=True)], "Desk Coin+blob+view"),
        ([interface(UNUSED)], ""),
    ]:
        wanted = seen_by(bob, *filters)
        for events in (
            await p1.active(wanted),
            await p1.events(wanted),
            await p1.events(wanted, TREES),
        ):
            shown = [
                x.template_id.name
                + "+blob" * bool(x.created_event_blob)
                + "+view" * len(x.interface_views)
                for x in events
            ]
            assert shown == expected.split()
    apart = e.EventFormat(
        seen_by(alice, template(DESK)).filters_by_party | seen_by(bob).filters_by_party
    )
    assert [x.witness_parties for x in await p1.active(apart)] == [[alice, bob], [bob]]
    for code, unknown in [
        ("NO_TEMPLATES_FOR_PACKAGE_NAME_AND_QUALIFIED_NAME", template(ASSET)),
        ("NO_INTERFACE_FOR_PACKAGE_NAME_AND_QUALIFIED_NAME", interface(COIN)),
        ("PACKAGE_NAMES_NOT_FOUND", template("#No:Kit:Coin")),
    ]:
        await refused(code, p1.events(seen_by(bob, unknown)))


async def test_filters_by_party_and_for_any_party_combine(one_net: Net) -> None:
    p1, alice, bob = one_net.p1, one_net.alice, one_net.bob
    for party, other in [(alice, alice), (alice, bob), (bob, bob)]:
        await p1.desk(party, other)
        held = await p1.coin(party, other)
        await p1.exercise(held, "Peek", {"viewer": party}, act_as=party)
    contracts = await p1.contracts(None)
    options = {None: "", e.WildcardFilter: "Desk Coin", DESK: "Desk", ASSET: "Coin"}
    filters = {e.WildcardFilter: e.WildcardFilter(), DESK: template(DESK), ASSET: interface(ASSET)}
    for chosen in itertools.product(options, repeat=3):
        given = dict(zip((alice, bob, None), chosen, strict=True))
        by_party = {p: e.Filters([e.CumulativeFilter(filters[f])]) for p, f in given.items() if f}
        for_any = by_party.pop(None, None)
        if not any(chosen):
            continue
        expected = [
            (each.id, witnesses)
            for each in contracts
            if (
                witnesses := [
                    party
                    for party in each.witnesses
                    if each.template.split(":")[2] in options[given[party]] + options[given[None]]
                ]
            )
        ]
        active = await p1.active(e.EventFormat(by_party, for_any))
        assert [(x.contract_id, x.witness_parties) for x in active] == expected, chosen
    for party, peeks in [(alice, 2), (bob, 1), (None, 3)]:
        assert (
            outline(await p1.events(seen_by(party, template(COIN)), TREES)).count("Peek") == peeks
        )
        assert "Peek" not in outline(await p1.events(seen_by(party, template(DESK)), TREES))


async def test_only_what_the_format_includes_is_read(one_net: Net) -> None:
    p1, mine = one_net.p1, seen_by(one_net.alice)
    await p1.coin(one_net.alice, one_net.alice)
    for transactions, count in [(None, 0), (e.TransactionFormat(mine, TREES), 1)]:
        request = u.GetUpdatesRequest(0, 1, e.UpdateFormat(transactions, mine))
        assert len(await p1.read(ops.GET_UPDATES, request)) == count
    request = u.GetUpdateByOffsetRequest(offset=1, update_format=None)
    await refused("MISSING_FIELD", p1.call(ops.GET_UPDATE_BY_OFFSET, request))


async def test_views_and_their_failures(net: Net) -> None:
    p1, alice = net.p1, net.alice
    lucky, _ = await p1.coin(alice, alice, 7), await p1.coin(alice, alice, 13)
    views = [each.views for each in await p1.contracts(alice, interface=ASSET)]
    assert views == [{ASSET: {"holder": alice, "units": 7}}, {}]
    (failed,) = (await p1.active(seen_by(alice, interface(ASSET))))[1].interface_views
    assert (failed.view_status.code, "unlucky" in failed.view_status.message) == (9, True)
    await p1.exercise(lucky, "Melt", act_as=alice)
    for shape in (FLAT, TREES):
        for view in (True, False):
            last = (await p1.events(seen_by(alice, interface(ASSET, view)), shape))[-1]
            assert [each.name for each in last.implemented_interfaces] == ["Asset"] * view
    await p1.exercise(await p1.coin(alice, alice), "Appraise", act_as=alice)
    assert not (await p1.events(seen_by(alice, interface(ASSET)), TREES))[-1].implemented_interfaces


async def test_ranges_of_updates(net: Net) -> None:
    p1, mine = net.p1, seen_by(net.alice)
    await asyncio.gather(*(p1.coin(net.alice, net.alice) for _ in range(40)))

    async def offsets(**fields: object) -> list[int]:
        return [update.offset for update in await p1.history(mine, **fields)]

    assert await asyncio.gather(offsets(), offsets()) == [list(range(1, 41))] * 2
    assert await offsets(end_inclusive=7) + await offsets(begin_exclusive=7) == list(range(1, 41))
    assert await offsets(begin_exclusive=40) == []
    assert await offsets(begin_exclusive=2, descending_order=True) == list(range(40, 2, -1))
    await refused("OFFSET_AFTER_LEDGER_END", offsets(begin_exclusive=41, end_inclusive=None))
    await refused("OFFSET_AFTER_LEDGER_END", offsets(end_inclusive=41))
    await refused("OFFSET_OUT_OF_RANGE", offsets(begin_exclusive=9, end_inclusive=8))
    await refused("NEGATIVE_OFFSET", offsets(begin_exclusive=-1))
    await refused(
        "DESCENDING_ORDER_MISSING_END", offsets(end_inclusive=None, descending_order=True)
    )
    await refused("INVALID_ARGUMENT", p1.history(seen_by([])))
    await refused("MISSING_FIELD", p1.read(ops.GET_UPDATES, u.GetUpdatesRequest()))


async def test_one_update_by_id_or_offset(net: Net) -> None:
    p1, alice = net.p1, net.alice
    done = await p1.exercise(await p1.coin(alice, alice), "Give", {"to": alice}, act_as=alice)
    assert await p1.transaction(done.update_id, alice) == done == await p1.transaction(2, alice)
    assert [each async for each in p1.updates(alice, after=1, through=2)] == [done]
    for name, party in [(done.update_id, net.bob), (2, net.bob), ("ab" * 32, alice), (9, alice)]:
        await refused("UPDATE_NOT_FOUND", p1.transaction(name, party))
    other = u.GetUpdateByIdRequest(
        done.update_id, updates_of(seen_by(alice, template(DESK)), TREES)
    )
    await refused("UPDATE_NOT_FOUND", p1.call(ops.GET_UPDATE_BY_ID, other))
    await refused("NON_POSITIVE_OFFSET", p1.transaction(0, alice))
    await refused("MISSING_FIELD", p1.call(ops.GET_UPDATE_BY_ID, u.GetUpdateByIdRequest("a", None)))


async def test_pages_of_updates(net: Net) -> None:
    for party in (net.alice, net.alice, net.bob, net.alice, net.bob):
        await net.p1.coin(party, party)
    first = u.GetUpdatesPageRequest(update_format=updates_of(seen_by(net.alice)), max_page_size=2)

    async def page(token: bytes | None = None, **fields: object) -> tuple[list[int], bytes | None]:
        request = structs.replace(first, page_token=token, **fields)
        response = await net.p1.call(ops.GET_UPDATES_PAGE, request)
        return [each.update.offset for each in response.updates], response.next_page_token

    offsets, token = await page(descending_order=True)
    assert (offsets, await page(token, descending_order=True)) == ([4, 2], ([1], None))
    await refused("INVALID_UPDATES_PAGE_TOKEN", page(token))
    assert await page(begin_offset_exclusive=1, end_offset_inclusive=5) == ([2, 4], None)
    await refused("OFFSET_AFTER_LEDGER_END", page(end_offset_inclusive=6))
    token = None
    for expected in ([1, 2], [4], [], [6]):
        if expected == [6]:
            await net.p1.coin(net.alice, net.alice)
        offsets, token = await page(token)
        assert offsets == expected


async def test_active_contracts_at_an_offset(net: Net) -> None:
    p1, alice = net.p1, net.alice
    assert await p1.contracts(alice) == []
    first, second = await p1.coin(alice, alice), await p1.coin(alice, net.bob)
    await p1.exercise(first, "Melt", act_as=alice)
    assert [await p1.contracts(alice, offset=at) for at in range(4)] == [
        [],
        [first],
        [first, second],
        [second],
    ]
    assert places(await p1.active(seen_by([alice, net.bob]))) == [
        (2, 0, second.id, [alice, net.bob])
    ]
    await refused("NEGATIVE_OFFSET", p1.contracts(alice, offset=-1))
    await refused("OFFSET_AFTER_LEDGER_END", p1.contracts(alice, offset=4))


async def test_active_contracts_resume_and_come_in_pages(net: Net) -> None:
    p1, mine = net.p1, seen_by(net.alice)
    await p1.exercise(
        await p1.desk(net.alice), "Branch", {"depth": 1, "width": 69}, act_as=net.alice
    )
    whole = await p1.read(ops.GET_ACTIVE_CONTRACTS, s.GetActiveContractsRequest(2, mine))
    tokens = [each.stream_continuation_token for each in whole]
    assert len(set(tokens)) == 70
    rest = await p1.read(ops.GET_ACTIVE_CONTRACTS, s.GetActiveContractsRequest(2, mine, tokens[40]))
    assert [each.stream_continuation_token for each in rest] == tokens[41:]
    for offset, token in [(2, b"junk"), (1, tokens[0])]:
        request = s.GetActiveContractsRequest(offset, mine, token)
        await refused("INVALID_FIELD", p1.read(ops.GET_ACTIVE_CONTRACTS, request))

    def page(**fields: object) -> object:
        request = s.GetActiveContractsPageRequest(
            event_format=mine, **{"max_page_size": 35} | fields
        )
        return p1.call(ops.GET_ACTIVE_CONTRACTS_PAGE, request)

    first = await page()
    await p1.coin(net.alice, net.alice)
    last = await page(page_token=first.next_page_token)
    assert [
        (x.contract_entry.created_event.contract_id, x.stream_continuation_token)
        for x in first.active_contracts + last.active_contracts
    ] == [(x.contract_entry.created_event.contract_id, b"") for x in whole]
    assert (last.active_at_offset, last.next_page_token) == (2, None)
    await refused("INVALID_FIELD", page(page_token=b"junk"))
    await refused("INVALID_ACS_PAGE_TOKEN", page(page_token=tokens[0], active_at_offset=1))
    for size in (0, -1, 10_001):
        await refused("INVALID_ARGUMENT", page(max_page_size=size))


async def test_one_contract_is_found_only_by_its_stakeholders(net: Net) -> None:
    p1, alice = net.p1, net.alice
    held = (await p1.exercise(await p1.desk(alice, net.bob), "Close", act_as=alice)).created[0]
    for parties in ([alice], []):
        found = await p1.call(ops.GET_CONTRACT, s.GetContractRequest(held.id, parties))
        assert found.created_event.created_event_blob == held.blob
    events = await p1.call(ops.GET_EVENTS, s.GetEventsByContractIdRequest(held.id, seen_by(None)))
    assert (events.created.created_event.contract_id, events.archived) == (held.id, None)
    causes = set()
    for contract_id, party in [(held.id, net.bob), (NO_SUCH_CONTRACT, alice)]:
        payload = p1.call(ops.GET_CONTRACT, s.GetContractRequest(contract_id, [party]))
        request = s.GetEventsByContractIdRequest(contract_id, seen_by(party))
        for error in (
            await refused("CONTRACT_PAYLOAD_NOT_FOUND", payload),
            await refused("CONTRACT_EVENTS_NOT_FOUND", p1.call(ops.GET_EVENTS, request)),
        ):
            causes.add(error.cause.replace(contract_id, ""))
    assert len(causes) == 1
    request = s.GetEventsByContractIdRequest(held.id, seen_by(alice, template(DESK)))
    await refused("CONTRACT_EVENTS_NOT_FOUND", p1.call(ops.GET_EVENTS, request))
