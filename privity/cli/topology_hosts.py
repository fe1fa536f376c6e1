"""The `host` action of `privity topology`."""

import argparse
import re
from contextlib import closing
from typing import Any

from privity.cli.node_options import add_config, configured_node
from privity.cli.parsing import add_action, whole_number
from privity.cli.topology_access import change_topology, node_names, read_topology
from privity.config.files import ConfigError
from privity.config.node import Node, node_database, started_node
from privity.config.settings import ParticipantSettings
from privity.protocol import topology_requests as requests
from privity.protocol.topology import Topology
from privity.protocol.topology_changes import MAX_HOSTS, PARTY_PATTERN
from privity.protocol.wire import Malformed


def add_host(actions: Any) -> None:
    parser = add_action(actions, "host", "Propose or approve a party's hosts.", _host)
    add_config(parser, "a participant's")
    add = parser.add_argument
    add("party", metavar="PARTY", help="a party id, or a hint in this node's namespace")
    add(
        "--confirmers",
        metavar="NODES",
        type=node_names,
        required=True,
        help="participants that vote for it, such as p1,p2",
    )
    add(
        "--observers",
        metavar="NODES",
        type=node_names,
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

    before = change_topology(node, propose)
    after = read_topology(node)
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
