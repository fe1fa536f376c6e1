"""A network without faults, in which p4 is malicious.

alice, bob, carol and mallory are on p1 to p4. The bank is hosted two of three, on p2, p3 and p4.
"""

from privity.engine.transaction import walk
from privity.protocol.genesis import SEQUENCER
from privity.sequencer.delivery import open_delivery
from privity.sequencer.journal import read_alarms
from privity.simulator.attacks import Attacks
from privity.simulator.checks import check_privacy
from privity.simulator.coins import exercise, party, reference


class Stage(Attacks):
    """Unless a test says otherwise, the victim is alice, and what she issues goes to bob."""

    def __init__(self, network):
        super().__init__(network, network.adversary, "alice")
        self.alice, self.carol, self.bank = (network.parties[n] for n in ("alice", "carol", "bank"))
        self.run()
        self._start_us = network.world.now_us

    def run(self, duration_us=None):
        world = self.network.world
        world.run() if duration_us is None else world.run(world.now_us + duration_us)

    def submit(self, name, command, *disclosed):
        """Returns a function that gives the submission's completion, once there is one."""
        node = self.network.home(name)
        submission_id = node.submit(self.network.parties[name], [command], disclosed)
        assert submission_id
        answers = node.clients.answers
        return lambda: next((a for a in answers if a.origin.submission_id == submission_id), None)

    def issuance(self, name, keeper, owner):
        client = party(self.network.parties[name])
        return exercise(self.network.desks[keeper], "Issue", client, party(owner), self.mark())

    def outcome(self, name, command, *disclosed):
        completion = self.submit(name, command, *disclosed)
        self.run()
        return completion().failure.code if completion().failure else "committed"

    def committed(self):
        """For each honest node that has new updates, the actions in them that took effect."""
        found = {}
        for member in self.network.honest:
            for update in member.read_streams().updates:
                if update.record_time_us > self._start_us:
                    found.setdefault(member.node, []).extend(
                        getattr(action, "choice", type(action).__name__)
                        for action, rolled_back in walk(update.roots)
                        if not rolled_back
                    )
        return found

    def alarms(self):
        """Each alarm's evidence is the faulty event, under the sequencer's signature."""
        genesis, found = self.network.genesis, {}
        key = genesis.identity(SEQUENCER).signing_key
        for member in (*self.network.mediators, *self.network.honest):
            for alarm in read_alarms(member.disk):
                events = open_delivery(alarm.evidence, genesis.network_id, member.node, key)
                assert any(e.time_us == alarm.record_time_us and e.envelopes for e in events)
                found[member.node] = found.get(member.node, "") + "\n".join(alarm.causes) + "\n"
        return found

    def expect(self, alarms, committed=None):
        """Exactly these nodes have alarms and updates. Afterwards the ledger works as before."""
        self.run()
        found = self.alarms()
        assert found.keys() == alarms.keys(), found
        assert all(cause in found[node] for node, cause in alarms.items()), found
        assert self.committed() == (committed or {})
        self.expect_progress()

    def expect_progress(self):
        """An honest swap that each honest node must confirm, and nothing has leaked."""
        sold, paid = (
            next(coin for coin in self.network.coins(name) if self.bank in coin.signatories)
            for name in ("bob", "alice")
        )
        desk = self.network.desks[self.bob]
        swap = exercise(desk, "Trade", party(self.alice), reference(sold), reference(paid))
        assert self.outcome("alice", swap, sold) == "committed"
        assert not any(member.core.open_requests for member in self.network.honest)
        check_privacy(self.network)

    def restart_the_count(self):
        """What has committed so far was only preparation."""
        self.run()
        self._start_us = self.network.world.now_us

    def coin_of(self, issuer, owner):
        assert self.outcome("alice", self.issuance("alice", issuer, owner)) == "committed"
        self.restart_the_count()
        return self.network.home("alice").read_streams().updates[-1].roots[0].children[0].contract
