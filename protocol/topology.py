"""Who is in the network, with which keys, parties and packages.

Every member and every sequencer applies the same changes in the same order, so all hold the
same topology at each sequencer time. A change takes effect for the events after its own.
"""

import re
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Final

from privity.protocol.crypto import KEY_BYTES, EncryptionKey
from privity.protocol.envelope import NodeId
from privity.protocol.genesis import MEDIATOR, OPERATOR, SERVICES, Genesis, Identity, fingerprint
from privity.protocol.topology_changes import (
    PARTY_PATTERN,
    Admission,
    HostingProposal,
    JoinRequest,
    Removal,
    Rotation,
    SignedChange,
    Statement,
    Vetting,
    is_genuine,
)
from privity.protocol.wire import Malformed, decode

# Agreement with any secret fails for exactly the public keys of low order.
_PROBE: Final = EncryptionKey(bytes(KEY_BYTES))
# A signature is tried against each key of its signer, so their number bounds what one can cost.
_MAX_KEYS: Final = 4


@dataclass(frozen=True, slots=True)
class Hosting:
    nodes: frozenset[NodeId]
    confirmers: tuple[NodeId, ...]
    # Empty if the threshold is above one: no single host may then act for the party.
    submitters: frozenset[NodeId]
    threshold: int


@dataclass(slots=True)
class _Member:
    root_key: bytes
    signing_keys: tuple[bytes, ...]
    encryption_keys: tuple[bytes, ...]
    key_serial: int = 0
    vetting_serials: dict[str, int] = field(default_factory=dict)


class Topology:
    def __init__(self, genesis: Genesis) -> None:
        self.genesis = genesis
        self.network_id = genesis.network_id
        self.parameters = genesis.parameters
        self.mediator: NodeId = MEDIATOR
        # Counts the changes so far, so that what was worked out before one can be seen to be stale.
        self.version = 0
        self._members: dict[NodeId, _Member] = {}
        # Of removed nodes too: neither a name nor a namespace is ever used twice.
        self._namespaces: dict[NodeId, str] = {}
        self._expiries: list[tuple[int, _Member]] = []
        self._hostings: dict[str, Hosting] = {}
        # Only for hosts that were added to a party that existed before.
        self._late_hosts: dict[tuple[str, NodeId], int] = {}
        self._host_changes_us: list[int] = []
        self._hosting_serials: dict[str, int] = {}
        self._proposals: dict[str, dict[NodeId, HostingProposal]] = {}
        for identity in genesis.identities:
            self._add(identity)
        if not all(node in self._members for node in SERVICES):
            raise Malformed("a genesis names an operator, a sequencer and a mediator")

    def is_member(self, node: NodeId) -> bool:
        return node in self._members

    def is_participant(self, node: NodeId) -> bool:
        return node in self._members and node not in SERVICES

    def participants(self) -> list[NodeId]:
        return [node for node in self._members if node not in SERVICES]

    def namespace(self, node: NodeId) -> str:
        """The fingerprint that ends the id of `node`, and of each party that it makes."""
        return self._namespaces[node]

    def signing_keys(self, node: NodeId) -> tuple[bytes, ...]:
        """Those accepted now, newest first. None for a node that is no member."""
        member = self._members.get(node)
        return member.signing_keys if member else ()

    def encryption_keys(self, node: NodeId) -> tuple[bytes, ...]:
        member = self._members.get(node)
        return member.encryption_keys if member else ()

    def key_serial(self, node: NodeId) -> int:
        member = self._members.get(node)
        return member.key_serial if member else 0

    def hosting(self, party: str) -> Hosting | None:
        return self._hostings.get(party)

    def hosted_since_us(self, party: str, node: NodeId) -> int | None:
        """From when `node` has hosted `party` without a break: 0 if always, None if it does not."""
        return self.hosts_any_since_us(node, (party,))

    def hosts_any_since_us(self, node: NodeId, parties: Iterable[str]) -> int | None:
        """The earliest `hosted_since_us` of the parties."""
        since_us = None
        for party in parties:
            hosting = self._hostings.get(party)
            if hosting is not None and node in hosting.nodes:
                added_us = self._late_hosts.get((party, node), 0)
                if since_us is None or added_us < since_us:
                    since_us = added_us
        return since_us

    def hosts_changed_between(self, after_us: int, through_us: int) -> bool:
        """Whether some party that existed gained or lost a host in that time."""
        times_us = self._host_changes_us
        return bisect_right(times_us, after_us) < bisect_right(times_us, through_us)

    def parties(self) -> Mapping[str, Hosting]:
        """Each party that has a host, oldest first."""
        return self._hostings

    def hosting_serial(self, party: str) -> int:
        return self._hosting_serials.get(party, 0)

    def open_proposals(self) -> dict[HostingProposal, frozenset[NodeId]]:
        """Each proposal that has not taken effect, with the nodes that have signed it."""
        return {
            proposal: self._supporters(proposal)
            for proposals in self._proposals.values()
            for proposal in proposals.values()
        }

    def vetting_serial(self, node: NodeId, package_id: str) -> int:
        member = self._members.get(node)
        return member.vetting_serials.get(package_id, 0) if member else 0

    def has_vetted(self, node: NodeId, package_id: str) -> bool:
        return self.vetting_serial(node, package_id) % 2 == 1

    def vetted_packages(self, node: NodeId) -> list[str]:
        serials = self._members[node].vetting_serials if node in self._members else {}
        return [package_id for package_id, serial in serials.items() if serial % 2 == 1]

    def advance(self, time_us: int) -> None:
        """Retire the replaced keys whose grace has ended. Call it before each event."""
        while self._expiries and self._expiries[0][0] < time_us:
            _, member = self._expiries.pop(0)
            member.signing_keys = member.signing_keys[:-1]
            member.encryption_keys = member.encryption_keys[:-1]

    def apply(self, payload: bytes, time_us: int) -> None:
        """Apply a change from anyone, or raise `Malformed` and stay as before."""
        self.advance(time_us)
        signed = decode(payload, SignedChange)
        statement = decode(signed.statement, Statement)
        if statement.network_id != self.network_id:
            raise Malformed("the change is meant for another network")
        member = self._members.get(statement.signer)
        if member is None:
            raise Malformed(f"{statement.signer} is not a member")
        keys = (member.root_key,) if isinstance(statement.change, Rotation) else member.signing_keys
        if not any(signed.is_signed_by(key) for key in keys):
            raise Malformed(f"the change is not signed by {statement.signer}")
        self._change(statement, time_us)

    def replay(self, payload: bytes, time_us: int) -> None:
        """Apply a change that `apply` accepted before, without the cost of its signature."""
        self.advance(time_us)
        self._change(decode(decode(payload, SignedChange).statement, Statement), time_us)

    def _change(self, statement: Statement, time_us: int) -> None:
        signer = statement.signer
        self.version += 1
        match statement.change:
            case Admission() | Removal() if signer != OPERATOR:
                raise Malformed("only the operator admits and removes nodes")
            case Vetting() | HostingProposal() if signer in SERVICES:
                raise Malformed("only a participant vets packages and hosts parties")
            case Admission(request):
                self._admit(request)
            case Removal(node):
                self._remove(node)
                self._host_changes_us.append(time_us)
            case Rotation() as rotation:
                self._rotate(self._members[signer], rotation, time_us)
            case Vetting() as vetting:
                self._vet(self._members[signer], vetting)
            case HostingProposal() as proposal:
                self._propose(signer, proposal, time_us)

    def _admit(self, request: JoinRequest) -> None:
        if not is_genuine(request, self.network_id):
            raise Malformed("the join request is damaged, or is meant for another network")
        self._add(request.identity)

    def _add(self, identity: Identity) -> None:
        namespace = fingerprint(identity.root_key)
        if identity.node in self._namespaces:
            raise Malformed(f"the name {identity.node} is taken")
        if namespace in self._namespaces.values():
            raise Malformed("the root key belongs to another node")
        _PROBE.agree(identity.encryption_key)
        self._namespaces[identity.node] = namespace
        self._members[identity.node] = _Member(
            identity.root_key, (identity.signing_key,), (identity.encryption_key,)
        )

    def _remove(self, node: NodeId) -> None:
        if not self.is_participant(node):
            raise Malformed(f"{node} is not a participant")
        del self._members[node]
        for party, hosting in list(self._hostings.items()):
            if hosting.nodes == {node}:
                del self._hostings[party]
            elif node in hosting.nodes:
                # The threshold stays: a removal must not hand the party to fewer hosts.
                confirmers = tuple(host for host in hosting.confirmers if host != node)
                self._host(party, hosting.nodes - {node}, confirmers, hosting.threshold)
        for proposals in self._proposals.values():
            for signer, proposal in list(proposals.items()):
                if node in (signer, *proposal.confirmers, *proposal.observers):
                    del proposals[signer]

    def _rotate(self, member: _Member, rotation: Rotation, time_us: int) -> None:
        if rotation.serial != member.key_serial + 1:
            raise Malformed("the keys have been rotated since this change was made")
        if len(member.signing_keys) >= _MAX_KEYS:
            raise Malformed(
                f"{_MAX_KEYS} keys count already: wait until the oldest one's grace ends"
            )
        _PROBE.agree(rotation.encryption_key)
        member.key_serial = rotation.serial
        member.signing_keys = (rotation.signing_key, *member.signing_keys)
        member.encryption_keys = (rotation.encryption_key, *member.encryption_keys)
        self._expiries.append((time_us + self.parameters.key_grace_us, member))

    def _vet(self, member: _Member, vetting: Vetting) -> None:
        # A stale entry is skipped, as two DARs that are uploaded at once share packages.
        for package_id, serial in vetting.packages:
            if serial == member.vetting_serials.get(package_id, 0) + 1:
                member.vetting_serials[package_id] = serial

    def _propose(self, signer: NodeId, proposal: HostingProposal, time_us: int) -> None:
        party, hosts = proposal.party, (*proposal.confirmers, *proposal.observers)
        if not self.parameters.bare_party_ids and not re.match(PARTY_PATTERN, party):
            raise Malformed("a party's id is a hint, two colons and a namespace")
        if proposal.serial != self.hosting_serial(party) + 1:
            raise Malformed("the party exists already, or its hosting has changed meanwhile")
        if any(list(each) != sorted(each) for each in (proposal.confirmers, proposal.observers)):
            raise Malformed("the hosts are not sorted")
        if len(set(hosts)) < len(hosts) or not all(map(self.is_participant, hosts)):
            raise Malformed("each host must be a participant, and be named once")
        if proposal.threshold > len(proposal.confirmers):
            raise Malformed("the threshold is above the number of confirmers")
        deciders, needed = self.deciders(party)
        if signer not in deciders and signer not in hosts:
            raise Malformed(f"{signer} has no say over this party")
        self._proposals.setdefault(party, {})[signer] = proposal
        supporters = self._supporters(proposal)
        if len(supporters & deciders) >= needed and self.newcomers(proposal) <= supporters:
            del self._proposals[party]
            self._hosting_serials[party] = proposal.serial
            if (before := self._hostings.get(party)) and before.nodes != set(hosts):
                self._host_changes_us.append(time_us)
            for host in hosts:
                if proposal.serial > 1 and self.hosted_since_us(party, host) is None:
                    self._late_hosts[party, host] = time_us
            self._host(party, frozenset(hosts), proposal.confirmers, proposal.threshold)

    def deciders(self, party: str) -> tuple[frozenset[NodeId], int]:
        """The nodes that may change a party's hosting, and how many of them must agree.

        The node whose namespace it is makes a party, and decides alone for as long as it could
        also act for it alone. Otherwise the party's threshold of its confirmers decides.
        """
        namespace = party.rpartition("::")[2]
        owner = frozenset(node for node, own in self._namespaces.items() if own == namespace)
        hosting = self._hostings.get(party)
        if hosting is None and self.parameters.bare_party_ids:
            return frozenset(self.participants()), 1
        if hosting is None or owner & hosting.submitters:
            return owner, 1
        return frozenset(hosting.confirmers), hosting.threshold

    def newcomers(self, proposal: HostingProposal) -> frozenset[NodeId]:
        """The nodes on which the proposal lays a new duty. Each of them must consent."""
        hosting = self._hostings.get(proposal.party)
        confirmers, nodes = (hosting.confirmers, hosting.nodes) if hosting else ((), frozenset())
        new_confirmers = frozenset(proposal.confirmers).difference(confirmers)
        return new_confirmers | (frozenset(proposal.observers) - nodes)

    def _supporters(self, proposal: HostingProposal) -> frozenset[NodeId]:
        proposals = self._proposals[proposal.party]
        return frozenset(node for node, theirs in proposals.items() if theirs == proposal)

    def _host(
        self, party: str, nodes: frozenset[NodeId], confirmers: tuple[NodeId, ...], threshold: int
    ) -> None:
        submitters = frozenset(confirmers if threshold == 1 else ())
        self._hostings[party] = Hosting(nodes, confirmers, submitters, threshold)
