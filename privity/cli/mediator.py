"""`privity mediator`."""

import argparse

from privity.cli.node_options import add_run, daemon_node
from privity.config.settings import MediatorSettings
from privity.daemons.mediator import run_mediator
from privity.daemons.process import run_until_stopped


def configure(parser: argparse.ArgumentParser) -> None:
    add_run(parser.add_subparsers(metavar="ACTION", required=True), _run_daemon)


def run(arguments: argparse.Namespace) -> int:
    return int(arguments.act(arguments))


def _run_daemon(arguments: argparse.Namespace) -> int:
    node = daemon_node(arguments, MediatorSettings)
    run_until_stopped(run_mediator(node), stop_at_eof=arguments.stop_at_eof)
    return 0
