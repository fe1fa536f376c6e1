"""Spreads scripts over the machine's cores."""

import multiprocessing
import os
import signal
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Final

from privity.engine.identifiers import Identifier
from privity.errors import PrivityError
from privity.script.suite import Result, Suite

# A short suite is over before workers would pay off. Those of a longer one inherit the code
# that its first scripts compiled.
_ALONE_FOR_S: Final = 0.3
_MAX_WORKERS: Final = 8

_inherited: list[Suite] = []


def run_all(suite: Suite, scripts: Sequence[Identifier]) -> Iterator[Result]:
    """The results, in the order of the scripts."""
    workers = min(os.cpu_count() or 1, _MAX_WORKERS)
    can_fork = workers > 1 and "fork" in multiprocessing.get_all_start_methods()
    started_s = time.monotonic()
    for done, script in enumerate(scripts):
        remaining = len(scripts) - done
        if can_fork and remaining > 1 and time.monotonic() - started_s > _ALONE_FOR_S:
            yield from _in_workers(suite, scripts[done:], min(workers, remaining))
            return
        yield suite.run(script)


def _in_workers(suite: Suite, scripts: Sequence[Identifier], workers: int) -> Iterator[Result]:
    context = multiprocessing.get_context("fork")
    pool = ProcessPoolExecutor(workers, context, _start_worker, (suite,))
    try:
        yield from pool.map(_run, scripts)
    except BrokenProcessPool:
        raise PrivityError("a test process was killed, perhaps for lack of memory") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(suite: Suite) -> None:
    # Ctrl-C reaches the whole process group, and only the parent has anything to say.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    _inherited.append(suite)


def _run(script: Identifier) -> Result:
    return _inherited[0].run(script)
