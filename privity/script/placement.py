"""Decides which participants host each party of a script.

A party cannot gain a host once it has contracts, and one node must host all who submit
together. So the script is first rehearsed in memory, to learn who does.
"""

from collections.abc import Sequence

from privity.engine.identifiers import Party
from privity.engine.interpreter import Engine
from privity.engine.packages import Packages
from privity.script.ledger import Outcome, Request
from privity.script.memory import MemoryLedger
from privity.script.rules import Rules


class Placement:
    """Nodes are numbered from 0. A party goes by its hint, and its first host is its home."""

    def __init__(self, node_count: int) -> None:
        self.node_count = node_count
        self._hosts: dict[str, list[int]] = {}
        self._named: dict[str, int] = {}

    def node_named(self, participant: str) -> int:
        """A script's names for participants stand for the nodes in turn."""
        return self._named.setdefault(participant, len(self._named) % self.node_count)

    def hosts(self, hint: str, participants: Sequence[str]) -> list[int]:
        """Where the script names none, parties take turns."""
        named = list(dict.fromkeys(map(self.node_named, participants)))
        return self._hosts.setdefault(hint, named or [len(self._hosts) % self.node_count])

    def bring_together(self, hints: Sequence[str]) -> None:
        hosts = [self._hosts[hint] for hint in hints if hint in self._hosts]
        if hosts and not set(hosts[0]).intersection(*hosts):
            home = hosts[0][0]
            for nodes in (nodes for nodes in hosts if home not in nodes):
                nodes.append(home)


class Rehearsal(MemoryLedger):
    """In memory a party's id is its hint."""

    def __init__(
        self, packages: Packages, engine: Engine, rules: Rules, placement: Placement
    ) -> None:
        super().__init__(packages, engine, rules)
        self._placement = placement

    def allocate_party(self, hint: str, participants: Sequence[str]) -> Party:
        self._placement.hosts(hint, participants)
        return super().allocate_party(hint, participants)

    def submit(self, requests: Sequence[Request]) -> Sequence[Outcome]:
        for request in requests:
            self._placement.bring_together([*request.act_as, *sorted(request.read_as)])
        return super().submit(requests)
