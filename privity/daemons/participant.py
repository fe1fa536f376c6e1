"""The participant daemon."""

import asyncio
from collections.abc import Mapping, Sequence
from pathlib import Path

from privity.config.files import read_file
from privity.config.node import Node, member_link
from privity.config.settings import ParticipantSettings
from privity.daemons.member import member_shell, open_database
from privity.daemons.process import announce
from privity.database import Database
from privity.errors import PrivityError
from privity.participant.node import Participant
from privity.sequencer.link import Link
from privity.sequencer.shell import Shell
from privity.sequencer.tasks import run_together


def build_participant(database: Database, link: Link) -> tuple[Participant, Shell]:
    participant = Participant(database, link.genesis, link.keys)
    shell = member_shell(participant, participant.journal, link)
    participant.wake, participant.is_ready = shell.wake, shell.ready.is_set
    return participant, shell


def read_dars(paths: Sequence[Path]) -> dict[Path, bytes]:
    return {path: read_file(path, "DAR") for path in paths}


async def upload_dars(participant: Participant, dars: Mapping[Path, bytes]) -> None:
    for path, dar in dars.items():
        try:
            await participant.upload_dar(dar)
        except PrivityError as error:
            raise PrivityError(f"cannot load the DAR {path}: {error}") from error


async def run_participant(node: Node[ParticipantSettings], dar_files: Sequence[Path]) -> None:
    # The sandbox shares this module, and does not always pay for the servers' imports.
    from privity.participant.api.server import serve

    async def serve_api(participant: Participant, shell: Shell) -> None:
        async with serve(participant, node.settings.api) as ports:
            await shell.ready.wait()
            await upload_dars(participant, dars)
            dars.clear()
            announce(
                f"{node.name} serves the Ledger API on {node.settings.api.host},"
                f" port {ports.http} (JSON) and {ports.grpc} (gRPC)"
            )
            await asyncio.Event().wait()

    dars = read_dars(dar_files)
    with open_database(node) as database:
        participant, shell = build_participant(database, member_link(node))
        await run_together(shell.run(), serve_api(participant, shell))
