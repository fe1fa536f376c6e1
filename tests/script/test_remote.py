import json

import pytest

from privity.cli import main
from privity.sandbox.options import SandboxOptions, free_ports
from privity.sandbox.processes import ProcessNetwork
from privity.testing import Network
from tests.api.issuer import Issuer
from tests.servers.certificates import write_certificates


@pytest.fixture(scope="module")
def network(ledger_project):
    options = SandboxOptions(
        participants=2, dars=[ledger_project.path], parameters={"static_time": True}
    )
    with ProcessNetwork(options) as running:
        yield running


@pytest.fixture
def script(ledger_project):
    def run(name, *words):
        dar = str(ledger_project.path)
        return main(["script", "--dar", dar, "--script-name", name, *map(str, words)])

    return run


def at(port):
    return "--ledger-host", "127.0.0.1", "--ledger-port", port


@pytest.mark.parametrize(
    "name",
    ["submitsAndQueries", "discloses", "namesErrors", "catches", "keepsTime", "managesUsers"],
)
def test_scripts_pass_over_grpc(network, script, name, capsys):
    assert script(f"Anywhere:{name}", *at(network.ports["p1"].grpc)) == 0, capsys.readouterr().err


def test_the_json_port_serves_as_well(network, script, tmp_path):
    order, output = tmp_path / "order.json", tmp_path / "out.json"
    order.write_text('{"serials": [3, "5"]}')
    files = "--input-file", order, "--output-file", output
    assert script("Setup:stock", *at(network.ports["p2"].http), *files) == 0
    assert json.loads(output.read_text())["_2"] == ["3", "5"]


def test_parties_on_two_participants(network, script, tmp_path):
    first, second = ({"host": "127.0.0.1", "port": each.grpc} for each in network.ports.values())
    config, order, output = (tmp_path / name for name in ("config", "order", "out"))
    config.write_text(json.dumps({"default_participant": first, "participants": {"two": second}}))
    order.write_text('{"serials": [1], "holderOn": "two"}')
    files = "--input-file", order, "--output-file", output
    assert script("Setup:stock", "--participant-config", config, *files) == 0
    assert json.loads(output.read_text())["_2"] == ["1"]


def test_a_node_does_not_say_why_a_contract_is_missing(network, script, capsys):
    assert script("Failing:spendsTwice", *at(network.ports["p1"].grpc)) == 1
    explanation = capsys.readouterr().err
    assert "CONTRACT_NOT_FOUND" in explanation
    assert "Failing.daml:16:3" in explanation
    assert "was archived by" not in explanation


def test_bad_input(script, tmp_path, capsys):
    (tmp_path / "wrong").write_text('{"serials": ["x"]}')
    for words, message in [
        (("Setup:nothing", "--ide-ledger"), "the DAR has no script Setup:nothing"),
        (("Setup:stock", "--ide-ledger"), "give it with --input-file"),
        (("Setup:stock", "--ide-ledger", "--input-file", tmp_path / "wrong"), "serials[0]"),
        (("Anywhere:catches", "--participant-config", tmp_path / "wrong"), "names no participant"),
        (("Anywhere:catches", *at(*free_ports(1))), "no participant answers"),
    ]:
        assert script(*words) == 1
        assert message in capsys.readouterr().err


def test_tls_a_token_and_an_upload(script, tmp_path, capsys):
    write_certificates(tmp_path)
    issuer = Issuer()
    files = {"certificate_file": "certificate.pem", "key_file": "key.pem"}
    tls = {setting: str(tmp_path / name) for setting, name in files.items()}
    (tmp_path / "token").write_text(f"Bearer {issuer.token('participant_admin')}\n")
    (tmp_path / "forged").write_text(Issuer().token("participant_admin"))
    trust, token = ("--cacrt", tmp_path / "ca.pem"), ("--access-token-file", tmp_path / "token")
    with Network(SandboxOptions(settings=issuer.settings(tmp_path) | {"api.tls": tls})) as secured:
        grpc, http = (
            at(each.rpartition(":")[2]) for each in (secured.grpc_address(), secured.address())
        )
        for words, message in [
            ((*grpc, *token), "--tls"),
            ((*grpc, *token, "--tls"), "--cacrt"),
            ((*grpc, *token, "--cacrt", tmp_path / "missing"), "missing"),
            ((*grpc, *token, "--cacrt", tmp_path / "token"), "holds no certificate"),
            ((*grpc, *trust), "UNAUTHENTICATED"),
            ((*grpc, *trust, "--access-token-file", tmp_path / "forged"), "UNAUTHENTICATED"),
            ((*grpc, *trust, "--access-token-file", tmp_path / "missing"), "missing"),
            ((*grpc, *trust, *token), "PACKAGE_NAMES_NOT_FOUND"),
        ]:
            assert script("Setup:asAdministrator", *words) == 1
            assert message in capsys.readouterr().err, words
        assert script("Setup:asAdministrator", *grpc, *trust, *token, "--upload-dar") == 0
        assert script("Setup:asAdministrator", *http, *trust, *token) == 0
