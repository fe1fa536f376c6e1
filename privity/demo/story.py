"""The demo, step by step."""

import asyncio
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Final

from privity.audit import audit_folder
from privity.audit.text import summary
from privity.client import LedgerError
from privity.demo.display import side_by_side, tree_lines
from privity.demo.market import (
    HOSTS,
    Actor,
    Dars,
    addresses_of,
    compile_model,
    connect,
    issue,
    propose,
    settlement,
)
from privity.demo.observers import observers_lines
from privity.errors import PrivityError
from privity.sandbox.options import SandboxOptions
from privity.sandbox.processes import ProcessNetwork

_PATIENCE_SECONDS: Final = 60.0


def run_demo(directory: Path | None, kafka: Sequence[str]) -> None:
    _say("Compiling the Daml packages Basic and Swap.")
    dars = compile_model()
    log = f"Kafka at {', '.join(kafka)}" if kafka else "the embedded log"
    _say(f"Starting four participants, a sequencer and a mediator, on {log}.")
    options = SandboxOptions(participants=len(HOSTS), directory=directory, kafka=kafka)
    with ProcessNetwork(options) as network:
        print("  " + ", ".join(f"{node} (pid {network.pid(node)})" for node in network.nodes))
        asyncio.run(_trade(dars, addresses_of(network, "http"), network.directory))
        _say("An audit of all the nodes' keys and files, with the two banks as a coalition:\n")
        report = audit_folder(network.directory, coalitions=[(HOSTS["B"], HOSTS["D"])])
    print(summary(report))
    report.check()


async def _trade(dars: Dars, addresses: Mapping[str, str], directory: Path) -> None:
    async with connect(HOSTS, addresses) as actors:
        a, b, c, d = actors
        await asyncio.gather(*(actor.client.upload(dars.basic) for actor in actors))
        _say("Bank B issues USD 100 to A, and bank D issues CHF 90 to C.")
        (dollars,) = await issue(b, a, {"currency": "USD", "amount": Decimal(100)})
        (francs,) = await issue(d, c, {"currency": "CHF", "amount": Decimal(90)})

        _say("Only now do A and C upload Swap. The banks never get that package.")
        await asyncio.gather(a.client.upload(dars.swap), c.client.upload(dars.swap))
        _say("A offers its dollars for C's francs, and discloses them to C. C settles.")
        proposal, second_proposal = await propose(a, [dollars, dollars], francs)
        starts = [await actor.client.ledger_end() for actor in actors]
        update_id = (await c.submit([settlement(proposal, francs)])).update_id

        _say(f"Update {update_id[:16]} has committed. Each party's own node reports:\n")
        trees = {
            f"{actor.name}, on {actor.node}": await _reported_tree(actor, update_id, start)
            for actor, start in zip(actors, starts, strict=True)
        }
        print(side_by_side(trees), end="\n\n")
        print(side_by_side(await observers_lines(directory, update_id)), end="\n\n")

        _say("A had offered the same dollars twice. C tries to settle the second offer too.")
        try:
            await c.submit([settlement(second_proposal, francs)])
        except LedgerError as error:
            print(f"  The double spend is refused: {error.code}")
        else:
            raise PrivityError("the double spend has committed")


async def _reported_tree(actor: Actor, update_id: str, after: int) -> list[str]:
    async with asyncio.timeout(_PATIENCE_SECONDS):
        async for update in actor.client.updates(actor.party, after=after):
            if update.update_id == update_id:
                return list(tree_lines(update.events))
    raise PrivityError(f"{actor.node} has not reported update {update_id}")


def _say(text: str) -> None:
    print(f"* {text}", flush=True)
