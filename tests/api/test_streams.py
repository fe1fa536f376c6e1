"""Streams with no end: checkpoints, slow readers, limits, and restarts."""

import asyncio
import os
from contextlib import aclosing

import pytest

from privity.client import Create
from privity.participant.api import paging
from privity.participant.api.schema import commands as c
from privity.participant.api.schema import operations as ops
from privity.participant.api.schema import updates as u
from privity.participant.api.server import serve
from privity.participant.api.settings import ApiSettings
from privity.sandbox.options import free_ports
from tests.api.rig import (
    SAMPLE,
    VALUES,
    Net,
    Node,
    network,
    refused,
    seen_by,
    updates_of,
)


async def test_a_stream_follows_new_transactions_and_new_parties(net: Net) -> None:
    await net.p1.coin(net.alice, net.alice)
    async with aclosing(net.p1.updates(None)) as updates:
        assert (await anext(updates)).offset == 1
        waiting = asyncio.ensure_future(anext(updates))
        late = await net.p1.allocate_party("Late")
        held = await net.p1.coin(late, late)
        assert (await waiting).created == [held]


async def test_checkpoints_tell_an_idle_reader_how_far_it_is(scheme: str) -> None:
    async with network(scheme, settings={"api.checkpoint_interval_ms": 20}) as net:
        await net.p1.coin(net.alice, net.alice)
        for operation, request in [
            (ops.GET_UPDATES, u.GetUpdatesRequest(0, None, updates_of(seen_by(net.bob)))),
            (ops.GET_COMPLETIONS, c.GetCompletionsRequest([net.bob])),
        ]:
            async with aclosing(net.p1.stream(operation, request)) as responses:
                for _ in range(2):
                    assert "OffsetCheckpoint(offset=1," in repr(await anext(responses))
        for operation, request in [
            (ops.GET_UPDATES, u.GetUpdatesRequest(0, None, updates_of(seen_by(net.alice)))),
            (ops.GET_COMPLETIONS, c.GetCompletionsRequest([net.alice])),
        ]:
            async with aclosing(net.p1.stream(operation, request)) as responses:
                assert "OffsetCheckpoint" not in repr(await anext(responses))
                assert "OffsetCheckpoint(offset=1," in repr(await anext(responses))


async def test_a_stream_from_the_ledger_end_opens_with_a_checkpoint(scheme: str) -> None:
    async with network(scheme, settings={"api.checkpoint_interval_ms": 10**7}) as net:
        await net.p1.coin(net.alice, net.alice)
        for operation, request in [
            (ops.GET_UPDATES, u.GetUpdatesRequest(1, None, updates_of(seen_by(net.alice)))),
            (ops.GET_COMPLETIONS, c.GetCompletionsRequest([net.alice], 1)),
        ]:
            async with aclosing(net.p1.stream(operation, request)) as responses:
                assert "OffsetCheckpoint(offset=1," in repr(await anext(responses))


async def test_a_reader_that_stops_holds_up_nobody_and_is_sent_no_more(
    net: Net, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr(paging, "BATCH", 2)
    large = Create(
        SAMPLE, {"owner": net.alice, "values": VALUES | {"text": os.urandom(2**17).hex()}}
    )
    await net.p1.submit([large], act_as=net.alice)
    history, reads, length = net.local.participants["p1"].history, [], 2000
    stored = history.update_at(1)

    def endless(after: int, through: int, limit: int, descending: bool) -> list:
        """Half a gigabyte of history, with none of the cost of making it."""
        reads.append(after)
        return [stored] * limit if len(reads) * limit < length else []

    monkeypatch.setattr(history, "updates", endless)
    async with aclosing(net.p1.updates(net.alice, through=1)) as updates:
        await anext(updates)
        count = -1
        while count != len(reads):
            count = len(reads)
            for _ in range(5):
                await net.p1.coin(net.bob, net.bob)
        assert count * 2 < length / 10


async def test_streams_are_limited_and_a_closed_one_makes_room(scheme: str) -> None:
    async with network(scheme, settings={"api.max_streams": 1}) as net:
        await net.p1.coin(net.alice, net.alice)
        async with aclosing(net.p1.updates(net.alice)) as updates:
            await anext(updates)
            await refused("MAXIMUM_NUMBER_OF_STREAMS", net.p1.history(seen_by(net.alice)))
        assert len(await net.p1.contracts(net.alice)) == 1


async def test_the_client_reconnects_with_no_gap_and_no_repeat(net: Net, scheme: str) -> None:
    http_port, grpc_port = free_ports(2)
    settings = ApiSettings(http_port=http_port, grpc_port=grpc_port)
    async with serve(net.local.participants["p1"], settings) as ports:
        reader = Node(ports, scheme)
        updates = reader.updates(net.alice)
        await net.p1.coin(net.alice, net.alice)
        assert (await anext(updates)).offset == 1
    for offset in (2, 3):
        waiting = asyncio.ensure_future(anext(updates))
        await net.p1.coin(net.alice, net.alice)
        async with serve(net.local.participants["p1"], settings):
            assert (await waiting).offset == offset
    await updates.aclose()
    await reader.close()
