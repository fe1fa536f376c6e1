"""The sequencer daemon."""

import asyncio
import ipaddress
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, closing
from functools import partial

from privity.config.files import ConfigError, hold_folder
from privity.config.node import Node, node_database, ordering_log
from privity.config.postgres import open_postgres
from privity.config.settings import SequencerSettings, split_address
from privity.config.tls import server_context
from privity.daemons.outages import outlast_outages
from privity.daemons.process import announce, monitoring
from privity.sequencer.channel import READ_BUFFER_BYTES, StreamChannel, cause_of
from privity.sequencer.core import SequencerCore
from privity.sequencer.embedded_log import EmbeddedLog
from privity.sequencer.log import OrderingLog
from privity.sequencer.service import Sequencer
from privity.sequencer.session import Sessions


async def run_sequencer(node: Node[SequencerSettings]) -> None:
    async def serve(log: OrderingLog | None) -> None:
        async with open_sequencer(node, log) as sequencer, listen(sequencer, node.settings):
            if metrics is not None:
                metrics.watch(sequencer)
            announce(f"the sequencer listens on {node.settings.listen}")
            await sequencer.run()

    async with monitoring(node) as monitor:
        metrics = None
        if monitor is not None:
            from privity.monitoring.sequencer import SequencerMetrics

            metrics = SequencerMetrics(monitor)
        if node.settings.postgres is None:
            await serve(None)
        else:
            open_log = partial(open_postgres, node.settings.postgres)
            await outlast_outages(open_log, lambda database, _: serve(EmbeddedLog(database)))


@asynccontextmanager
async def open_sequencer(
    node: Node[SequencerSettings], log: OrderingLog | None = None
) -> AsyncIterator[Sequencer]:
    async with AsyncExitStack() as stack:
        stack.enter_context(hold_folder(node.data_dir))
        database = stack.enter_context(closing(node_database(node)))
        core = SequencerCore(database, node.genesis, node.log_key)
        log = log or ordering_log(node)
        stack.push_async_callback(log.close)
        sequencer = Sequencer(
            core, log, node.keys, limits=node.settings.limits, refresh_keys=node.key_file.refresh
        )
        await sequencer.open()
        yield sequencer


@asynccontextmanager
async def listen(sequencer: Sequencer, settings: SequencerSettings) -> AsyncIterator[None]:
    check_exposure(settings)
    sessions, tls = Sessions(sequencer), server_context(settings.tls)
    try:
        server = await asyncio.start_server(
            lambda reader, writer: sessions.accept(StreamChannel(reader, writer)),
            *split_address(settings.listen),
            ssl=tls,
            limit=READ_BUFFER_BYTES,
        )
    except OSError as error:
        cause = cause_of(error)
        raise ConfigError(f"the sequencer cannot listen on {settings.listen}: {cause}") from error
    try:
        yield
    finally:
        server.close()
        await sessions.close()


def check_exposure(settings: SequencerSettings) -> None:
    host, _ = split_address(settings.listen)
    try:
        is_loopback = ipaddress.ip_address(host).is_loopback
    except ValueError:
        is_loopback = host == "localhost"
    if not (is_loopback or settings.tls or settings.allow_plaintext):
        raise ConfigError(
            f"without TLS, anyone on the path to {settings.listen} sees who talks to whom:"
            " add a [tls] table, or set allow_plaintext = true"
        )
