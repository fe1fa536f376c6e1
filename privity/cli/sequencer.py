"""`privity sequencer`."""

import argparse

from privity.cli.node_options import add_run, daemon_node
from privity.config.settings import SequencerSettings
from privity.daemons.process import run_until_stopped
from privity.daemons.sequencer import run_sequencer


def configure(parser: argparse.ArgumentParser) -> None:
    add_run(parser.add_subparsers(metavar="ACTION", required=True), _run_daemon)


def run(arguments: argparse.Namespace) -> int:
    return int(arguments.act(arguments))


def _run_daemon(arguments: argparse.Namespace) -> int:
    node = daemon_node(arguments, SequencerSettings)
    run_until_stopped(run_sequencer(node), stop_at_eof=arguments.stop_at_eof)
    return 0
