"""What `privity topology show` prints."""

from collections.abc import Iterable, Mapping
from typing import Any

from msgspec.structs import asdict

from privity.protocol.genesis import SERVICES
from privity.protocol.topology import Topology


def describe(topology: Topology) -> dict[str, Any]:
    return {
        "network_id": topology.network_id,
        "parameters": asdict(topology.parameters),
        "nodes": [_node(topology, name) for name in (*SERVICES, *topology.participants())],
        "parties": [
            _hosts(party, each.confirmers, each.nodes.difference(each.confirmers), each.threshold)
            for party, each in topology.parties().items()
        ],
        "proposals": [
            _hosts(each.party, each.confirmers, each.observers, each.threshold)
            | {"signed_by": sorted(signers)}
            for each, signers in topology.open_proposals().items()
        ],
    }


def print_description(description: Mapping[str, Any]) -> None:
    print(f"Network {description['network_id']}\n\nNodes")
    for node in description["nodes"]:
        facts = [f"key rotations: {node['key_rotations']}"]
        if node["name"] not in SERVICES:
            facts.append(f"vetted packages: {len(node['vetted_packages'])}")
        print(f"  {node['id']}\n    {'; '.join(facts)}")
    for section in ("parties", "proposals"):
        if description[section]:
            print(f"\n{section.capitalize()}")
        for entry in description[section]:
            print(f"  {entry['party']}\n    {_hosts_in_words(entry)}")


def _node(topology: Topology, name: str) -> dict[str, Any]:
    return {
        "name": name,
        "id": f"{name}::{topology.namespace(name)}",
        "key_rotations": topology.key_serial(name),
        "signing_keys": [key.hex() for key in topology.signing_keys(name)],
        "encryption_keys": [key.hex() for key in topology.encryption_keys(name)],
        "vetted_packages": sorted(topology.vetted_packages(name)),
    }


def _hosts(
    party: str, confirmers: Iterable[str], observers: Iterable[str], threshold: int
) -> dict[str, Any]:
    hosts = {"confirmers": sorted(confirmers), "observers": sorted(observers)}
    return {"party": party, **hosts, "threshold": threshold}


def _hosts_in_words(entry: Mapping[str, Any]) -> str:
    words = f"confirmed by {entry['threshold']} of {', '.join(entry['confirmers']) or 'none'}"
    for key, label in (("observers", "observed by"), ("signed_by", "signed so far by")):
        if entry.get(key):
            words += f"; {label} {', '.join(entry[key])}"
    return words
