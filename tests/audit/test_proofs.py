import json
import os
from contextlib import closing

import pytest
from msgspec.structs import replace

from privity.audit import audit_folder, proofs
from privity.cli import main
from privity.config.node import Node, node_database
from privity.config.settings import NodeSettings
from privity.protocol import topology_requests, wire
from privity.protocol.confirmations import Outcome, sign_decisions
from privity.protocol.keys import found_network
from privity.protocol.topology import Topology


def prove(traded, node, path, *flags, update_id=None):
    folder = str(traded.directory / node)
    return main(["prove", folder, update_id or traded.update_id, "-o", str(path), *flags])


@pytest.fixture
def proof(original, tmp_path):
    assert prove(original, "p2", tmp_path / "proof") == 0
    return (tmp_path / "proof").read_bytes()


@pytest.fixture
def mediator(original):
    return Node(original.directory / "mediator", NodeSettings)


def test_a_proof_shows_its_view_and_nothing_of_the_others(original, proof, tmp_path, capsys):
    capsys.readouterr()
    genesis = str(original.directory / "genesis.json")
    assert main(["verify", str(tmp_path / "proof"), "--genesis", genesis]) == 0
    said = json.loads(capsys.readouterr().out)
    transaction = audit_folder(original.directory, detail="redacted").transactions[-1]
    assert (said["approved_update"], said["record_time"]) == (
        original.update_id,
        transaction.record_time,
    )
    assert (said["action"], said["is_root_view"]) == ("Exercise Basic:Iou.Transfer", False)
    for secret, nodes in original.deal.secrets.items():
        assert (secret.encode() in proof) == (secret in json.dumps(said)) == ("p2" in nodes)
    assert b"TradeProposal" not in proof
    assert b"\x62p4" not in proof


def test_a_node_with_several_views_must_choose(original, tmp_path, mediator, capsys):
    assert prove(original, "p1", tmp_path / "proof") == 1
    assert "1  Exercise Swap:TradeProposal.Settle" in capsys.readouterr().err
    assert prove(original, "p1", tmp_path / "proof", "--view", "1") == 0
    proven = proofs.verify((tmp_path / "proof").read_bytes(), mediator.genesis)
    assert (proven.is_root_view, proven.subview_count) == (True, 3)


def test_changing_any_byte_fails(proof, mediator):
    for index in range(len(proof)):
        for bit in (0x01, 0x80):
            changed = proof[:index] + bytes([proof[index] ^ bit]) + proof[index + 1 :]
            with pytest.raises(proofs.ProofError):
                proofs.verify(changed, mediator.genesis)
    for changed in (proof[:-1], proof + b"\0"):
        with pytest.raises(proofs.ProofError):
            proofs.verify(changed, mediator.genesis)


def test_another_networks_keys_do_not_verify_it(proof):
    with pytest.raises(proofs.ProofError, match="another network"):
        proofs.verify(proof, found_network(1, os.urandom)[0])


def test_a_rejected_transaction_cannot_be_proved(original, proof, mediator, tmp_path, capsys):
    transactions = audit_folder(original.directory, detail="redacted").transactions
    (rejected,) = (each.update_id for each in transactions if each.outcome == "rejected")
    assert prove(original, "p2", tmp_path / "none", update_id=rejected) == 1
    assert "cannot be proved" in capsys.readouterr().err

    parsed = wire.decode(proof, proofs.Proof)
    decision = replace(parsed.verdict.decision, outcome=Outcome.REJECTED)
    (verdict,) = sign_decisions([decision], mediator.genesis.network_id, mediator.keys, os.urandom)
    with pytest.raises(proofs.ProofError, match="did not approve"):
        proofs.verify(wire.encode(replace(parsed, verdict=verdict)), mediator.genesis)


def test_a_rotated_key_of_the_mediator_comes_with_its_certificate(traded, proof, mediator):
    genesis, keys = mediator.genesis, mediator.keys.rotated(os.urandom)
    parsed = wire.decode(proof, proofs.Proof)
    (verdict,) = sign_decisions([parsed.verdict.decision], genesis.network_id, keys, os.urandom)
    with pytest.raises(proofs.ProofError, match="not signed by the mediator"):
        proofs.verify(wire.encode(replace(parsed, verdict=verdict)), genesis)
    with closing(node_database(Node(traded.directory / "p2", NodeSettings))) as database:
        rotation = topology_requests.rotate_keys(Topology(genesis), keys)
        database.execute("INSERT INTO topology_changes VALUES (1, ?)", (rotation,))
        certified = proofs.prove(database, genesis, parsed.disclosure, verdict)
    assert proofs.verify(certified, genesis).update_id == traded.update_id
