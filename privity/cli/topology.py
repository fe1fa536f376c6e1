"""`privity topology`. Each command acts as the node whose configuration it is given."""

import argparse
import asyncio
import json
import os
import re
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from privity.cli.network_options import add_postgres_url, addresses
from privity.cli.node_options import add_config, configured_node
from privity.cli.parsing import add_action, whole_number
from privity.cli.topology_report import describe, print_description
from privity.config.files import ConfigError, hold_folder
from privity.config.founding import add_postgres, write_participant
from privity.config.node import Node, node_database, started_node, tool_link
from privity.config.public_files import read_genesis, read_join_request, write_join_request
from privity.config.rotation import prepare_rotation, rotate
from privity.config.settings import NodeSettings, OperatorSettings, ParticipantSettings
from privity.participant.api.settings import Ports
from privity.protocol import topology_requests as requests
from privity.protocol.genesis import NODE_NAME_PATTERN, fingerprint
from privity.protocol.keys import PrivateKeys
from privity.protocol.topology import Topology
from privity.protocol.topology_changes import MAX_HOSTS, PARTY_PATTERN, request_to_join
from privity.protocol.wire import Malformed
from privity.sandbox.options import DEFAULT_PORTS
from privity.sequencer.inspection import ChangeRefused, inspect

JOIN_REQUEST_FILE = "join-request.json"


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(metavar="ACTION", required=True)
    show = add_action(actions, "show", "List the nodes, parties and open proposals.", _show)
    add_config(show, "any node's")
    show.add_argument(
        "--json", action="store_true", help="print JSON, with keys and vetted packages"
    )
    _configure_join(add_action(actions, "join", "Make a participant and its join request.", _join))
    admit = add_action(actions, "admit", "Let a participant join.", _admit)
    add_config(admit, "the operator's")
    admit.add_argument("request", metavar="REQUEST", type=Path, help="its join request")
    remove = add_action(actions, "remove", "Remove a participant for good.", _remove)
    add_config(remove, "the operator's")
    remove.add_argument("node", metavar="NODE", type=_node_name, help="its name, such as p2")
    keys = add_action(actions, "rotate-keys", "Replace a node's keys while it runs.", _rotate)
    add_config(keys)
    keys.add_argument(
        "--prepare", action="store_true", help="only make the keys, to copy them to replicas first"
    )
    _configure_host(add_action(actions, "host", "Propose or approve a party's hosts.", _host))
    for name, summary in (
        ("vet", "Accept transactions that use these packages, and their dependencies."),
        ("unvet", "Stop accepting transactions that use these packages."),
    ):
        vet = add_action(actions, name, summary, _vet)
        add_config(vet, "the participant's")
        vet.add_argument(
            "packages", metavar="PACKAGE_ID", nargs="+", help="as `privity dar inspect` lists them"
        )
        vet.set_defaults(vetted=name == "vet")


def _configure_join(parser: argparse.ArgumentParser) -> None:
    add, port = parser.add_argument, whole_number(65535)
    add("directory", metavar="DIR", type=Path, help="the new participant's folder")
    add("--name", required=True, type=_node_name, help="its name in the network")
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


def _configure_host(parser: argparse.ArgumentParser) -> None:
    add_config(parser, "a participant's")
    add = parser.add_argument
    add("party", metavar="PARTY", help="a party id, or a hint in this node's namespace")
    add(
        "--confirmers",
        metavar="NODES",
        type=_node_names,
        required=True,
        help="participants that vote for it, such as p1,p2",
    )
    add(
        "--observers",
        metavar="NODES",
        type=_node_names,
        default=[],
        help="participants that only read",
    )
    add(
        "--threshold",
        metavar="K",
        type=whole_number(MAX_HOSTS),
        default=1,
        help="how many confirmers must approve (default: 1)",
    )
    add(
        "--without-contracts",
        action="store_true",
        help="add a host although the party has active contracts, which that host will lack",
    )


def run(arguments: argparse.Namespace) -> int:
    return int(arguments.act(arguments))


def _show(arguments: argparse.Namespace) -> int:
    description = describe(_read(configured_node(arguments, NodeSettings)))
    if arguments.json:
        print(json.dumps(description, indent=2))
    else:
        print_description(description)
    return 0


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
    _change(node, lambda topology: requests.admit(topology, node.keys, request))
    print(f"Admitted {request.identity.node}::{fingerprint(request.identity.root_key)}")
    return 0


def _remove(arguments: argparse.Namespace) -> int:
    node = configured_node(arguments, OperatorSettings)
    _change(node, lambda topology: requests.remove(topology, node.keys, arguments.node))
    print(f"Removed {arguments.node}")
    return 0


def _rotate(arguments: argparse.Namespace) -> int:
    node = configured_node(arguments, NodeSettings)
    if arguments.prepare:
        prepare_rotation(node.key_file)
        print(f"Copy {node.key_file.path} to each replica, then rotate the keys on each.")
    else:
        asyncio.run(rotate(node))
        grace_s = node.genesis.parameters.key_grace_us / 1e6
        print(f"Rotated the keys of {node.name}. The old ones count for {grace_s:g} s more.")
    return 0


def _host(arguments: argparse.Namespace) -> int:
    node, party = configured_node(arguments, ParticipantSettings), arguments.party

    def propose(topology: Topology) -> bytes:
        nonlocal party
        if "::" not in party:
            party = requests.party_id(topology, node.name, party)
        elif not re.match(PARTY_PATTERN, party):
            raise Malformed(f"{party!r} is not a party id")
        hosts = arguments.confirmers, arguments.observers
        if not arguments.without_contracts:
            _check_new_hosts(node, topology, party, {*hosts[0], *hosts[1]})
        return requests.propose_hosting(topology, node.keys, party, *hosts, arguments.threshold)

    before = _change(node, propose)
    after = _read(node)
    if after.hosting_serial(party) > before.hosting_serial(party):
        print(f"In effect: {party}")
    else:
        print(f"Proposed: {party}")
        print("It takes effect once the other hosts have run the same command with this party id.")
    return 0


def _check_new_hosts(
    node: Node[ParticipantSettings], topology: Topology, party: str, hosts: set[str]
) -> None:
    """Each present host that signs looks into its own store."""
    hosting = topology.hosting(party)
    if hosting is None or node.name not in hosting.nodes or hosts <= hosting.nodes:
        return
    with closing(node_database(started_node(node), read_only=True)) as database:
        statement = "SELECT 1 FROM holdings WHERE party = ? AND archived_offset IS NULL LIMIT 1"
        if database.query(statement, (party,)):
            raise ConfigError(
                f"the party has active contracts, which {', '.join(sorted(hosts - hosting.nodes))}"
                " would not be sent: archive them first, or pass --without-contracts"
            )


def _vet(arguments: argparse.Namespace) -> int:
    # The engine is slow to import, and no other action needs it.
    from privity.participant.library import Library

    node, vetted = configured_node(arguments, ParticipantSettings), arguments.vetted

    def build(topology: Topology) -> bytes:
        with closing(node_database(node, read_only=True)) as database:
            needed = Library(database, topology, node.name).with_dependencies(arguments.packages)
        package_ids = needed if vetted else arguments.packages
        return requests.vet_packages(topology, node.keys, package_ids, vetted=vetted)

    _change(node, build)
    print("Vetted" if vetted else "Unvetted", *arguments.packages)
    return 0


def _read(node: Node[NodeSettings]) -> Topology:
    async def read() -> Topology:
        async with inspect(tool_link(node)) as inspection:
            return inspection.topology

    return asyncio.run(read())


def _change(node: Node[NodeSettings], build: Callable[[Topology], bytes]) -> Topology:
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


def _node_name(text: str) -> str:
    if not re.match(NODE_NAME_PATTERN, text):
        raise argparse.ArgumentTypeError(
            f"{text!r} is no node name: use up to 63 small letters, digits, - and _, a letter first"
        )
    return text


def _node_names(text: str) -> list[str]:
    return [_node_name(name) for name in text.split(",")]
