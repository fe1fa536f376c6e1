"""Writes this release's network into `releases/`: python -m tests.compatibility.generate

Run it once for each release, and never change an earlier release's file. The keys in it are
throwaways.
"""

import asyncio
import json
import tarfile
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

from privity import __version__
from privity.cli import main
from privity.demo.market import compile_model
from privity.sandbox.in_process import local_network
from privity.sandbox.options import SandboxOptions
from tests.integration.ledger import actors_of, catch_up
from tests.integration.models import Swap
from tests.production.ledger import compared, ious

RELEASES = Path(__file__).parent / "releases"
# The network lives in the past, so that it opens on a machine whose clock is behind this one.
FOUNDED_NS = 1_700_000_000 * 10**9


async def contents(actors) -> dict[str, object]:
    """What each party's node says of its contracts and its ledger end."""
    await catch_up(actors)
    found = {}
    for actor in actors:
        client, party = actor.client, actor.party
        found[actor.name] = {
            "contracts": {each.id: str(each.payload) for each in await client.contracts(party)},
            "ledger_end": await client.ledger_end(),
        }
    return found


async def command(*words: object) -> None:
    assert await asyncio.to_thread(main, [str(word) for word in words]) == 0


async def populate(folder: Path, dar: Path) -> None:
    """A swap, a rotation, a user, commitments, a pruned node, a backup, a proof, an open deal."""
    net = folder / "net"
    options = SandboxOptions(
        participants=4, directory=net, dars=[dar], parameters={"commitment_interval_us": 10**6}
    )
    async with (
        local_network(options, serve_api=True) as network,
        actors_of(Swap, network) as actors,
    ):
        a, b, c, d = actors
        await ious(d, c)
        await compared(network.participants["p4"], "p3")
        await command("participant", "prune", net / "p4", "--through", 2)
        await command("topology", "rotate-keys", net / "p1")
        await a.client.create_user("trader", act_as=a.party)
        await command("backup", net / "p2", folder / "backup")
        swap = await (await Swap.prepare(actors)).settle.submit(command_id="the first swap")
        deal = (await Swap.prepare(actors)).settle.command
        await compared(network.participants["p2"], "p1", "p3")
        await command("prove", net / b.node, swap.update_id, "-o", folder / "proof")
        expected = {
            "parties": await contents(actors),
            "swap": swap.update_id,
            "open_deal": [deal.template, deal.contract_id, deal.choice, deal.argument],
        }
    (folder / "expected.json").write_text(json.dumps(expected, indent=1))


def anonymous(member: tarfile.TarInfo) -> tarfile.TarInfo:
    member.uid = member.gid = 0
    member.uname = member.gname = ""
    return member


def generate() -> Path:
    target = RELEASES / f"{__version__}.tar.xz"
    now_ns, shift_ns = time.time_ns, FOUNDED_NS - time.time_ns()
    with tempfile.TemporaryDirectory() as name:
        folder, dar = Path(name) / "release", Path(name) / "swap.dar"
        dar.write_bytes(compile_model().swap)
        with patch("time.time_ns", lambda: now_ns() + shift_ns):
            asyncio.run(populate(folder, dar))
        RELEASES.mkdir(exist_ok=True)
        with tarfile.open(target, "w:xz") as archive:
            for path in sorted(folder.iterdir()):
                archive.add(path, path.name, filter=anonymous)
    return target


if __name__ == "__main__":
    print(generate())
