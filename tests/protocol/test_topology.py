import random

import pytest

from privity.protocol import topology_requests as requests
from privity.protocol.keys import PrivateKeys, found_network
from privity.protocol.topology import Hosting, Topology
from privity.protocol.topology_changes import Rotation, Statement, request_to_join, sign_change
from privity.protocol.wire import Malformed


class Network:
    def __init__(self, seed: int = 1) -> None:
        self.randomness = random.Random(seed).randbytes
        genesis, self.keys = found_network(4, self.randomness)
        self.topology = Topology(genesis)
        self.party = requests.party_id(self.topology, "p1", "Alice")
        self.accepted: list[bytes] = []

    def apply(self, build, signer, *arguments, **options) -> bytes:
        payload = build(self.topology, self.keys[signer], *arguments, **options)
        self.topology.apply(payload, 0)
        self.accepted.append(payload)
        return payload

    def propose(self, signers: str, confirmers: str, observers: str = "", threshold: int = 1):
        for signer in signers.split():
            hosts = confirmers.split(), observers.split()
            self.apply(requests.propose_hosting, signer, self.party, *hosts, threshold)
        return self.topology.hosting(self.party)

    def join_request(self, name: str, network_id: str | None = None):
        keys = self.keys[name] = PrivateKeys.generate(name, self.randomness)
        return request_to_join(network_id or self.topology.network_id, keys.identity, keys.root)


@pytest.fixture
def network():
    return Network()


def test_a_node_hosts_its_own_party_once(network):
    payload = network.apply(requests.host_new_party, "p1", network.party)
    alone = frozenset({"p1"})
    assert network.topology.hosting(network.party) == Hosting(alone, ("p1",), alone, 1)
    with pytest.raises(Malformed, match="exists already"):
        network.topology.apply(payload, 1)


@pytest.mark.parametrize("hint", ["", "a::b", "a:", "é", "a\n", "a" * 186])
def test_bad_hints_are_refused(network, hint):
    with pytest.raises(Malformed, match="hint"):
        requests.party_id(network.topology, "p1", hint)


def test_no_node_can_claim_the_party_of_another(network):
    assert network.propose("p2", "p2") is None
    network.propose("p1", "p1")
    assert network.propose("p2", "p1 p2").nodes == {"p1"}
    assert network.propose("p2 p3", "p2 p3").nodes == {"p1"}
    with pytest.raises(Malformed, match="no say"):
        network.propose("p4", "p2")


def test_each_new_host_must_consent(network):
    assert network.propose("p1 p2", "p1 p2", "p3") is None
    assert list(network.topology.open_proposals().values()) == [{"p1", "p2"}]
    hosting = network.propose("p3", "p1 p2", "p3")
    assert (hosting.nodes, hosting.submitters) == ({"p1", "p2", "p3"}, {"p1", "p2"})
    assert not network.topology.open_proposals()
    assert network.propose("p1", "p1 p2 p3").confirmers == ("p1", "p2")


def test_one_host_of_a_threshold_cannot_act_or_rehost_alone(network):
    assert network.propose("p1 p2 p3", "p1 p2 p3", threshold=2).submitters == set()
    assert network.propose("p1", "p1").threshold == 2
    assert network.propose("p2 p3", "p2 p3", threshold=2).nodes == {"p2", "p3"}
    network.apply(requests.remove, "operator", "p3")
    assert network.propose("p2", "p2") == Hosting(frozenset({"p2"}), ("p2",), frozenset(), 2)


@pytest.mark.parametrize(
    "hosts",
    [("p1", "", 2), ("p1 p1", "", 1), ("p1", "p1", 1), ("p1 mediator", "", 1), ("", "p1", 1)],
)
def test_impossible_hostings_are_refused(network, hosts):
    with pytest.raises(Malformed):
        network.propose("p1", *hosts)


def test_vettings_made_at_once_all_hold_and_none_can_be_replayed(network):
    topology, keys = network.topology, network.keys["p1"]
    payloads = [requests.vet_packages(topology, keys, ["shared", own]) for own in ("a", "b")]
    for payload in payloads:
        topology.apply(payload, 0)
    network.apply(requests.vet_packages, "p1", ["a"], vetted=False)
    topology.apply(payloads[0], 0)
    assert sorted(topology.vetted_packages("p1")) == ["b", "shared"]
    assert not topology.has_vetted("p2", "b")


def test_a_replaced_key_lasts_for_its_grace(network):
    topology, old = network.topology, network.keys["p1"]
    new = old.rotated(network.randomness)
    rotation = requests.rotate_keys(topology, new)
    topology.apply(rotation, 5)
    topology.advance(5 + topology.parameters.key_grace_us)
    assert topology.signing_keys("p1") == (new.signing.public, old.signing.public)
    topology.advance(6 + topology.parameters.key_grace_us)
    assert topology.encryption_keys("p1") == (new.encryption[0].public,)
    with pytest.raises(Malformed, match="not signed"):
        network.apply(requests.vet_packages, "p1", ["a"])
    with pytest.raises(Malformed, match="rotated since"):
        topology.apply(rotation, 10**10)


def test_a_node_cannot_pile_up_keys(network):
    topology, keys = network.topology, network.keys["p1"]
    for _ in range(3):
        topology.apply(requests.rotate_keys(topology, keys.rotated(network.randomness)), 0)
    fourth = requests.rotate_keys(topology, keys.rotated(network.randomness))
    with pytest.raises(Malformed, match="wait until"):
        topology.apply(fourth, 0)
    topology.apply(fourth, topology.parameters.key_grace_us + 1)
    assert len(topology.signing_keys("p1")) == 2


def test_a_rotation_needs_the_root_key_and_a_sound_key(network):
    keys, topology = network.keys["p1"], network.topology
    for signer, key, cause in (
        (keys.signing, keys.encryption[0].public, "not signed"),
        (keys.root, bytes(32), "low order"),
    ):
        statement = Statement(topology.network_id, "p1", Rotation(1, keys.signing.public, key))
        with pytest.raises(Malformed, match=cause):
            topology.apply(sign_change(statement, signer), 0)


def test_only_the_operator_admits_and_a_name_is_used_once(network):
    request = network.join_request("bank")
    with pytest.raises(Malformed, match="only the operator"):
        network.apply(requests.admit, "p1", request)
    network.apply(requests.admit, "operator", request)
    assert network.topology.is_participant("bank")
    network.apply(requests.remove, "operator", "bank")
    assert network.topology.signing_keys("bank") == ()
    with pytest.raises(Malformed, match="taken"):
        network.apply(requests.admit, "operator", network.join_request("bank"))
    with pytest.raises(Malformed, match="another network"):
        network.apply(requests.admit, "operator", network.join_request("other", "elsewhere"))
    with pytest.raises(Malformed, match="not a participant"):
        network.apply(requests.remove, "operator", "mediator")


def test_a_change_fits_one_network_and_no_changed_byte(network):
    payload = requests.host_new_party(network.topology, network.keys["p1"], network.party)
    with pytest.raises(Malformed, match="another network"):
        Network(2).topology.apply(payload, 0)
    for index in range(len(payload)):
        with pytest.raises(Malformed):
            network.topology.apply(
                payload[:index] + bytes([payload[index] ^ 1]) + payload[index + 1 :], 0
            )


def test_replay_rebuilds_the_same_topology(network):
    network.propose("p1 p2", "p1 p2")
    network.propose("p3", "p1 p2 p3")
    network.apply(requests.remove, "operator", "p2")
    again = Topology(network.topology.genesis)
    for payload in network.accepted:
        again.replay(payload, 0)
    assert again.parties() == network.topology.parties()
    assert again.open_proposals() == network.topology.open_proposals()
