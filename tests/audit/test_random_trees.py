"""For random trees and hostings, what each node and pair opens is exactly its projection.

PRIVITY_TEST_TREES sets the number of trees.
"""

import itertools
import os
import random

import pytest

from privity.audit.auditor import Auditor
from privity.audit.holdings import Holding
from privity.config.key_file import Secrets
from privity.engine import values
from privity.engine.contract_ids import new_contract
from privity.engine.identifiers import Identifier
from privity.engine.transaction import ContractKey, Create, Exercise, Fetch, QueryByKey, Rollback
from privity.protocol import topology_requests
from privity.protocol.envelope import EVERYONE, Envelope
from privity.protocol.keys import found_network
from privity.protocol.request import SIGNATURE_TAG, build_request, seal_request
from privity.protocol.sealing import Sealer
from privity.protocol.signatures import sign_all
from privity.protocol.topology import Topology
from privity.sequencer.ordering import Sequenced

TREES = int(os.environ.get("PRIVITY_TEST_TREES", "200"))
TREES_PER_NETWORK = 20
DEPTH = 6
TEMPLATE = Identifier("ab" * 32, "Model", "T")


class World:
    def __init__(self, seed):
        self.random = generator = random.Random(seed)
        self.genesis, self.keys = found_network(generator.randint(2, 5), generator.randbytes)
        self.topology = Topology(self.genesis)
        self.nodes = self.topology.participants()
        self.batches = []
        self.actions = {}
        # By each action's seed, the parties that see it: noted while the tree is made.
        self.seen_by = {}
        self.hosts = {}
        for node in self.nodes:
            self.change(node, topology_requests.vet_packages, [TEMPLATE.package_id])
        for number in range(generator.randint(2, 8)):
            first, *others = generator.sample(self.nodes, generator.choice([1, 1, 2]))
            party = topology_requests.party_id(self.topology, first, f"party{number}")
            for node in (first, *others):
                self.change(node, topology_requests.propose_hosting, party, [first], others)
            self.hosts[party] = {first, *others}

    def change(self, node, make, *arguments):
        payload = make(self.topology, self.keys[node], *arguments)
        self.topology.apply(payload, len(self.batches))
        self.send(node, (Envelope(EVERYONE, payload),))

    def send(self, node, envelopes):
        self.batches.append(Sequenced(len(self.batches), node, b"id", envelopes))

    def parties(self, least, most):
        return tuple(sorted(self.random.sample(list(self.hosts), self.random.randint(least, most))))

    def contract(self):
        signatories = self.parties(1, 2)
        observers = tuple(party for party in self.parties(0, 2) if party not in signatories)
        argument = values.encode(self.random.randbytes(12).hex())
        seed = self.random.randbytes(32)
        return new_contract(seed, TEMPLATE, "model", argument, signatories, observers, None, 0)

    def action(self, depth, above, is_spine):
        """One exercise on each level is on the spine, so every tree has the full depth."""
        seed, contract, actors = self.random.randbytes(32), self.contract(), self.parties(1, 1)
        signatories = set(contract.signatories)
        kind = (
            "exercise" if is_spine else self.random.choice(["create", "fetch", "key", "exercise"])
        )
        if kind == "create":
            action, seen = Create(seed, contract), above | signatories | set(contract.observers)
        elif kind == "fetch":
            actors = (self.random.choice(contract.signatories + contract.observers),)
            action = Fetch(seed, contract, TEMPLATE, None, actors, False)
            seen = above | signatories | set(actors)
        elif kind == "key":
            key = ContractKey(values.encode(1), actors, bytes(32))
            action, seen = QueryByKey(seed, TEMPLATE, key, 1, ()), above | set(actors)
        else:
            consuming, observers = self.random.random() < 0.5, self.parties(0, 1)
            seen = above | signatories | {*actors, *observers}
            seen |= set(contract.observers if consuming else ())
            count = 0 if depth == DEPTH else self.random.randint(is_spine, 3)
            children = [self.action(depth + 1, seen, is_spine and not n) for n in range(count)]
            children = [Rollback((c,)) if self.random.random() < 0.1 else c for c in children]
            self.random.shuffle(children)
            unit = values.encode([values.UNIT])
            action = Exercise(
                *(seed, contract, TEMPLATE, None, "Choice", unit, consuming, actors, observers),
                *(False, tuple(children), unit),
            )
        self.actions[seed], self.seen_by[seed] = action, seen
        return action

    def submit(self):
        roots = [self.action(1, set(), not n) for n in range(self.random.randint(1, 2))]
        node, randomness = self.random.choice(self.nodes), self.random.randbytes
        request = build_request(
            roots,
            submitter=node,
            ledger_time_us=0,
            max_record_time_us=10**6,
            workflow_id="",
            topology=self.topology,
            randomness=randomness,
        )
        (signature,) = sign_all(
            self.keys[node].signing, SIGNATURE_TAG, [request.root_hash], randomness
        )
        sealer = Sealer(self.keys[node], self.topology, randomness)
        self.send(node, seal_request(request, signature, sealer, "mediator").envelopes)


@pytest.mark.parametrize("seed", range(TREES // TREES_PER_NETWORK))
def test_what_opens_is_the_projection(seed):
    world = World(seed)
    for _ in range(TREES_PER_NETWORK):
        world.submit()
    holdings = [Holding(node, Secrets.of(keys)) for node, keys in world.keys.items()]
    auditor = Auditor(
        world.genesis, holdings, reinterpret=lambda replay: world.actions[replay.seed]
    )
    for batch in world.batches:
        auditor.read_batch(batch)
    pairs = list(itertools.combinations(world.nodes, 2))
    auditor.report(pairs).check()

    reach = auditor.reach()
    for observer in [*((node,) for node in world.nodes), *pairs, ("mediator", "sequencer")]:
        letters, readable = reach.of(observer), set()
        for request in auditor.requests.values():
            opened = {view.action for view in request.views if view.letter in letters}
            for placed in request.actions:
                if placed in opened or (placed.parent and placed.parent.action.seed in readable):
                    readable.add(placed.action.seed)
        assert readable == {
            seed
            for seed, parties in world.seen_by.items()
            if any(world.hosts[party].intersection(observer) for party in parties)
        }
