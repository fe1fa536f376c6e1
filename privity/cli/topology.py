"""`privity topology`. Each command acts as the node whose configuration it is given."""

import argparse
import asyncio
import json
from contextlib import closing

from privity.cli.node_options import add_config, configured_node
from privity.cli.parsing import add_action
from privity.cli.topology_access import change_topology, read_topology
from privity.cli.topology_hosts import add_host
from privity.cli.topology_members import add_membership
from privity.cli.topology_report import describe, print_description
from privity.config.node import node_database
from privity.config.rotation import prepare_rotation, rotate
from privity.config.settings import NodeSettings, ParticipantSettings
from privity.protocol import topology_requests as requests
from privity.protocol.topology import Topology


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(metavar="ACTION", required=True)
    show = add_action(actions, "show", "List the nodes, parties and open proposals.", _show)
    add_config(show, "any node's")
    show.add_argument(
        "--json", action="store_true", help="print JSON, with keys and vetted packages"
    )
    add_membership(actions)
    keys = add_action(actions, "rotate-keys", "Replace a node's keys while it runs.", _rotate)
    add_config(keys)
    keys.add_argument(
        "--prepare", action="store_true", help="only make the keys, to copy them to replicas first"
    )
    add_host(actions)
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


def run(arguments: argparse.Namespace) -> int:
    return int(arguments.act(arguments))


def _show(arguments: argparse.Namespace) -> int:
    description = describe(read_topology(configured_node(arguments, NodeSettings)))
    if arguments.json:
        print(json.dumps(description, indent=2))
    else:
        print_description(description)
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


def _vet(arguments: argparse.Namespace) -> int:
    # The engine is slow to import, and no other action needs it.
    from privity.participant.library import Library

    node, vetted = configured_node(arguments, ParticipantSettings), arguments.vetted

    def build(topology: Topology) -> bytes:
        with closing(node_database(node, read_only=True)) as database:
            needed = Library(database, topology, node.name).with_dependencies(arguments.packages)
        package_ids = needed if vetted else arguments.packages
        return requests.vet_packages(topology, node.keys, package_ids, vetted=vetted)

    change_topology(node, build)
    print("Vetted" if vetted else "Unvetted", *arguments.packages)
    return 0
