"""`privity network`."""

import argparse
import shlex
from pathlib import Path

from privity.cli.network_options import add_network_options, add_postgres_url, network_parameters
from privity.cli.parsing import add_action, whole_number
from privity.config.files import hold_folder
from privity.config.founding import OPERATOR_FILE, Plan, found
from privity.config.loading import CONFIG_FILE
from privity.participant.api.settings import Ports
from privity.protocol.genesis import MEDIATOR, SEQUENCER, Parameters
from privity.sandbox.options import DEFAULT_PORTS, LOOPBACK, consecutive_ports


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(metavar="ACTION", required=True)
    init = add_action(actions, "init", "Write the keys and settings of a new network.", _init)
    init.add_argument("directory", metavar="DIR", type=Path, help="gets one folder for each node")
    init.add_argument(
        "--participants", metavar="N", type=whole_number(500), required=True, help="p1 to pN"
    )
    add_network_options(init)
    add_postgres_url(init, "give each member a schema there, and without --kafka the ordering log")
    for role, note in (("sequencer", "; more need --kafka"), ("mediator", "")):
        init.add_argument(
            f"--{role}s",
            metavar="N",
            type=whole_number(16),
            default=1,
            help=f"replicas of the {role} (default: 1{note})",
        )
    init.add_argument(
        "--sequencer-port",
        metavar="PORT",
        type=whole_number(65500),
        default=5008,
        help="the first sequencer's port (default: %(default)s)",
    )


def run(arguments: argparse.Namespace) -> int:
    return int(arguments.act(arguments))


def _init(arguments: argparse.Namespace) -> int:
    first = Ports(
        arguments.http_port or DEFAULT_PORTS.http, arguments.grpc_port or DEFAULT_PORTS.grpc
    )
    stored = ("participant", MEDIATOR) if arguments.kafka else ("participant", MEDIATOR, SEQUENCER)
    plan = Plan(
        consecutive_ports(first, arguments.participants),
        [f"{LOOPBACK}:{arguments.sequencer_port + step}" for step in range(arguments.sequencers)],
        arguments.mediators,
        arguments.kafka,
        Parameters(**network_parameters(arguments)),
        dict.fromkeys(stored if arguments.postgres else (), arguments.postgres),
    )
    directory = arguments.directory
    with hold_folder(directory):
        roles = found(directory, plan)
    print(f"Wrote a network to {directory}. Start each node in a process of its own:\n")
    for name, role in roles.items():
        print(f"  privity {role} run {shlex.quote(str(directory / name / CONFIG_FILE))}")
    print()
    for number, ports in enumerate(plan.api_ports, 1):
        print(f"p{number} will serve JSON on port {ports.http} and gRPC on port {ports.grpc}.")
    print(f"{directory / OPERATOR_FILE} admits and removes participants: see `privity topology`.")
    return 0
