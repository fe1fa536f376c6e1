"""`privity mediator`."""

import argparse

from privity.cli.alarms import add_alarms
from privity.cli.node_options import add_run, daemon_node
from privity.config.settings import MediatorSettings
from privity.daemons.mediator import run_mediator
from privity.daemons.process import run_until_stopped


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(metavar="ACTION", required=True)
    add_run(actions, _run_daemon)
    add_alarms(actions)


def run(arguments: argparse.Namespace) -> int:
    return int(arguments.act(arguments))


def _run_daemon(arguments: argparse.Namespace) -> int:
    node = daemon_node(arguments, MediatorSettings)
    run_until_stopped(run_mediator(node), stop_at_eof=arguments.stop_at_eof)
    return 0
