"""Packages, and versions of them, that arrive while the ledger is in use."""

from contextlib import aclosing
from pathlib import Path

from privity.client import Create, Exercise
from privity.participant.api.schema import operations as ops
from privity.participant.api.schema import state as s
from privity.testing import build_dars
from tests.api.rig import (
    ASSET,
    MODEL,
    TREES,
    UNUSED,
    Net,
    interface,
    refused,
    seen_by,
)
from tests.compiler.projects import write_project

NOTE = """
    template Note with
        author : Party
        reader : Party
        {field}
      where
        signatory author
        observer reader
        choice Sign : ContractId Note
          controller author
          do create this
"""


async def test_a_package_name_stands_for_the_highest_version_that_all_have(
    one_net: Net, tmp_path: Path
) -> None:
    p1, alice, name = one_net.p1, one_net.alice, "#Notes:Notes:Note"
    old, new = (
        build_dars(
            write_project(tmp_path / v / "Notes", {"Notes": NOTE.format(field=f)}, version=v)
        )[0]
        for v, f in [("1.0.0", ""), ("2.0.0", "title : Optional Text")]
    )
    await p1.upload(old)
    await one_net.p2.upload(old)
    first = await p1.create(name, {"author": alice, "reader": alice}, act_as=alice)
    async with aclosing(p1.updates(alice, name)) as updates:
        await anext(updates)
        await p1.upload(new)
        titled = await p1.create(
            name, {"author": alice, "reader": alice, "title": "t"}, act_as=alice
        )
        assert (await anext(updates)).created == [titled]
    assert titled.package_id != first.package_id
    assert (await p1.exercise(first, "Sign", act_as=alice)).created[
        0
    ].package_id == titled.package_id
    exercised = (await p1.events(seen_by(alice), TREES))[-2]
    assert (exercised.template_id.package_id, exercised.package_name) == (
        titled.package_id,
        "Notes",
    )
    to_carol = {"author": alice, "reader": one_net.carol}
    assert (await p1.create(name, to_carol, act_as=alice)).package_id == first.package_id
    attempt = p1.create(name, to_carol | {"title": "t"}, act_as=alice)
    await refused("PACKAGE_NOT_VETTED_BY_RECIPIENTS", attempt)
    pinned = Create(name, {"author": alice, "reader": alice})
    await p1.send(
        await p1.commands(alice, pinned, package_id_selection_preference=[first.package_id])
    )
    assert (await p1.contracts(alice, name))[-1].package_id == first.package_id


BOND = """
    import Kit

    template Bond with
        holder : Party
      where
        signatory holder
        interface instance Asset for Bond where
          view = Worth holder 1.0
        interface instance Unused for Bond where
          view = Worth holder 2.0
"""


async def test_an_interface_stream_takes_in_templates_that_come_later(
    one_net: Net, tmp_path: Path
) -> None:
    p1, alice = one_net.p1, one_net.alice
    settings = f"build-options: [--target=2.3]\ndata-dependencies: [{build_dars(MODEL)[0]}]\n"
    (dar,) = build_dars(write_project(tmp_path / "Bonds", {"Bonds": BOND}, settings))
    await p1.coin(alice, alice)
    async with aclosing(p1.updates(alice, interface=ASSET, trees=False)) as updates:
        await anext(updates)
        await p1.upload(dar)
        await p1.create("#Bonds:Bonds:Bond", {"holder": alice}, act_as=alice)
        assert (await anext(updates)).created[0].views == {ASSET: {"holder": alice, "units": 1}}
    events = await p1.active(seen_by(alice, interface(ASSET), interface(UNUSED)))
    assert [len(event.interface_views) for event in events] == [1, 2]


SHARE = """
    import Kit

    template Share with
        holder : Party
      where
        signatory holder
"""
INSTANCE = """\
        interface instance Asset for Share where
          view = Worth holder {}
"""


async def test_a_view_is_computed_by_the_highest_version(one_net: Net, tmp_path: Path) -> None:
    p1, alice = one_net.p1, one_net.alice
    settings = f"build-options: [--target=2.3]\ndata-dependencies: [{build_dars(MODEL)[0]}]\n"
    wanted, shares = seen_by(alice, interface(ASSET)), []
    async with aclosing(p1.updates(alice)) as everything:
        for number in (1, 2, 3):
            source = {"Shares": SHARE + INSTANCE.format(f"{number}.0") * (number > 1)}
            folder = write_project(
                tmp_path / str(number) / "Shares", source, settings, f"{number}.0.0"
            )
            await p1.upload(build_dars(folder)[0])
            shares.append(await p1.create("#Shares:Shares:Share", {"holder": alice}, act_as=alice))
            assert (await anext(everything)).created == shares[-1:]
            lookup = p1.call(ops.GET_EVENTS, s.GetEventsByContractIdRequest(shares[0].id, wanted))
            if number == 1:
                assert await p1.active(wanted) == await p1.events(wanted) == []
                await refused("CONTRACT_EVENTS_NOT_FOUND", lookup)
                continue
            first = (await lookup).created.created_event
            assert first.interface_views[0].implementation_package_id == shares[-1].package_id
            for events in (await p1.active(wanted), await p1.events(wanted, TREES)):
                assert [(x.representative_package_id, x.package_name) for x in events] == [
                    (each.package_id, "Shares") for each in shares
                ]
            views = [each.views[ASSET] for each in await p1.contracts(alice, interface=ASSET)]
            assert views == [{"holder": alice, "units": number}] * number
    assert (await p1.submit([Exercise(ASSET, shares[0].id, "Appraise")], act_as=alice)).result == 3
