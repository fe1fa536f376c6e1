"""A network inside the running event loop. With no folder, it keeps everything in memory."""

import asyncio
import os
from collections.abc import AsyncIterator, Callable, Coroutine, Mapping
from contextlib import AsyncExitStack, asynccontextmanager, closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import msgspec

from privity.config.files import ConfigError, hold_folder
from privity.config.founding import new_topic
from privity.config.key_file import Secrets
from privity.config.loading import participant_defaults
from privity.config.node import Node, kafka_log, member_link
from privity.config.settings import MediatorSettings, ParticipantSettings, SequencerSettings
from privity.daemons.mediator import build_mediator
from privity.daemons.member import open_database
from privity.daemons.participant import build_participant, read_dars, upload_dars
from privity.daemons.sequencer import listen, open_sequencer
from privity.database import Database, SqliteDatabase
from privity.participant.api.settings import ApiSettings, Ports
from privity.participant.node import Participant, StaticClock
from privity.protocol.crypto import KEY_BYTES
from privity.protocol.genesis import MEDIATOR, OPERATOR, SEQUENCER, Genesis, Parameters
from privity.protocol.keys import found_network
from privity.sandbox.layout import lay_out, temporary_folder
from privity.sandbox.options import SandboxOptions
from privity.sequencer.core import SequencerCore
from privity.sequencer.embedded_log import EmbeddedLog
from privity.sequencer.link import Link
from privity.sequencer.local import local_route
from privity.sequencer.log import OrderingLog
from privity.sequencer.service import Sequencer
from privity.sequencer.shell import Shell
from privity.sequencer.tasks import run_together, stop_tasks

if TYPE_CHECKING:
    from privity.audit import Report


class MemoryNodes(NamedTuple):
    genesis: Genesis
    secrets: Mapping[str, Secrets]
    databases: Mapping[str, Database]
    # A second reader of the ordering log, not yet open.
    log: Callable[[], OrderingLog]


class LocalNetwork:
    def __init__(self, stack: AsyncExitStack) -> None:
        self.participants: dict[str, Participant] = {}
        # Empty unless the Ledger API is served.
        self.ports: dict[str, Ports] = {}
        self._stack = stack
        self._clock = StaticClock(0)
        self._shells: list[Shell] = []
        self._api_settings: dict[str, ApiSettings] = {}
        self._tasks: list[asyncio.Task[None]] = []
        self._auditable: Path | MemoryNodes | None = None

    async def audit(self) -> "Report":
        """What `privity audit` would report. In memory, this takes the option `keep_log`."""
        # Slow to import, and not needed by a sandbox that only serves.
        from privity.audit import audit_folder
        from privity.audit.in_memory import audit_in_memory

        if self._auditable is None:
            raise ConfigError("this network prunes its log as it goes, and cannot be audited")
        if isinstance(self._auditable, Path):
            return await asyncio.to_thread(audit_folder, self._auditable)
        return await audit_in_memory(*self._auditable)

    async def watch(self) -> None:
        """Waits for as long as all nodes run, and raises what has stopped one."""
        done, _ = await asyncio.wait(self._tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in done:
            task.result()

    async def _open_in_memory(self, options: SandboxOptions) -> None:
        count = options.participants or 1
        genesis, keys = found_network(count, os.urandom, Parameters(**options.parameters))
        log_key = os.urandom(KEY_BYTES)
        databases = {name: self._memory() for name in keys if name != OPERATOR}
        core = SequencerCore(databases[SEQUENCER], genesis, log_key)
        open_log: Callable[[], OrderingLog] = (
            partial(kafka_log, new_topic(options.kafka, genesis), genesis.parameters)
            if options.kafka
            else partial(_SharedLog, self._memory())
        )
        log = open_log()
        self._stack.push_async_callback(log.close)
        sequencer = Sequencer(core, log, keys[SEQUENCER])
        await sequencer.open()
        self._spawn(sequencer.run())
        if options.kafka or options.keep_log:
            secrets = {name: Secrets.of(keys[name]) for name in databases}
            secrets[SEQUENCER] = Secrets.of(keys[SEQUENCER], log_key)
            self._auditable = MemoryNodes(genesis, secrets, databases, open_log)
        else:
            self._spawn(_keep_pruned(sequencer))
        route = await self._stack.enter_async_context(local_route(sequencer))
        self._drive(build_mediator(databases[MEDIATOR], Link(genesis, keys[MEDIATOR], [route]))[1])
        api = participant_defaults(options.settings).api
        ports = options.api_ports(count) if options.first_ports else [Ports(0, 0)] * count
        for name, each in zip(core.topology.participants(), ports, strict=True):
            own = msgspec.structs.replace(api, http_port=each.http, grpc_port=each.grpc)
            self._add_participant(databases[name], Link(genesis, keys[name], [route]), own)

    async def _open_folder(self, directory: Path, options: SandboxOptions) -> None:
        enter, enter_async = self._stack.enter_context, self._stack.enter_async_context
        enter(hold_folder(directory))
        layout = lay_out(directory, options)
        self._auditable = directory
        if len(layout.named(SEQUENCER)) > 1 or len(layout.named(MEDIATOR)) > 1:
            raise ConfigError(f"the network in {directory} has replicas: run it with --processes")
        node = Node(directory / SEQUENCER, SequencerSettings, layout.overrides[SEQUENCER])
        sequencer = await enter_async(open_sequencer(node))
        self._spawn(sequencer.run())
        # For tools, such as `privity topology`. The members here take the short way.
        await enter_async(listen(sequencer, node.settings))
        routes = [await enter_async(local_route(sequencer))]
        mediator = Node(directory / MEDIATOR, MediatorSettings)
        database = enter(open_database(mediator))
        self._drive(build_mediator(database, member_link(mediator, routes))[1])
        for name in layout.ports:
            member = Node(directory / name, ParticipantSettings, layout.overrides[name])
            database = enter(open_database(member))
            self._add_participant(database, member_link(member, routes), member.settings.api)

    async def _become_ready(self, dars: dict[Path, bytes], serve_api: bool) -> None:
        for shell in self._shells:
            await shell.ready.wait()
        for participant in self.participants.values():
            await upload_dars(participant, dars)
        if serve_api:
            # Slow to import, and not needed by those who call the participants directly.
            from privity.participant.api.server import serve

            for name, participant in self.participants.items():
                serving = serve(participant, self._api_settings[name])
                self.ports[name] = await self._stack.enter_async_context(serving)

    def _add_participant(self, database: Database, link: Link, api: ApiSettings) -> None:
        participant, shell = build_participant(database, link)
        self._clock.time_us = max(self._clock.time_us, participant.static_clock.time_us)
        participant.static_clock = self._clock
        self.participants[participant.name] = participant
        self._api_settings[participant.name] = api
        self._drive(shell)

    def _drive(self, shell: Shell) -> None:
        self._shells.append(shell)
        self._spawn(shell.run())

    def _spawn(self, coroutine: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(coroutine)
        self._tasks.append(task)
        self._stack.push_async_callback(stop_tasks, task)

    def _memory(self) -> Database:
        return self._stack.enter_context(closing(SqliteDatabase(None)))


class _SharedLog(EmbeddedLog):
    """Its database lives in memory, and is the network's to close."""

    async def close(self) -> None:
        pass


async def _keep_pruned(sequencer: Sequencer) -> None:
    """In memory no node is ever restored, so nobody needs an event twice."""
    while True:
        await asyncio.sleep(1)
        await sequencer.prune(sequencer.now_us)


@asynccontextmanager
async def local_network(
    options: SandboxOptions | None = None, *, serve_api: bool = False
) -> AsyncIterator[LocalNetwork]:
    """A node that has failed meanwhile raises its error when the block ends."""
    options = options or SandboxOptions()
    dars = read_dars(options.dars)
    async with AsyncExitStack() as stack:
        network = LocalNetwork(stack)
        if options.directory is None and not options.postgres:
            await network._open_in_memory(options)
        else:
            directory = options.directory or stack.enter_context(temporary_folder())
            await network._open_folder(directory, options)
        await run_together(network._become_ready(dars, serve_api), network.watch())
        try:
            yield network
        finally:
            for task in network._tasks:
                if task.done() and not task.cancelled():
                    task.result()
