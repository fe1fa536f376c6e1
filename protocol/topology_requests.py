"""Builds the payloads that ask for a change of the topology, as it stands now."""

import re
from collections.abc import Iterable

from privity.protocol.envelope import NodeId
from privity.protocol.keys import PrivateKeys
from privity.protocol.topology import Topology
from privity.protocol.topology_changes import (
    BARE_PARTY_PATTERN,
    PARTY_PATTERN,
    Admission,
    Change,
    HostingProposal,
    JoinRequest,
    Removal,
    Rotation,
    Statement,
    Vetting,
    sign_change,
)
from privity.protocol.wire import Malformed


def party_id(topology: Topology, node: NodeId, hint: str) -> str:
    if topology.parameters.bare_party_ids and re.match(BARE_PARTY_PATTERN, hint):
        return hint
    party = f"{hint}::{topology.namespace(node)}"
    if not re.match(PARTY_PATTERN, party):
        raise Malformed(
            "a party's hint has 1 to 185 ASCII letters, digits, spaces, hyphens, underscores or"
            " single colons, and does not end in a colon"
        )
    return party


def host_new_party(topology: Topology, keys: PrivateKeys, party: str) -> bytes:
    """Host `party`, which comes from `party_id`, on this node alone."""
    return _signed(topology, keys, HostingProposal(party, 1, (keys.node,), (), 1))


def propose_hosting(
    topology: Topology,
    keys: PrivateKeys,
    party: str,
    confirmers: Iterable[NodeId],
    observers: Iterable[NodeId] = (),
    threshold: int = 1,
) -> bytes:
    serial = topology.hosting_serial(party) + 1
    hosts = tuple(sorted(confirmers)), tuple(sorted(observers))
    return _signed(topology, keys, HostingProposal(party, serial, *hosts, threshold))


def vet_packages(
    topology: Topology, keys: PrivateKeys, package_ids: Iterable[str], *, vetted: bool = True
) -> bytes:
    entries = tuple(
        (package_id, topology.vetting_serial(keys.node, package_id) + 1)
        for package_id in sorted(set(package_ids))
        if topology.has_vetted(keys.node, package_id) != vetted
    )
    return _signed(topology, keys, Vetting(entries))


def admit(topology: Topology, operator: PrivateKeys, request: JoinRequest) -> bytes:
    return _signed(topology, operator, Admission(request))


def remove(topology: Topology, operator: PrivateKeys, node: NodeId) -> bytes:
    return _signed(topology, operator, Removal(node))


def rotate_keys(topology: Topology, new_keys: PrivateKeys) -> bytes:
    serial = topology.key_serial(new_keys.node) + 1
    rotation = Rotation(serial, new_keys.signing.public, new_keys.encryption[0].public)
    return sign_change(Statement(topology.network_id, new_keys.node, rotation), new_keys.root)


def _signed(topology: Topology, keys: PrivateKeys, change: Change) -> bytes:
    return sign_change(Statement(topology.network_id, keys.node, change), keys.signing)
