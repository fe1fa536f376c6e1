"""`privity participant`."""

import argparse
from pathlib import Path

from privity.cli.alarms import add_alarms
from privity.cli.node_options import add_run, daemon_node
from privity.cli.pruning import add_pruning
from privity.config.settings import ParticipantSettings
from privity.daemons.participant import run_participant
from privity.daemons.process import run_until_stopped


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(metavar="ACTION", required=True)
    add_run(actions, _run_daemon).add_argument(
        "--dar",
        metavar="FILE",
        type=Path,
        action="append",
        default=[],
        help="upload and vet this DAR at the start; repeatable",
    )
    add_alarms(actions)
    add_pruning(actions)


def run(arguments: argparse.Namespace) -> int:
    return int(arguments.act(arguments))


def _run_daemon(arguments: argparse.Namespace) -> int:
    node = daemon_node(arguments, ParticipantSettings)
    run_until_stopped(run_participant(node, arguments.dar), stop_at_eof=arguments.stop_at_eof)
    return 0
