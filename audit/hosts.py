"""Which nodes hosted a party when a request was sequenced."""

from collections import deque
from collections.abc import Iterable
from typing import TypeAlias

from privity.engine.identifiers import Party
from privity.protocol.envelope import NodeId
from privity.protocol.genesis import Genesis
from privity.protocol.topology import Topology

Nodes: TypeAlias = frozenset[NodeId]


class Hosts:
    """A request is built a little before it is sequenced, and the topology may change between.

    So a node that hosted a party at either time may read its views, and one that hosted it at
    both must. Validation refuses a request that does not fit the later topology.
    """

    def __init__(self, genesis: Genesis) -> None:
        self.now = Topology(genesis)
        self.members = {identity.node for identity in genesis.identities}
        self._earlier = Topology(genesis)
        self._recent: deque[tuple[int, bytes]] = deque()
        self._known: dict[frozenset[Party], tuple[Nodes, Nodes]] = {}

    def change(self, payload: bytes, time_us: int) -> None:
        self.now.replay(payload, time_us)
        self.members.update(self.now.participants())
        self._recent.append((time_us, payload))
        self._known.clear()

    def advance(self, time_us: int) -> None:
        oldest_us = time_us - self.now.parameters.confirmation_timeout_us
        while self._recent and self._recent[0][0] < oldest_us:
            changed_us, payload = self._recent.popleft()
            self._earlier.replay(payload, changed_us)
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
            may |= nodes | earlier.nodes if earlier else nodes
            must |= nodes & earlier.nodes if earlier else nodes
        return may, must
