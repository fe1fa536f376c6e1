"""Drives an audit over an ordering log, which may still be growing."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Never

from tqdm import tqdm

from privity.audit.auditor import Auditor, Detail
from privity.audit.log import records_between
from privity.audit.report import Report
from privity.errors import PrivityError
from privity.protocol.envelope import NodeId
from privity.sequencer.log import OrderingLog


async def audit_log(
    auditor: Auditor,
    log: OrderingLog,
    *,
    start: int = 0,
    coalitions: Sequence[Sequence[NodeId]] = (),
    detail: Detail = "none",
    progress: bool = False,
) -> Report:
    """`log` is open. A progress bar shows only on a terminal, and only after a second."""
    hidden = None if progress else True
    with _no_collections():
        with tqdm(
            desc="Opening the log", unit=" records", delay=1, leave=False, disable=hidden
        ) as bar:
            start = await _read_on(auditor, log, start, bar)
        auditor.check_end_of_log()
        with tqdm(
            desc="Searching files", unit="B", unit_scale=True, delay=1, leave=False, disable=hidden
        ) as bar:
            # A running node may have stored what later records entitle it to.
            if auditor.search_stores(bar.update):
                await _read_on(auditor, log, start, None)
        return auditor.report(coalitions, detail)


async def _read_on(
    auditor: Auditor, log: OrderingLog, offset: int, bar: "tqdm[Never] | None"
) -> int:
    try:
        _, end = await log.bounds()
        auditor.load_packages()
        if bar is not None:
            bar.total = end - offset
        async for record in records_between(log, offset, end):
            auditor.read(record)
            offset = record.offset + 1
            if bar is not None:
                bar.update()
            if offset == end:
                break
    except PrivityError as error:
        auditor.stop(f"the ordering log from record {offset} on: {error}")
    return offset


@contextmanager
def _no_collections() -> Iterator[None]:
    """An audit keeps millions of objects and frees no cycles: collecting would only cost time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
