"""The API over a pruned store, and over PostgreSQL."""

from collections.abc import AsyncIterator
from typing import Any

import pytest

from privity.client import Create
from privity.participant import pruning
from privity.participant.api.accounts import Accounts
from privity.participant.api.schema import commands as c
from privity.participant.api.schema import identities as i
from privity.participant.api.schema import operations as ops
from privity.participant.api.schema import state as s
from privity.participant.api.schema import updates as u
from privity.participant.api.schema.google import FieldMask
from tests.api.examples import example_requests
from tests.api.rig import COIN, Net, coin, network, refused, seen_by, updates_of

PRUNED = "PARTICIPANT_PRUNED_DATA_ACCESSED"


@pytest.fixture(params=["sqlite", "postgres"])
def url(request: pytest.FixtureRequest) -> str | None:
    return request.getfixturevalue("postgres") if request.param == "postgres" else None


@pytest.fixture
async def stored(url: str | None) -> AsyncIterator[Net]:
    async with network("grpc", postgres=url, parameters={"static_time": True}) as net:
        yield net


def prune_through(net: Net, offset: int) -> None:
    participant = net.local.participants["p1"]
    list(pruning.prune(participant.database, participant.topology, offset))


async def test_every_operation_is_served_and_accounts_are_kept(stored: Net) -> None:
    p1 = stored.p1
    for operation, request in (await example_requests(stored)).items():
        if operation.rpc:
            await (
                p1.read(operation, request, 1) if operation.streams else p1.call(operation, request)
            )
    for name in ("a", "B", "_", "a-b"):
        await p1.create_user(name, read_as=stored.bob)
    await p1.call(ops.DELETE_USER, i.DeleteUserRequest("participant_admin"))
    details = i.PartyDetails(stored.alice, local_metadata=i.ObjectMeta("", {"a": "\0é"}))
    request = i.UpdatePartyDetailsRequest(details, FieldMask(["local_metadata"]))
    await p1.call(ops.UPDATE_PARTY, request)
    reopened = Accounts(stored.local.participants["p1"].database)
    assert [each.id for each in reopened.page("B", 9)] == ["_", "a", "a-b", "kept"]
    assert reopened.party_metadata(stored.alice).annotations == {"a": "\0é"}


async def test_pruning_overtakes_readers(stored: Net) -> None:
    p1, alice, mine = stored.p1, stored.alice, seen_by(stored.alice)
    coins = [await p1.coin(alice, alice) for _ in range(7)]

    async def page(token: bytes | None = None, **fields: Any) -> tuple[list[int], int, Any]:
        request = u.GetUpdatesPageRequest(
            update_format=updates_of(mine), max_page_size=2, page_token=token, **fields
        )
        got = await p1.call(ops.GET_UPDATES_PAGE, request)
        offsets = [each.update.offset for each in got.updates]
        return offsets, got.lowest_page_offset_exclusive, got.next_page_token

    *_, up = await page()
    *_, down = await page(descending_order=True)
    prune_through(stored, 2)
    assert (await page(up))[:2] == ([3, 4], 2)
    for through, left in [(3, [5, 4]), (4, [5]), (5, []), (6, [])]:
        prune_through(stored, through)
        assert await page(down, descending_order=True) == (left, through, None)
    assert await page(end_offset_inclusive=7) == ([7], 6, None)
    assert await p1.contracts(alice, offset=6) == coins[:6]
    horizon = await p1.call(ops.GET_PRUNED_OFFSETS, s.GetLatestPrunedOffsetsRequest())
    assert horizon.participant_pruned_up_to_inclusive == 6
    for attempt in [
        page(up),
        page(begin_offset_exclusive=0, end_offset_inclusive=2),
        p1.contracts(alice, offset=5),
        p1.history(mine, begin_exclusive=5),
        p1.read(ops.GET_COMPLETIONS, c.GetCompletionsRequest([alice], 5)),
    ]:
        assert (await refused(PRUNED, attempt)).metadata["earliest_offset"] == "6"

    async def send(offset: int) -> Any:
        create = Create(COIN, coin(alice, alice))
        return await p1.send(await p1.commands(alice, create, deduplication_period=offset))

    for offset in (0, 5):
        error = await refused("INVALID_DEDUPLICATION_PERIOD", send(offset))
        assert error.metadata["earliest_offset"] == "6"
    await send(6)


async def test_a_retry_after_pruning_is_a_duplicate_for_a_while(
    stored: Net, monkeypatch: pytest.MonkeyPatch
) -> None:
    p1, alice = stored.p1, stored.alice
    monkeypatch.setattr(pruning, "_PAGE", 2)
    commands = [await p1.commands(alice, Create(COIN, coin(alice, alice))) for _ in range(5)]
    for each in commands:
        await p1.send(each)
    await p1.call(ops.SUBMIT, c.SubmitRequest(commands[0]))
    await p1.coin(alice, alice)

    def kept() -> list[int]:
        database = stored.local.participants["p1"].database
        return [
            row[0] for row in database.query("SELECT ledger_offset FROM completions ORDER BY 1")
        ]

    assert kept() == [1, 2, 3, 4, 5, 6, 7]
    prune_through(stored, 6)
    assert kept() == [1, 2, 3, 4, 5, 7]
    for each in commands:
        await refused("DUPLICATE_COMMAND", p1.send(each))
    await refused(PRUNED, p1.read(ops.GET_COMPLETIONS, c.GetCompletionsRequest([alice], 0)))

    monkeypatch.setattr(pruning, "RETRY_WINDOW_US", 0)
    prune_through(stored, 6)
    assert kept() == [7]
    await p1.send(commands[0])
