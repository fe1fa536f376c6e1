"""Which nodes hosted a party when a request was sequenced."""

from collections import deque
from collections.abc import Iterable
from typing import TypeAlias

from privity.engine.identifiers import Party
from privity.protocol.envelope import NodeId
from privity.protocol.genesis import Genesis
from privity.protocol.topology import Topology
from privity.protocol.topology_changes import HostingProposal, SignedChange, Statement
from privity.protocol.wire import decode

Nodes: TypeAlias = frozenset[NodeId]


class Hosts:
    """A request is built a little before it is sequenced, and the topology may change between.

    So a node that hosted a party at some time since may read its views, and one that hosted it
    throughout must. Validation refuses a request that does not fit the later topology.
    """

    def __init__(self, genesis: Genesis) -> None:
        self.now = Topology(genesis)
        self.members = {identity.node for identity in genesis.identities}
        self._earlier = Topology(genesis)
        self._recent: deque[tuple[int, bytes]] = deque()
        # The hosts that each recent change left a party with, oldest first.
        self._passing: dict[Party, deque[Nodes]] = {}
        self._known: dict[frozenset[Party], tuple[Nodes, Nodes]] = {}

    def change(self, payload: bytes, time_us: int) -> None:
        self.now.replay(payload, time_us)
        self.members.update(self.now.participants())
        party = _party_of(payload)
        hosting = self.now.hosting(party)
        self._passing.setdefault(party, deque()).append(hosting.nodes if hosting else frozenset())
        self._recent.append((time_us, payload))
        self._known.clear()

    def advance(self, time_us: int) -> None:
        oldest_us = time_us - self.now.parameters.confirmation_timeout_us
        while self._recent and self._recent[0][0] < oldest_us:
            changed_us, payload = self._recent.popleft()
            self._earlier.replay(payload, changed_us)
            self._passing[_party_of(payload)].popleft()
            self._known.clear()

    def of(self, parties: frozenset[Party]) -> tuple[Nodes, Nodes]:
        """The nodes that may read what `parties` see, and those that must."""
        if parties not in self._known:
            self._known[parties] = self._look_up(parties)
        return self._known[parties]

    def _look_up(self, parties: Iterable[Party]) -> tuple[Nodes, Nodes]:
        may: Nodes = frozenset()
        must: Nodes = frozenset()
        for party in parties:
            now, earlier = self.now.hosting(party), self._earlier.hosting(party)
            nodes = now.nodes if now else frozenset()
            former = [each for each in self._passing.get(party, ()) if each]
            former += [earlier.nodes] if earlier else []
            may |= nodes.union(*former)
            must |= nodes.intersection(*former)
        return may, must


def _party_of(payload: bytes) -> Party:
    """Whose hosts a change concerns. Empty if it is of another kind."""
    change = decode(decode(payload, SignedChange).statement, Statement).change
    return change.party if isinstance(change, HostingProposal) else ""
