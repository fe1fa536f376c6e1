"""The participant daemon."""

import asyncio
from collections.abc import Mapping, Sequence
from contextlib import AsyncExitStack
from pathlib import Path

from privity.config.files import read_file
from privity.config.node import Node, member_link
from privity.config.settings import ParticipantSettings
from privity.daemons.member import member_shell, open_database, run_member
from privity.daemons.process import announce, monitoring
from privity.database import Database
from privity.errors import PrivityError
from privity.participant.api.settings import Ports
from privity.participant.library import PackageMissing
from privity.participant.node import Participant
from privity.sequencer.link import Link
from privity.sequencer.shell import Shell
from privity.sequencer.tasks import run_together


def build_participant(database: Database, link: Link) -> tuple[Participant, Shell]:
    participant = Participant(database, link.genesis, link.keys)
    shell = member_shell(participant, participant.journal, link)
    participant.wake, participant.is_ready = shell.wake, shell.ready.is_set
    participant.journal.checks.append(participant.library.check_vetted)
    return participant, shell


def read_dars(paths: Sequence[Path]) -> dict[Path, bytes]:
    return {path: read_file(path, "DAR") for path in paths}


async def upload_dars(
    participant: Participant, dars: Mapping[Path, bytes], *, vet: bool = True
) -> None:
    for path, dar in dars.items():
        try:
            await participant.upload_dar(dar, vet)
        except PrivityError as error:
            raise PrivityError(f"cannot load the DAR {path}: {error}") from error


async def run_participant(node: Node[ParticipantSettings], dar_files: Sequence[Path]) -> None:
    # The sandbox shares this module, and does not always pay for the servers' imports.
    from privity.participant.api.server import serve

    async def report(participant: Participant, shell: Shell, ports: Ports) -> None:
        await shell.ready.wait()
        await upload_dars(participant, dars)
        dars.clear()
        announce(
            f"{node.name} serves the Ledger API on {node.settings.api.host},"
            f" port {ports.http} (JSON) and {ports.grpc} (gRPC)"
        )
        await asyncio.Event().wait()

    async def life(database: Database, stack: AsyncExitStack) -> None:
        participant, shell = build_participant(database, member_link(node))
        if metrics is not None:
            metrics.watch(participant, shell)
        # It outlasts the database, so as to say that the node is not ready.
        ports = await stack.enter_async_context(serve(participant, node.settings.api))
        try:
            await run_together(shell.run(), report(participant, shell, ports))
        finally:
            participant.stop()

    dars = read_dars(dar_files)
    async with monitoring(node) as monitor:
        metrics = None
        if monitor is not None:
            from privity.monitoring.participant import ParticipantMetrics

            metrics = ParticipantMetrics(monitor)
        try:
            await run_member(node, life)
        except PackageMissing:
            if not dars:
                raise
            with open_database(node) as database:
                await upload_dars(Participant(database, node.genesis, node.keys), dars, vet=False)
            await run_member(node, life)
