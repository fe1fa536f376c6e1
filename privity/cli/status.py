"""`privity status`: the sequencers' view of a node, or of all nodes for those who run them."""

import argparse
import asyncio
import json
import time
from typing import Any

from privity.cli.node_options import add_config, configured_node
from privity.cli.parsing import whole_number
from privity.config.node import Node, tool_link
from privity.config.settings import NodeSettings
from privity.sequencer.handshake import Answer
from privity.sequencer.link import Link, SequencerUnreachable


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Exits with 0 if every node shown is connected and keeps up, else with 1."
    add_config(parser, "a node's or the operator's")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument(
        "--wait",
        metavar="SECONDS",
        type=whole_number(86400),
        default=0,
        help="give the nodes this long to become healthy",
    )


def run(arguments: argparse.Namespace) -> int:
    node, deadline = configured_node(arguments, NodeSettings), time.monotonic() + arguments.wait
    while not (status := asyncio.run(_gather(node)))["healthy"] and time.monotonic() < deadline:
        time.sleep(0.25)
    if arguments.json:
        print(json.dumps(status, indent=2))
    else:
        print(f"Network {status['network_id']}")
        for each in status["sequencers"]:
            print(f"  {each['error']}" if each["error"] else f"  sequencer {each['address']}: up")
        for each in status["members"]:
            state = (
                f"connections: {each['connections']}" if each["connections"] else "not connected"
            )
            lag = f"{each['lag_seconds']} s behind" if each["lag_seconds"] >= 2 else "up to date"
            print(f"  {each['name']}: {state}, {lag}")
    return 0 if status["healthy"] else 1


async def _gather(node: Node[NodeSettings]) -> dict[str, Any]:
    routes = tool_link(node).routes
    results = await asyncio.gather(
        *(_ask(Link(node.genesis, node.keys, [each])) for each in routes)
    )
    members: dict[str, dict[str, Any]] = {}
    for answer in results:
        for name, connections, lag_us in _members(answer):
            entry = members.setdefault(name, {"name": name, "connections": 0, "lag_seconds": 0})
            entry["connections"] += connections
            entry["lag_seconds"] = max(entry["lag_seconds"], round(lag_us / 1e6, 1))
    patience_s = max(5, node.genesis.parameters.confirmation_timeout_us / 1e6)
    # One sequencer of several cannot see who follows the others.
    needs_connection = node.role != "sequencer"
    healthy = bool(members) and all(
        (each["connections"] or not needs_connection) and each["lag_seconds"] < patience_s
        for each in members.values()
    )
    sequencers = [
        {"address": route.name, "error": result if isinstance(result, str) else None}
        for route, result in zip(routes, results, strict=True)
    ]
    return {
        "network_id": node.genesis.network_id,
        "healthy": healthy,
        "sequencers": sequencers,
        "members": list(members.values()),
    }


async def _ask(link: Link) -> Answer | str:
    try:
        connection = await link.connect("inspect")
    except SequencerUnreachable as error:
        return str(error)
    connection.channel.close()
    return connection.answer


def _members(answer: Answer | str) -> list[tuple[str, int, int]]:
    members = () if isinstance(answer, str) else answer.members
    return [(each.node, each.connections, each.lag_us) for each in members]
