"""A whole network inside the test's process, for the fixture `privity_network`."""

import asyncio
from contextlib import AsyncExitStack
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Self

from privity.client import Client
from privity.client.blocking import LoopThread
from privity.client.values import MICROSECOND
from privity.compiler.project.build import Builder
from privity.compiler.project.workspace import find_projects
from privity.engine.json_values import EPOCH
from privity.sandbox.in_process import local_network
from privity.sandbox.options import LOOPBACK, SandboxOptions


@cache
def build_dars(project: Path) -> list[Path]:
    """The DARs of a project, or of all projects of a workspace. They are built once."""
    builder = Builder()
    return [builder.build(each).path for each in find_projects(project)]


@cache
def _nodes_thread() -> LoopThread:
    return LoopThread()


class Network:
    """The nodes run on a thread of their own, so a test may be blocking or asynchronous."""

    def __init__(self, options: SandboxOptions) -> None:
        self._run = _nodes_thread().run
        self._stack = AsyncExitStack()
        starting = local_network(options, serve_api=True)
        self._nodes = self._run(lambda: self._stack.enter_async_context(starting))
        self._clients = {name: Client(self.address(name)) for name in self._nodes.ports}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __getitem__(self, name: str) -> Client:
        """The client of participant `p1`, `p2` and so on."""
        return self._clients[name]

    @property
    def clients(self) -> list[Client]:
        return list(self._clients.values())

    def address(self, name: str = "p1") -> str:
        return f"http://{LOOPBACK}:{self._nodes.ports[name].http}"

    def grpc_address(self, name: str = "p1") -> str:
        return f"grpc://{LOOPBACK}:{self._nodes.ports[name].grpc}"

    def catch_up(self) -> None:
        """Wait until every participant has what any of them has committed."""
        participants = self._nodes.participants.values()
        self._run(lambda: asyncio.gather(*(each.catch_up() for each in participants)))

    def set_time(self, time: datetime) -> None:
        """Of a network with static time. Its participants share one clock."""
        self._nodes.participants["p1"].set_time((time - EPOCH) // MICROSECOND)

    def audit(self) -> None:
        """Raises unless each node could read exactly its part. It needs the option `keep_log`."""
        self._run(self._nodes.audit).check()

    def close(self) -> None:
        for client in self.clients:
            client.close()
        self._run(self._stack.aclose)
