"""What every long-running command shares: the event loop, monitoring and a clean stop."""

import asyncio
import gc
import os
import signal
import sys
import threading
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager
from typing import TYPE_CHECKING, Any, Final

import uvloop

from privity.config.node import Node
from privity.config.settings import NodeSettings
from privity.sequencer.tasks import run_together

if TYPE_CHECKING:
    from privity.monitoring.server import Monitor

# A daemon prints a line that starts with this when it begins to serve. It logs to standard error.
READY: Final = "ready:"
STOP_SIGNALS: Final = (signal.SIGTERM, signal.SIGINT)


def announce(what: str) -> None:
    # What start-up has made lives for good, and need not be searched by each collection.
    gc.freeze()
    # Requests in flight are many objects and no cycles. By default each would be searched often.
    gc.set_threshold(50_000, 20, 100)
    print(READY, what, flush=True)


@asynccontextmanager
async def monitoring(node: Node[NodeSettings]) -> AsyncIterator["Monitor | None"]:
    """Its imports are slow, and are paid only by a node that is monitored."""
    if node.settings.monitoring is None:
        yield None
        return
    from privity.monitoring.server import Monitor

    monitor = Monitor(node.name, node.role)
    async with monitor.serving(node.settings.monitoring):
        yield monitor


def run_until_stopped(main: Coroutine[Any, Any, None], *, stop_at_eof: bool = False) -> None:
    """SIGTERM and SIGINT cancel `main`. So does the end of standard input, if asked for."""

    async def supervise() -> None:
        stop, loop = asyncio.Event(), asyncio.get_running_loop()
        for number in STOP_SIGNALS:
            loop.add_signal_handler(number, stop.set)
        if stop_at_eof:
            threading.Thread(target=_terminate_at_eof, daemon=True).start()
        await run_together(main, stop.wait())

    uvloop.run(supervise())


def _terminate_at_eof() -> None:
    while os.read(sys.stdin.fileno(), 4096):
        pass
    os.kill(os.getpid(), signal.SIGTERM)
