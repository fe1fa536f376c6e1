"""`privity sequencer`."""

import argparse
import asyncio

from privity.cli.node_options import add_config, add_run, configured_node, daemon_node, format_time
from privity.cli.parsing import add_action, age_us
from privity.config.node import tool_link
from privity.config.settings import SequencerSettings
from privity.daemons.process import run_until_stopped
from privity.daemons.sequencer import run_sequencer
from privity.sequencer.embedded_log import wall_clock_us
from privity.sequencer.handshake import Answer


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(metavar="ACTION", required=True)
    add_run(actions, _run_daemon)
    summary = "Have a running sequencer delete old events that every member has stored."
    prune = add_action(actions, "prune", summary, _prune)
    add_config(prune, "the sequencer's")
    prune.add_argument(
        "--keep",
        metavar="AGE",
        type=age_us,
        required=True,
        help="such as 90m or 7d: longer than the age of any backup that may be restored",
    )


def run(arguments: argparse.Namespace) -> int:
    return int(arguments.act(arguments))


def _run_daemon(arguments: argparse.Namespace) -> int:
    node = daemon_node(arguments, SequencerSettings)
    run_until_stopped(run_sequencer(node), stop_at_eof=arguments.stop_at_eof)
    return 0


def _prune(arguments: argparse.Namespace) -> int:
    async def prune() -> Answer:
        link = tool_link(configured_node(arguments, SequencerSettings))
        connection = await link.connect("prune", wall_clock_us() - arguments.keep)
        connection.channel.close()
        return connection.answer

    answer = asyncio.run(prune())
    reached_us = answer.reached_us
    print(f"Pruned up to {format_time(reached_us)}." if reached_us else "Nothing was pruned.")
    if answer.laggard is not None:
        print(f"{answer.laggard} has yet to store what follows.")
    return 0
