"""Rides out a database server's absence. A core is stale after it, so the node is built anew."""

import asyncio
import logging
from collections.abc import Callable, Coroutine
from contextlib import AsyncExitStack, closing
from typing import Any, Final, TypeAlias

from privity.database import Database, DatabaseUnavailable
from privity.sequencer.tasks import run_together

_logger = logging.getLogger(__name__)

_PROBE_INTERVAL_S: Final = 1.0
_RETRY_S: Final = 0.5

# Runs the node on a database. What it puts on the stack lasts until the database is back.
Life: TypeAlias = Callable[[Database, AsyncExitStack], Coroutine[Any, Any, None]]


async def outlast_outages(open_database: Callable[[], Database], life: Life) -> None:
    """A database that cannot be opened at the start is an error: the settings may be wrong."""
    database = open_database()
    while True:
        async with AsyncExitStack() as stack:
            stack.enter_context(closing(database))
            try:
                return await run_together(life(database, stack), _probe(database))
            except DatabaseUnavailable as error:
                _logger.warning("%s; not ready until it is back", error)
                database = await _reopen(open_database)
                _logger.info("the database is back")


async def _probe(database: Database) -> None:
    """An idle node must notice too."""
    while True:
        await asyncio.sleep(_PROBE_INTERVAL_S)
        database.query("SELECT 1")


async def _reopen(open_database: Callable[[], Database]) -> Database:
    complaint = ""
    while True:
        await asyncio.sleep(_RETRY_S)
        try:
            return await asyncio.to_thread(open_database)
        except DatabaseUnavailable as error:
            if str(error) != complaint:
                complaint = str(error)
                _logger.warning("%s; trying again", error)
