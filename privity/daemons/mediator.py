"""The mediator daemon."""

import asyncio
import os

from privity.config.node import Node, member_link
from privity.config.settings import MediatorSettings
from privity.daemons.member import member_shell, open_database
from privity.daemons.process import announce
from privity.database import Database
from privity.mediator.core import MediatorCore
from privity.sequencer.link import Link
from privity.sequencer.shell import Shell
from privity.sequencer.tasks import run_together


def build_mediator(database: Database, link: Link) -> Shell:
    core = MediatorCore(database, link.genesis, link.keys, os.urandom)
    return member_shell(core, core.journal, link)


async def run_mediator(node: Node[MediatorSettings]) -> None:
    async def report(shell: Shell) -> None:
        await shell.ready.wait()
        announce(f"the mediator follows the sequencer at {shell.sequencer}")
        await asyncio.Event().wait()

    with open_database(node) as database:
        shell = build_mediator(database, member_link(node))
        await run_together(shell.run(), report(shell))
