"""The mediator daemon."""

import asyncio
import os
from contextlib import AsyncExitStack

from privity.config.node import Node, member_link
from privity.config.settings import MediatorSettings
from privity.daemons.member import member_shell, run_member
from privity.daemons.process import announce, monitoring
from privity.database import Database
from privity.mediator.core import MediatorCore
from privity.sequencer.link import Link
from privity.sequencer.shell import Shell
from privity.sequencer.tasks import run_together


def build_mediator(database: Database, link: Link) -> tuple[MediatorCore, Shell]:
    core = MediatorCore(database, link.genesis, link.keys, os.urandom)
    return core, member_shell(core, core.journal, link)


async def run_mediator(node: Node[MediatorSettings]) -> None:
    async def report(shell: Shell) -> None:
        await shell.ready.wait()
        announce(f"the mediator follows the sequencer at {shell.sequencer}")
        await asyncio.Event().wait()

    async def life(database: Database, _: AsyncExitStack) -> None:
        core, shell = build_mediator(database, member_link(node))
        if metrics is not None:
            metrics.watch(core, shell, database)
        await run_together(shell.run(), report(shell))

    async with monitoring(node) as monitor:
        metrics = None
        if monitor is not None:
            from privity.monitoring.members import MediatorMetrics

            metrics = MediatorMetrics(monitor)
        await run_member(node, life)
