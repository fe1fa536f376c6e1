"""The parties and the steps of the example swap, for the demo and the benchmarks."""

import shutil
import tempfile
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Final, Literal, NamedTuple

from privity.client import AsyncClient, Contract, Create, Exercise, Transaction
from privity.client.commands import Command
from privity.compiler.project.build import build_project
from privity.sandbox.options import LOOPBACK
from privity.sandbox.processes import ProcessNetwork

MODEL: Final = Path(__file__).parent / "model"
# A and C trade. B and D are their banks.
HOSTS: Final = {"A": "p1", "B": "p2", "C": "p3", "D": "p4"}
IOU_PROPOSAL: Final = "#Basic:Basic:IouProposal"
TRADE_PROPOSAL: Final = "#Swap:Swap:TradeProposal"


class Dars(NamedTuple):
    basic: bytes
    swap: bytes


def compile_model() -> Dars:
    """In a copy, since the installed package may be read-only."""
    with tempfile.TemporaryDirectory(prefix="privity-") as folder:
        copy = Path(folder) / "swap"
        for source in MODEL.rglob("*.*aml"):
            if source.is_file():
                target = copy / source.relative_to(MODEL)
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(source, target)
        return Dars(build_project(copy / "basic").dar, build_project(copy / "swap").dar)


def addresses_of(network: ProcessNetwork, scheme: Literal["http", "grpc"]) -> dict[str, str]:
    return {
        node: f"{scheme}://{LOOPBACK}:{getattr(ports, scheme)}"
        for node, ports in network.ports.items()
    }


@dataclass(frozen=True)
class Actor:
    """A party, and a client of the participant that hosts it."""

    name: str
    node: str
    party: str
    client: AsyncClient

    async def submit(self, commands: Sequence[Command]) -> Transaction:
        return await self.client.submit(commands, act_as=self.party)

    async def create_all(
        self, template: str, payloads: Sequence[Mapping[str, Any]]
    ) -> list[Contract]:
        return (await self.submit([Create(template, payload) for payload in payloads])).created

    async def exercise_all(self, contracts: Sequence[Contract], choice: str) -> Transaction:
        return await self.submit([Exercise(each.template, each.id, choice) for each in contracts])


@asynccontextmanager
async def connect(
    hosts: Mapping[str, str], addresses: Mapping[str, str]
) -> AsyncIterator[list[Actor]]:
    """An actor for each party name, on its node. A party from an earlier run is used again."""
    async with AsyncExitStack() as stack:
        actors = []
        for name, node in hosts.items():
            client = await stack.enter_async_context(AsyncClient(addresses[node]))
            local = {
                p.party.partition("::")[0]: p.party for p in await client.parties() if p.is_local
            }
            party = local.get(name) or await client.allocate_party(name)
            actors.append(Actor(name, node, party, client))
        yield actors


async def issue(
    issuer: Actor, owner: Actor, cash: Mapping[str, Any], count: int = 1
) -> list[Contract]:
    iou = {"issuer": issuer.party, "owner": owner.party, "cash": cash}
    proposals = await issuer.create_all(IOU_PROPOSAL, [{"iou": iou}] * count)
    return (await owner.exercise_all(proposals, "Accept")).created


async def propose(
    initiator: Actor, offered: Sequence[Contract], wanted: Contract
) -> list[Contract]:
    """Offer each Iou for one like `wanted`, and show it to the responder."""
    terms = {"initiator": initiator.party, "expected": wanted.payload}
    proposals = await initiator.create_all(
        TRADE_PROPOSAL, [{**terms, "initId": iou.id} for iou in offered]
    )
    await initiator.exercise_all(proposals, "DiscloseIou")
    return proposals


def settlement(proposal: Contract, payment: Contract) -> Exercise:
    return Exercise(TRADE_PROPOSAL, proposal.id, "Settle", {"respId": payment.id})
