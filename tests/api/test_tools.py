"""`privity ledger`, the blocking client, the pytest plugin, and the code in the docs."""

import json
import os
import re
import shutil
import socket
import ssl
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import pytest

from privity.cli import main
from privity.client import Client, LedgerError
from privity.errors import PrivityError
from privity.sandbox.options import SandboxOptions, free_ports
from privity.testing import Network, build_dars
from tests.api.issuer import Issuer
from tests.api.rig import COIN, MODEL, ROOT, SAMPLE, VALUES, coin
from tests.servers.certificates import write_certificates

SWAP = ROOT / "examples" / "swap"


def blocks(page: str, language: str) -> list[str]:
    text = (ROOT / "docs" / page).read_text()
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def with_ports(code: str, network: Network) -> str:
    """The docs use the default ports, which a test must not take."""
    ports = [client.address.rpartition(":")[2] for client in network.clients]
    return re.sub(r"\b757([5-8])\b", lambda match: ports[int(match[1]) - 5], code)


@pytest.mark.privity(participants=4, dars=[])
def test_the_python_in_the_docs(privity_network: Network, monkeypatch: pytest.MonkeyPatch) -> None:
    build_dars(SWAP)
    monkeypatch.chdir(SWAP)
    names: dict = {}
    for code in blocks("python-client.md", "python"):
        exec(with_ports(code, privity_network), names)
    for node in names["nodes"]:
        node.close()
    assert len(names["settled"].created) == 2


@pytest.mark.privity(dars=[])
def test_a_script_that_leaves_its_client_open_ends_quietly(privity_network: Network) -> None:
    code = (
        "from privity.client import Client\n"
        f"print(Client({privity_network.address()!r}).ledger_end())"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("0\n", "")


@pytest.mark.privity(dars=[])
def test_http_to_the_grpc_port_names_the_cure(privity_network: Network) -> None:
    with (
        Client(privity_network.grpc_address().replace("grpc:", "http:")) as client,
        pytest.raises(LedgerError, match="for a gRPC port, use grpc://"),
    ):
        client.parties()


@pytest.mark.privity(dars=[])
def test_the_shell_commands_in_the_docs(privity_network: Network) -> None:
    build_dars(SWAP)
    code = blocks("ledger-api.md", "sh")[0]
    script = (
        f'privity() {{ "{sys.executable}" -m privity "$@"; }}\n{with_ports(code, privity_network)}'
    )
    variables = os.environ | {
        "PRIVITY_URL": privity_network.grpc_address(),
        "no_proxy": "127.0.0.1",
    }
    done = subprocess.run(
        ["bash", "-ec", script], cwd=SWAP, env=variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "{issuer: Bank, owner: Bank, cash: {currency: 'USD', amount: 100.0}}" in done.stdout


@pytest.mark.skipif(not shutil.which("openssl"), reason="the page's commands need openssl")
def test_the_token_in_the_docs_is_accepted(tmp_path: Path) -> None:
    script = f'python() {{ "{sys.executable}" "$@"; }}\n{blocks("ledger-api.md", "sh")[1]}'
    subprocess.run(["bash", "-ec", script], cwd=tmp_path, check=True)
    settings = {
        "api.auth.audience": "https://ledger.example",
        "api.auth.key_file": str(tmp_path / "issuer.pem"),
    }
    with Network(SandboxOptions(settings=settings)) as network:
        words = ["ledger", "parties", "--url", network.address()]
        assert main(words) == 1
        assert main([*words, "--access-token-file", str(tmp_path / "admin.token")]) == 0


@pytest.mark.privity(dars=[])
def test_a_package_name_without_its_hash_sign_is_explained(privity_network: Network) -> None:
    with pytest.raises(LedgerError, match="write #Basic:Basic:Iou"):
        privity_network["p1"].create("Basic:Basic:Iou", {}, act_as="Alice")


def test_the_plugin_finds_the_project_and_explains_what_is_wrong(tmp_path: Path) -> None:
    project = tmp_path / "project"
    shutil.copytree(SWAP / "basic", project)
    (project / "test_iou.py").write_text(blocks("python-client.md", "python")[-1])
    (tmp_path / "test_wrong.py").write_text(
        "import pytest\n"
        "def test_no_project(privity_network): pass\n"
        "@pytest.mark.privity(nodes=2)\n"
        "def test_bad_mark(privity_network): pass\n"
        "from privity.errors import PrivityError\n"
        "def find(): raise PrivityError('a finding')\n"
        "@pytest.mark.privity(dars=[])\n"
        "def test_audited(privity_network): privity_network.audit = find\n"
    )
    command = [sys.executable, "-m", "pytest", "-p", "privity.pytest_plugin", "--strict-markers"]
    variables = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    output = subprocess.run(
        command, cwd=tmp_path, env=variables, capture_output=True, text=True
    ).stdout
    assert "2 passed, 3 errors" in output, output
    assert "a finding" in output
    assert "there is no daml.yaml" in output
    assert "takes only these keywords" in output


def test_the_fixture_runs_on_either_log(
    request: pytest.FixtureRequest, brokers: tuple[str, ...]
) -> None:
    request.applymarker(
        pytest.mark.privity(project=MODEL, kafka=",".join(brokers), static_time=True)
    )
    network = request.getfixturevalue("privity_network")
    party, noon = network["p1"].allocate_party(), datetime(2030, 1, 1, 12, tzinfo=UTC)
    network.set_time(noon)
    assert network["p1"].create(COIN, coin(party, party), act_as=party).created_at == noon
    assert next(network["p1"].updates(party)).offset == 1


@pytest.mark.privity(dars=[])
def test_the_ledger_commands(privity_network: Network, capsys: pytest.CaptureFixture[str]) -> None:
    def ledger(*words: object, status: int = 0) -> str:
        assert main(["ledger", *map(str, words), "--url", privity_network.address()]) == status
        return "".join(capsys.readouterr())

    assert ledger("transactions", "--json") == "[]\n"
    assert "uploaded package" in ledger("upload", build_dars(MODEL)[0])
    alice, bob = ledger("allocate", "Alice").strip(), ledger("allocate", "Bob").strip()
    assert json.loads(ledger("parties", "--json"))[1] == {"party": bob, "is_local": True}
    assert re.search(rf"{alice} +yes", ledger("parties"))
    node = privity_network["p1"]
    given = node.exercise(
        node.create(COIN, coin(alice, alice), act_as=alice), "Give", {"to": bob}, act_as=alice
    )
    node.create(SAMPLE, {"owner": alice, "values": VALUES}, act_as=alice)

    assert re.sub(r"00\w+…", "ID", ledger("transaction", given.update_id)).splitlines()[1:] == [
        "└─ exercise Kit:Coin.Give on ID by Alice with {to: Bob}",
        "   └─ create Kit:Coin ID {issuer: Alice, owner: Bob, amount: 1.0}",
    ]
    assert "exercise" not in ledger("transaction", 2, "--party", "Bob")
    assert len(ledger("transactions", "--after", 1).splitlines()) == 3
    assert "\x01" not in ledger("contracts")
    (held,) = json.loads(ledger("contracts", "--template", COIN, "--json"))
    assert (held["id"], held["payload"]["amount"]) == (given.result, "1.0000000000")
    assert (
        json.loads(ledger("transaction", 3, "--json"))["events"][0]["payload"]["values"]["day"]
        == "0001-01-01"
    )
    assert "no party named Carol" in ledger("contracts", "--party", "Carol", status=1)
    assert "UPDATE_NOT_FOUND" in ledger("transaction", 9, status=1)
    assert "not a zip file" in ledger("upload", __file__, status=1)


def test_a_bad_address_is_explained(scheme: str) -> None:
    with pytest.raises(PrivityError, match="not a ledger's address"):
        Client("localhost:7575")
    address = f"{scheme}://127.0.0.1:{free_ports(1)[0]}"
    for token, problem in [(None, "UNAVAILABLE"), ("two\nlines", "not a JWT")]:
        with Client(address, token=token) as client, pytest.raises(PrivityError, match=problem):
            client.ledger_end()


def test_an_id_in_place_of_a_contract_is_explained() -> None:
    with (
        Client(f"http://127.0.0.1:{free_ports(1)[0]}") as client,
        pytest.raises(PrivityError, match="takes a Contract"),
    ):
        client.exercise("00ab", "Give", act_as="Alice")


def handshake(port: int, version: str, ca_file: Path) -> str | None:
    context = ssl.create_default_context(cafile=ca_file)
    context.minimum_version = context.maximum_version = ssl.TLSVersion[version]
    # Or our own side would refuse the old versions before the node could.
    context.set_ciphers("DEFAULT:@SECLEVEL=0")
    context.set_alpn_protocols(["h2", "http/1.1"])
    with (
        socket.create_connection(("127.0.0.1", port)) as plain,
        context.wrap_socket(plain, server_hostname="127.0.0.1") as secure,
    ):
        return secure.version()


@pytest.mark.filterwarnings("ignore:ssl.TLSVersion")
def test_tls_with_a_token(tmp_path: Path) -> None:
    write_certificates(tmp_path)
    issuer = Issuer()
    tls = {
        "certificate_file": str(tmp_path / "certificate.pem"),
        "key_file": str(tmp_path / "key.pem"),
    }
    with Network(SandboxOptions(settings=issuer.settings(tmp_path) | {"api.tls": tls})) as network:
        token = issuer.token("participant_admin")
        for plain in (network.address(), network.grpc_address()):
            secure = plain.replace("://", "s://")
            with Client(secure, token=token, ca_file=tmp_path / "ca.pem") as client:
                assert client.ledger_end() == 0
            for address in (plain, secure):
                with Client(address, token=token) as client, pytest.raises(LedgerError) as refusal:
                    client.ledger_end()
                assert ("--cacrt" in str(refusal.value)) == address.startswith("https")
            port = int(plain.rpartition(":")[2])
            for version in ("TLSv1_2", "TLSv1_3"):
                assert handshake(port, version, tmp_path / "ca.pem") == version.replace("_", ".")
            for version in ("TLSv1", "TLSv1_1"):
                with pytest.raises((ssl.SSLError, ConnectionError), match=r"(?i)alert|EOF|reset"):
                    handshake(port, version, tmp_path / "ca.pem")
