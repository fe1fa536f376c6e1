"""The `join`, `admit` and `remove` actions of `privity topology`."""

import argparse
import os
from pathlib import Path
from typing import Any

from privity.cli.network_options import add_postgres_url, addresses
from privity.cli.node_options import add_config, configured_node
from privity.cli.parsing import add_action, whole_number
from privity.cli.topology_access import change_topology, node_name
from privity.config.files import ConfigError, hold_folder
from privity.config.founding import add_postgres, write_participant
from privity.config.public_files import read_genesis, read_join_request, write_join_request
from privity.config.settings import OperatorSettings
from privity.participant.api.settings import Ports
from privity.protocol import topology_requests as requests
from privity.protocol.genesis import fingerprint
from privity.protocol.keys import PrivateKeys
from privity.protocol.topology_changes import request_to_join
from privity.sandbox.options import DEFAULT_PORTS

JOIN_REQUEST_FILE = "join-request.json"


def add_membership(actions: Any) -> None:
    _configure_join(add_action(actions, "join", "Make a participant and its join request.", _join))
    admit = add_action(actions, "admit", "Let a participant join.", _admit)
    add_config(admit, "the operator's")
    admit.add_argument("request", metavar="REQUEST", type=Path, help="its join request")
    remove = add_action(actions, "remove", "Remove a participant for good.", _remove)
    add_config(remove, "the operator's")
    remove.add_argument("node", metavar="NODE", type=node_name, help="its name, such as p2")


def _configure_join(parser: argparse.ArgumentParser) -> None:
    add, port = parser.add_argument, whole_number(65535)
    add("directory", metavar="DIR", type=Path, help="the new participant's folder")
    add("--name", required=True, type=node_name, help="its name in the network")
    add("--genesis", metavar="FILE", required=True, type=Path, help="the network's genesis.json")
    add(
        "--sequencers",
        metavar="HOST:PORT",
        required=True,
        type=addresses,
        help="the network's sequencers, separated by commas",
    )
    for flag, default, api in (
        ("--http-port", DEFAULT_PORTS.http, "JSON"),
        ("--grpc-port", DEFAULT_PORTS.grpc, "gRPC"),
    ):
        summary = f"its port for the {api} Ledger API (default: {default})"
        add(flag, metavar="PORT", type=port, default=default, help=summary)
    add_postgres_url(parser, "keep its store in a schema of this database")


def _join(arguments: argparse.Namespace) -> int:
    folder, genesis = arguments.directory, read_genesis(arguments.genesis)
    if any(identity.node == arguments.name for identity in genesis.identities):
        raise ConfigError(f"the name {arguments.name} is taken")
    keys = PrivateKeys.generate(arguments.name, os.urandom)
    with hold_folder(folder):
        if any(folder.iterdir()):
            raise ConfigError(f"{folder} is not empty: choose a new folder")
        ports = Ports(arguments.http_port, arguments.grpc_port)
        write_participant(folder, genesis, keys, arguments.sequencers, ports)
        if arguments.postgres:
            add_postgres(folder, arguments.postgres, keys.node, genesis)
        request = request_to_join(genesis.network_id, keys.identity, keys.root)
        write_join_request(folder / JOIN_REQUEST_FILE, request)
    print(f"Made {keys.node}::{fingerprint(keys.root.public)}")
    print(f"Send {folder / JOIN_REQUEST_FILE} to the network's operator. It holds no secret.")
    return 0


def _admit(arguments: argparse.Namespace) -> int:
    node = configured_node(arguments, OperatorSettings)
    request = read_join_request(arguments.request)
    change_topology(node, lambda topology: requests.admit(topology, node.keys, request))
    print(f"Admitted {request.identity.node}::{fingerprint(request.identity.root_key)}")
    return 0


def _remove(arguments: argparse.Namespace) -> int:
    node = configured_node(arguments, OperatorSettings)
    change_topology(node, lambda topology: requests.remove(topology, node.keys, arguments.node))
    print(f"Removed {arguments.node}")
    return 0
