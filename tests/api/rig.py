"""A small network for the API's tests, and short ways to say what they ask of it."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Iterable
from contextlib import AsyncExitStack, aclosing, asynccontextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any
from uuid import uuid4

import pytest

from privity.client import AsyncClient, Contract, Exercise, LedgerError, Some, Variant
from privity.client.commands import Command
from privity.client.transport import Token
from privity.client.types import parse_name
from privity.participant.api.schema import commands as c
from privity.participant.api.schema import events as e
from privity.participant.api.schema import operations as ops
from privity.participant.api.schema import state as s
from privity.participant.api.schema import updates as u
from privity.participant.api.settings import Ports
from privity.sandbox.in_process import LocalNetwork, local_network
from privity.sandbox.options import SandboxOptions
from privity.testing import build_dars

ROOT = Path(__file__).parents[2]
MODEL = Path(__file__).parent / "model"
ACCOUNT, ASSET, COIN, DESK, PACT, SAMPLE, UNUSED = (
    f"#Kit:Kit:{name}" for name in ("Account", "Asset", "Coin", "Desk", "Pact", "Sample", "Unused")
)
FLAT = e.TransactionShape.TRANSACTION_SHAPE_ACS_DELTA
TREES = e.TransactionShape.TRANSACTION_SHAPE_LEDGER_EFFECTS
ERRAND, LINK, TOWER = (f"#Kit:Errands:{name}" for name in ("Errand", "Link", "Tower"))
# What a network has unless its test says otherwise.
DEFAULTS: dict[str, Any] = {"participants": 2}
NO_SUCH_CONTRACT = "00" + "ab" * 33
VALUES = {
    "unit": (),
    "flag": True,
    "count": -(2**63),
    "price": Decimal("-9999999999999999999999999999.9999999999"),
    "whole": Decimal(7),
    "text": 'żółw 🐢 "\x01',
    "day": date(1, 1, 1),
    "moment": datetime(1969, 12, 31, 23, 59, 59, 999999, UTC),
    "pause": timedelta(days=-1),
    "colour": "Green",
    "figures": [Variant("Point"), Variant("Line", 3), Variant("Box", {"wide": 1, "high": 2})],
    "pair": (1, "one"),
    "nested": [None, Some(None), Some(5)],
    "names": {"b": 2, "": 0},
    "spots": {},
    "colours": {"Red", "Green"},
    "counts": [2**63 - 1, 0],
    "note": None,
}


class Node(AsyncClient):
    """A client that also lets a test speak the API's own messages."""

    def __init__(self, ports: Ports, scheme: str, token: Token = None) -> None:
        address = f"{scheme}://127.0.0.1:{getattr(ports, scheme)}"
        super().__init__(address, token=token, user_id=None if token else "app")
        self.ports = ports
        self.call, self.stream = self._transport.call, self._transport.stream

    async def read(self, operation: Any, request: Any, count: int | None = None) -> list[Any]:
        """A stream to its end, or its first `count` responses that are no checkpoints."""
        found = []
        async with aclosing(self.stream(operation, request)) as responses:
            async for response in responses:
                if "OffsetCheckpoint" not in repr(response):
                    found.append(response)
                if len(found) == count:
                    break
        return found

    def follow(self, party: str) -> Any:
        """The stream of updates itself, which does not reconnect."""
        return self.stream(
            ops.GET_UPDATES, u.GetUpdatesRequest(0, None, updates_of(seen_by(party)))
        )

    async def commands(self, party: str, *batch: Command, **fields: Any) -> c.Commands:
        defaults = {"user_id": self._user_id, "command_id": uuid4().hex, "act_as": [party]}
        return c.Commands(commands=await self._encode(batch, [party]), **defaults | fields)

    async def send(self, commands: c.Commands) -> c.SubmitAndWaitResponse:
        return await self.call(ops.SUBMIT_AND_WAIT, c.SubmitAndWaitRequest(commands))

    async def coin(self, issuer: str, owner: str, amount: int = 1, **options: Any) -> Contract:
        return await self.create(COIN, coin(issuer, owner, amount), act_as=issuer, **options)

    async def desk(self, clerk: str, *watchers: str) -> Contract:
        return await self.create(DESK, {"clerk": clerk, "watchers": watchers}, act_as=clerk)

    async def account(self, bank: str, number: int, *readers: str) -> Contract:
        payload = {"bank": bank, "number": number, "readers": readers}
        return await self.create(ACCOUNT, payload, act_as=bank)

    async def errand(self, signer: str, *watchers: str) -> Contract:
        payload = {"signers": [signer], "watchers": watchers}
        return await self.create(ERRAND, payload, act_as=signer)

    async def history(
        self, events: e.EventFormat, shape: e.TransactionShape = FLAT, **fields: Any
    ) -> list[e.Transaction]:
        fields.setdefault("end_inclusive", await self.ledger_end())
        request = u.GetUpdatesRequest(update_format=updates_of(events, shape), **fields)
        return [response.update for response in await self.read(ops.GET_UPDATES, request)]

    async def events(self, events: e.EventFormat, shape: e.TransactionShape = FLAT) -> list[Any]:
        return [
            each.event for update in await self.history(events, shape) for each in update.events
        ]

    async def active(
        self, events: e.EventFormat, offset: int | None = None
    ) -> list[e.CreatedEvent]:
        at = await self.ledger_end() if offset is None else offset
        responses = await self.read(
            ops.GET_ACTIVE_CONTRACTS, s.GetActiveContractsRequest(at, events)
        )
        return [response.contract_entry.created_event for response in responses]


@dataclass
class Net:
    """Alice and Bob are on p1, and Carol is on p2."""

    local: LocalNetwork
    p1: Node
    p2: Node
    alice: str
    bob: str
    carol: str

    async def catch_up(self) -> None:
        await asyncio.gather(*(each.catch_up() for each in self.local.participants.values()))


@asynccontextmanager
async def network(scheme: str, token: Token = None, **options: Any) -> AsyncIterator[Net]:
    wanted = SandboxOptions(**DEFAULTS | {"dars": build_dars(MODEL)} | options)
    async with local_network(wanted, serve_api=True) as local, AsyncExitStack() as stack:
        p1, p2 = [
            await stack.enter_async_context(Node(ports, scheme, token))
            for ports in local.ports.values()
        ]
        hosts = {"Alice": "p1", "Bob": "p1", "Carol": "p2"}
        parties = [await local.participants[host].allocate_party(n) for n, host in hosts.items()]
        net = Net(local, p1, p2, *parties)
        await net.catch_up()
        yield net


def coin(issuer: str, owner: str, amount: int = 1) -> dict[str, Any]:
    return {"issuer": issuer, "owner": owner, "amount": Decimal(amount)}


def run(errand: Contract, runner: str, *steps: Variant) -> Exercise:
    return Exercise(ERRAND, errand.id, "Run", {"runner": runner, "steps": steps})


def seen_by(
    parties: str | Iterable[str] | None, *filters: Any, verbose: bool = False
) -> e.EventFormat:
    wanted = e.Filters([e.CumulativeFilter(each) for each in filters])
    if parties is None:
        return e.EventFormat({}, wanted, verbose)
    return e.EventFormat(
        dict.fromkeys([parties] if isinstance(parties, str) else parties, wanted), None, verbose
    )


def template(name: str, blob: bool = False) -> e.TemplateFilter:
    return e.TemplateFilter(parse_name(name), blob)


def interface(name: str, view: bool = True, blob: bool = False) -> e.InterfaceFilter:
    return e.InterfaceFilter(parse_name(name), view, blob)


def updates_of(events: e.EventFormat, shape: e.TransactionShape = FLAT) -> e.UpdateFormat:
    return e.UpdateFormat(e.TransactionFormat(events, shape))


def outline(events: Iterable[Any]) -> list[str]:
    """Each event as `+Template`, `-Template` or its choice."""
    signs = {e.CreatedEvent: "+", e.ArchivedEvent: "-"}
    return [
        signs[type(event)] + event.template_id.name if type(event) in signs else event.choice
        for event in events
    ]


async def refused(code: str, attempt: Awaitable[Any]) -> LedgerError:
    with pytest.raises(LedgerError) as caught:
        await attempt
    assert caught.value.code == code, caught.value
    return caught.value
