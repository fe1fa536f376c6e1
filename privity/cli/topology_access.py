"""How the actions of `privity topology` name nodes, and read and change the topology."""

import argparse
import asyncio
import re
from collections.abc import Callable

from privity.config.node import Node, tool_link
from privity.config.settings import NodeSettings
from privity.protocol.genesis import NODE_NAME_PATTERN
from privity.protocol.topology import Topology
from privity.protocol.wire import Malformed
from privity.sequencer.inspection import ChangeRefused, inspect


def read_topology(node: Node[NodeSettings]) -> Topology:
    async def read() -> Topology:
        async with inspect(tool_link(node)) as inspection:
            return inspection.topology

    return asyncio.run(read())


def change_topology(node: Node[NodeSettings], build: Callable[[Topology], bytes]) -> Topology:
    """Returns the topology from before the change."""

    async def change() -> Topology:
        async with inspect(tool_link(node)) as inspection:
            try:
                payload = build(inspection.topology)
            except Malformed as fault:
                raise ChangeRefused(str(fault)) from None
            await inspection.change(payload)
            return inspection.topology

    return asyncio.run(change())


def node_name(text: str) -> str:
    if not re.match(NODE_NAME_PATTERN, text):
        raise argparse.ArgumentTypeError(
            f"{text!r} is no node name: use up to 63 small letters, digits, - and _, a letter first"
        )
    return text


def node_names(text: str) -> list[str]:
    return [node_name(name) for name in text.split(",")]
