"""`privity topology` and its neighbours, against one network of daemons."""

import json
import shutil
import time

import pytest

from privity.audit import audit_folder
from privity.client import Client, LedgerError
from privity.config.key_file import KeyFile
from privity.sandbox.options import SandboxOptions
from privity.sandbox.processes import ProcessNetwork
from tests.network.coins import COIN, coin

GRACE_S = 4
PARAMETERS = {
    "key_grace_us": GRACE_S * 1_000_000,
    "confirmation_timeout_us": 4_000_000,
    "decision_timeout_us": 4_000_000,
}


@pytest.fixture(scope="module")
def network(dar):
    options = SandboxOptions(participants=4, mediators=2, dars=[dar], parameters=PARAMETERS)
    with ProcessNetwork(options) as network:
        yield network
        assert not network.exited()


def client(network, name):
    return Client(f"http://127.0.0.1:{network.ports[name].http}")


def test_a_party_hosted_two_of_three_confirms_with_one_host_down(network, privity):
    def host(name, party, *flags, status=0):
        return privity("topology", "host", network.directory / name, party, *flags, status=status)

    hosts = "--confirmers", "p1,p2,p3"
    fund = host("p1", "Fund", *hosts).split()[1]
    assert "signed so far by p1" in privity("topology", "show", network.directory / "p4")
    assert "no say" in host("p4", fund, *hosts, status=1)
    assert "Proposed" in host("p2", fund, *hosts)
    assert "In effect" in host("p3", fund, *hosts)
    with client(network, "p1") as first, client(network, "p4") as outsider:
        bank = outsider.allocate_party("Payer")
        role = first.create(
            "#Basic:Basic:IouSendRole", {"sender": bank, "receiver": fund}, act_as=fund
        )
        assert "In effect" in host("p1", fund, *hosts, "--threshold", 2)
        assert "Proposed" in host("p1", fund, "--confirmers", "p1")
        first.allocate_party("CaughtUp")
        with pytest.raises(LedgerError, match=r"(?i)submit"):
            first.create(COIN, coin(fund, bank), act_as=fund)

        def pay():
            iou = outsider.create("#Basic:Basic:Iou", coin(bank, bank), act_as=bank)
            return outsider.exercise(role, "Send", {"iouId": iou.id}, act_as=bank)

        network.kill("p1")
        [paid] = pay().created
        network.kill("p2")
        with pytest.raises(LedgerError, match="MEDIATOR_SAYS_TX_TIMED_OUT"):
            pay()
        network.start("p1", "p2")
        assert first.contracts(fund, "#Basic:Basic:Iou") == [paid]


def test_keys_rotate_on_every_role_while_trading_goes_on(network, privity):
    folder = network.directory
    with client(network, "p1") as first, client(network, "p2") as second:
        bank, owner = first.allocate_party("Bank"), second.allocate_party("Owner")
        privity("topology", "rotate-keys", folder / "mediator", "--prepare")
        shutil.copy(folder / "mediator/keys.json", folder / "mediator2")
        for name in ("mediator", "mediator2", "sequencer", "p1", "p2", "operator.toml"):
            privity("topology", "rotate-keys", folder / name)
            first.create(COIN, coin(bank, owner), act_as=bank)
        assert "deleted: 0" in privity("keys", "forget", folder / "p2")
        audit_folder(folder).check()
        while "deleted: 0" in privity("keys", "forget", folder / "p2"):
            contract = first.create(COIN, coin(bank, owner), act_as=bank)
            second.exercise(contract, "SimpleTransfer", {"newOwner": bank}, act_as=owner)
            time.sleep(1)
        assert len(KeyFile(folder / "p2/keys.json").keys.encryption) == 1
        network.stop("mediator")
        network.kill("p2")
        network.start("p2")
        second.create(COIN, coin(owner, bank), act_as=owner)
        network.start("mediator")
    shown = json.loads(privity("topology", "show", folder / "operator.toml", "--json"))
    assert [node["key_rotations"] for node in shown["nodes"]] == [1, 1, 1, 1, 1, 0, 0]
    assert all(len(node["signing_keys"]) == 1 for node in shown["nodes"][1:])
    for name in ("mediator", "mediator2"):
        assert privity("mediator", "alarms", folder / name) == "No alarms.\n"
    assert privity("participant", "alarms", folder / "p2", "--json") == "[]\n"


def test_an_unvetted_package_is_refused_until_it_is_vetted_again(network, privity):
    with client(network, "p3") as first, client(network, "p4") as second:
        bank, owner = first.allocate_party("Issuer"), second.allocate_party("Holder")
        package_id = first.create(COIN, coin(bank, owner), act_as=bank).package_id
        privity("topology", "unvet", network.directory / "p4", package_id)
        with pytest.raises(LedgerError):
            first.create(COIN, coin(bank, owner), act_as=bank)
        assert "abc" in privity("topology", "vet", network.directory / "p4", "abc", status=1)
        privity("topology", "vet", network.directory / "p4", package_id)
        first.create(COIN, coin(bank, owner), act_as=bank)


def test_status_names_the_node_that_is_down(network, privity):
    operator = network.directory / "operator.toml"
    assert "mediator: connections: 2" in privity("status", operator)
    assert network.stop("p4") == 0
    assert "p4: not connected" in privity("status", operator, status=1)
    own = json.loads(privity("status", network.directory / "p3", "--json"))
    assert [member["name"] for member in own["members"]] == ["p3"]
    network.start("p4")
    assert "accepts p4" in privity("doctor", network.directory / "p4")
