"""A simulated network. Every run starts from a copy of one that was founded without faults."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cache
from random import Random
from typing import Final, TypeVar

from privity.engine.commands import Command
from privity.engine.identifiers import Party
from privity.engine.transaction import Contract
from privity.protocol import topology_requests
from privity.protocol.envelope import EVERYONE, Batch, Envelope, NodeId
from privity.protocol.genesis import MEDIATOR, OPERATOR, SEQUENCER, Genesis
from privity.protocol.keys import PrivateKeys, found_network
from privity.protocol.topology import Topology
from privity.sequencer.log import Record
from privity.sequencer.submission import pack
from privity.simulator.adversary import Adversary
from privity.simulator.coins import compiled_coins, owner_of
from privity.simulator.member import MediatorMember
from privity.simulator.participant import ParticipantMember
from privity.simulator.sequencing import Log, Replica
from privity.simulator.world import SECOND_US, World

# The parties that submit. The bank does not: it is hosted two of three.
HOMES: Final = {"alice": "p1", "bob": "p2", "carol": "p3", "mallory": "p4"}
BANK_HOSTS: Final = ("p2", "p3", "p4")
MALICIOUS_NODE: Final = HOMES["mallory"]
# Shortly before a period of commitments ends.
_START_US: Final = (31_000_000 * 60 - 10) * SECOND_US

M = TypeVar("M", bound=ParticipantMember | MediatorMember)


@dataclass(frozen=True)
class Snapshot:
    genesis: Genesis
    keys: dict[NodeId, PrivateKeys]
    now_us: int = _START_US
    records: list[Record] = field(default_factory=list)
    images: dict[NodeId, bytes] = field(default_factory=dict)
    parties: dict[str, Party] = field(default_factory=dict)
    desks: dict[Party, Contract] = field(default_factory=dict)


class Network:
    def __init__(
        self, snapshot: Snapshot, seed: int, *, malicious: bool = False, mediators: int = 1
    ) -> None:
        self._snapshot = snapshot
        self.genesis = snapshot.genesis
        self.keys = {node: copy(keys) for node, keys in snapshot.keys.items()}
        self.parties = snapshot.parties
        self.desks = snapshot.desks
        # The log is kept for as long as a backup may need it.
        self.has_backup = False
        self.world = World(seed, snapshot.now_us)
        self.log = Log(self.world, snapshot.records)
        for _ in range(2):
            Replica(self.world, self.log, self.genesis, snapshot.images.get(SEQUENCER, b""))
        self.mediators = [self.start(MediatorMember, MEDIATOR) for _ in range(mediators)]
        self.adversary = self.start(Adversary, MALICIOUS_NODE) if malicious else None
        self.participants = {
            node: self.adversary
            if self.adversary and node == MALICIOUS_NODE
            else self.start(ParticipantMember, node)
            for node in HOMES.values()
        }

    @property
    def honest(self) -> list[ParticipantMember]:
        return [each for each in self.participants.values() if each is not self.adversary]

    @property
    def topology(self) -> Topology:
        """The latest that a sequencer has read."""
        cores = (replica.core for replica in self.log.replicas)
        return max(cores, key=lambda core: core.position.next_offset).topology

    @property
    def trusted(self) -> list[ParticipantMember | MediatorMember]:
        return [*self.mediators, *self.honest]

    def start(self, kind: type[M], node: NodeId) -> M:
        image, sequencer_key = self._snapshot.images.get(node, b""), self.keys[SEQUENCER].signing
        member = kind(self.world, self.log, self.genesis, self.keys[node], sequencer_key, image)
        member.start()
        return member

    def home(self, name: str) -> ParticipantMember:
        return self.participants[HOMES[name]]

    def coins(self, name: str) -> list[Contract]:
        """Those that a party owns, as far as its node knows."""
        party, template = self.parties[name], compiled_coins().coin
        held = self.home(name).active_contracts(party)
        return [each for each in held if each.template_id == template and owner_of(each) == party]

    def operate(self, change: bytes) -> None:
        """Send a change of the topology as the operator."""
        message_id, expiry_us = self.world.random.randbytes(16), self.world.now_us + 20 * SECOND_US
        batch = Batch(message_id, expiry_us, (Envelope(EVERYONE, change),))
        self.log.replicas[0].accept(OPERATOR, pack([batch], self.genesis.parameters)[0])

    def close(self) -> None:
        for members in (self.log.replicas, self.mediators, self.participants.values()):
            for each in members:
                each.disk.close()


@cache
def founded() -> Snapshot:
    """Each party has a desk, and coins from the bank and from its neighbour."""
    blank = Snapshot(*found_network(HOMES.values(), Random("keys").randbytes))
    network = Network(blank, seed=-1)
    _host_parties(network)
    for name, node in (*HOMES.items(), ("bank", BANK_HOSTS[0])):
        network.participants[node].submit(network.parties[name], list(_opening(network, name)))
    network.world.run()
    _host_bank(network, threshold=2)
    for contract in network.home("alice").active_contracts():
        if contract.template_id == compiled_coins().desk:
            network.desks[contract.signatories[0]] = contract
    sequencer = network.log.replicas[0]
    sequencer.core.save()
    images = {each.node: each.disk.image() for each in network.trusted}
    images[SEQUENCER] = sequencer.disk.image()
    return replace(blank, now_us=network.world.now_us, records=network.log.records, images=images)


def _host_parties(network: Network) -> None:
    topology, parties = network.topology, network.parties
    for name, node in HOMES.items():
        member = network.participants[node]
        parties[name] = topology_requests.party_id(topology, node, name)
        member.change_topology(
            topology_requests.host_new_party(topology, member.keys, parties[name])
        )
        member.change_topology(
            topology_requests.vet_packages(topology, member.keys, [compiled_coins().package_id])
        )
    parties["bank"] = topology_requests.party_id(topology, BANK_HOSTS[0], "bank")
    _host_bank(network, threshold=1)


def _host_bank(network: Network, threshold: int) -> None:
    topology, bank = network.topology, network.parties["bank"]
    for node in BANK_HOSTS if threshold == 1 else BANK_HOSTS[:1]:
        keys = network.keys[node]
        network.participants[node].change_topology(
            topology_requests.propose_hosting(topology, keys, bank, BANK_HOSTS, (), threshold)
        )
    network.world.run()


def _opening(network: Network, name: str) -> Iterator[Command]:
    coins, issuer = compiled_coins(), network.parties[name]
    clients = [network.parties[each] for each in HOMES]
    yield coins.open_desk(issuer, clients)
    for owner in clients if name == "bank" else [clients[clients.index(issuer) - 1]]:
        yield coins.mint(issuer, owner, network.world.random.randbytes(8).hex())
