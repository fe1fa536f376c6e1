"""What every long-running command shares: the event loop, logging and a clean stop."""

import asyncio
import gc
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Coroutine
from typing import Any, Final

import uvloop

from privity.sequencer.tasks import run_together

# A daemon prints one line that starts with this, once it serves. Its log goes to standard error.
READY: Final = "ready:"
STOP_SIGNALS: Final = (signal.SIGTERM, signal.SIGINT)


def announce(what: str) -> None:
    # What start-up has made lives for good, and need not be searched by each collection.
    gc.freeze()
    print(READY, what, flush=True)


def start_logging(level: str) -> None:
    logging.Formatter.converter = time.gmtime
    logging.basicConfig(
        level=level.upper(),
        format="%(asctime)s.%(msecs)03dZ %(levelname)s %(name)s: %(message)s",
        datefmt="%Y-%m-%dT%H:%M:%S",
    )
    if level != "debug":
        # It logs each failed attempt. We report the outage, once.
        logging.getLogger("aiokafka").setLevel(logging.CRITICAL)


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
