"""The client for code without asyncio. It runs an `AsyncClient` on a thread of its own."""

import asyncio
import atexit
import os
import threading
from collections.abc import AsyncGenerator, Awaitable, Callable, Generator
from contextlib import suppress
from functools import wraps
from os import PathLike
from typing import Concatenate, ParamSpec, Self, TypeVar

from privity.client.asynchronous import AsyncClient
from privity.client.transport import Token
from privity.errors import PrivityError

P = ParamSpec("P")
T = TypeVar("T")


class LoopThread:
    """An event loop beside the caller's thread, which may have a loop of its own."""

    def __init__(self) -> None:
        self._runner = asyncio.Runner(loop_factory=asyncio.new_event_loop)
        self._loop = self._runner.get_loop()
        self._thread = threading.Thread(target=self._work, name="privity", daemon=True)
        self._thread.start()
        self.is_open = True

    def run(self, start: Callable[[], Awaitable[T]]) -> T:
        async def finish() -> T:
            return await start()

        if not self.is_open:
            raise PrivityError("the client is closed")
        future = asyncio.run_coroutine_threadsafe(finish(), self._loop)
        try:
            return future.result()
        finally:
            # After Ctrl-C, the work must not go on unseen.
            future.cancel()

    def close(self) -> None:
        self.is_open = False
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()

    def _work(self) -> None:
        with self._runner:
            self._loop.run_forever()


def _blocking(
    method: Callable[Concatenate[AsyncClient, P], Awaitable[T]],
) -> Callable[Concatenate["Client", P], T]:
    def wait(self: "Client", /, *args: P.args, **kwargs: P.kwargs) -> T:
        return self._thread.run(lambda: method(self._client, *args, **kwargs))

    return wraps(method)(wait)


def _iterating(
    method: Callable[Concatenate[AsyncClient, P], AsyncGenerator[T, None]],
) -> Callable[Concatenate["Client", P], Generator[T, None, None]]:
    def iterate(self: "Client", /, *args: P.args, **kwargs: P.kwargs) -> Generator[T, None, None]:
        items = method(self._client, *args, **kwargs)
        try:
            while (item := self._thread.run(lambda: anext(items, None))) is not None:
                yield item
        finally:
            # The stream is still running if the wait was interrupted, and is being cancelled.
            with suppress(PrivityError, RuntimeError):
                self._thread.run(items.aclose)

    return wraps(method)(iterate)


_open_clients: dict[LoopThread, AsyncClient] = {}


@atexit.register
def _close_connections() -> None:
    """A short script need not close its clients, and aiohttp would complain of each."""
    for thread, client in list(_open_clients.items()):
        thread.run(client.close)


# A child of fork has none of the threads, and would wait for them for ever.
os.register_at_fork(after_in_child=_open_clients.clear)


class Client:
    """See `AsyncClient`. It may be used from several threads."""

    def __init__(
        self,
        address: str,
        *,
        token: Token = None,
        user_id: str | None = None,
        timeout: float = 120.0,
        ca_file: str | PathLike[str] | None = None,
    ) -> None:
        self.address = address
        self._client = AsyncClient(
            address, token=token, user_id=user_id, timeout=timeout, ca_file=ca_file
        )
        self._thread = LoopThread()
        _open_clients[self._thread] = self._client

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        if _open_clients.pop(self._thread, None):
            self._thread.run(self._client.close)
            self._thread.close()

    allocate_party = _blocking(AsyncClient.allocate_party)
    parties = _blocking(AsyncClient.parties)
    create_user = _blocking(AsyncClient.create_user)
    upload = _blocking(AsyncClient.upload)
    ledger_end = _blocking(AsyncClient.ledger_end)
    create = _blocking(AsyncClient.create)
    exercise = _blocking(AsyncClient.exercise)
    submit = _blocking(AsyncClient.submit)
    contracts = _blocking(AsyncClient.contracts)
    transaction = _blocking(AsyncClient.transaction)
    updates = _iterating(AsyncClient.updates)
