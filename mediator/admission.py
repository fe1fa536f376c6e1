"""The mediator's checks on a new request. It sees nodes and hashes, and nothing else."""

from collections.abc import Sequence

from msgspec import Struct

from privity.protocol import wire
from privity.protocol.envelope import NodeId
from privity.protocol.payloads import SealedTree
from privity.protocol.sealing import Unsealer
from privity.protocol.topology import Topology
from privity.protocol.tree import (
    MAX_EXPANDED_BYTES,
    BlindedTree,
    Header,
    Quorum,
    Roster,
    class_bytes,
    decode_roster,
    hash_blinded,
)
from privity.protocol.wire import Malformed


class Admitted(Struct, frozen=True, array_like=True):
    max_record_time_us: int
    quorums: dict[bytes, tuple[Quorum, ...]]  # By view hash.


def admit(
    announced: Sequence[tuple[NodeId, bytes]],
    trees: Sequence[SealedTree],
    record_time_us: int,
    unsealer: Unsealer,
    topology: Topology,
) -> Admitted:
    """`announced` pairs each participant with the root hash that it was told."""
    root_hash = announced[0][1]
    if any(told != root_hash for _, told in announced):
        raise Malformed("the participants were told different root hashes")
    if len(trees) != 1:
        raise Malformed("a request does not hold exactly one blinded tree")
    tree = wire.decode(unsealer.open(trees[0], root_hash), BlindedTree)
    computed, view_hashes = hash_blinded(tree)
    if computed != root_hash:
        raise Malformed("the blinded tree is not the one that the participants were told of")
    header = wire.decode(tree.header, Header)
    if header.network_id != topology.network_id:
        raise Malformed("a request is meant for another network")
    if not 0 <= header.max_record_time_us - record_time_us <= replay_window_us(topology):
        raise Malformed("a request has expired, or would stay valid for too long")
    rosters = _rosters(tree, topology)
    informees = {node for roster in rosters for node in roster.nodes}
    if sorted(node for node, _ in announced) != sorted(informees):
        raise Malformed("the root hash did not go to exactly the informee nodes, once each")
    quorums = {name: roster.quorums for name, roster in zip(view_hashes, rosters, strict=True)}
    if len(quorums) != len(rosters):
        raise Malformed("a view stands twice in the tree")
    return Admitted(header.max_record_time_us, quorums)


def replay_window_us(topology: Topology) -> int:
    """The longest that a request can stay valid. It allows for the submitter's clock."""
    parameters = topology.parameters
    return parameters.decision_delay_us + parameters.ledger_time_tolerance_us


def _rosters(tree: BlindedTree, topology: Topology) -> list[Roster]:
    rosters = []
    names = expanded_bytes = 0
    for view in tree.views:
        roster = decode_roster(view.roster)
        names += len(roster.nodes) + sum(len(quorum.nodes) for quorum in roster.quorums)
        expanded_bytes += class_bytes(roster.size_class)
        if names > topology.parameters.max_recipients or expanded_bytes > MAX_EXPANDED_BYTES:
            raise Malformed("a request's rosters name too many nodes, or its actions are too large")
        _check_roster(roster, topology)
        rosters.append(roster)
    return rosters


def _check_roster(roster: Roster, topology: Topology) -> None:
    nodes = set(roster.nodes)
    if not all(topology.is_participant(node) for node in nodes):
        raise Malformed("a roster names a node that is not a participant")
    if not roster.quorums:
        raise Malformed("a view has no quorum")
    for quorum in roster.quorums:
        voters = set(quorum.nodes)
        if len(voters) != len(quorum.nodes) or not voters <= nodes:
            raise Malformed("a quorum repeats a node, or names one outside its view")
        if not 1 <= quorum.threshold <= len(voters):
            raise Malformed("a quorum's threshold is zero or out of reach")
