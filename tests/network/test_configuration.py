import json
import socket

import pytest

from privity.config.files import ConfigError, hold_folder
from privity.config.key_file import KeyFile
from privity.config.loading import load_settings, parse_override
from privity.config.node import Node
from privity.config.settings import ParticipantSettings, split_address
from privity.sandbox.options import free_ports


@pytest.fixture
def network(tmp_path, privity):
    folder, [port] = tmp_path / "net", free_ports(1)
    printed = privity("network", "init", folder, "--participants", 2, "--sequencer-port", port)
    assert f"privity participant run {folder}/p2/config.toml" in printed
    return folder


@pytest.fixture
def bound():
    """A socket of our own that refuses connections until it is told to listen."""
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        yield own


def rewrite(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_each_folder_holds_only_its_own_keys(network):
    folders = sorted(path for path in network.iterdir() if path.is_dir())
    assert [folder.name for folder in folders] == ["mediator", "p1", "p2", "sequencer"]
    for folder in folders:
        assert (folder / "keys.json").stat().st_mode & 0o777 == 0o600
        secrets = json.loads((folder / "keys.json").read_text())["secrets"]
        assert ("log_key" in secrets) == (folder.name == "sequencer")
        holders = [path for path in network.rglob("*.*") if secrets["root"] in path.read_text()]
        assert holders == [folder / "keys.json"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_node_reads_files_that_were_saved_on_windows(network, encoding):
    before = Node(network / "p1", ParticipantSettings)
    for path in (network / "p1" / name for name in ("config.toml", "genesis.json", "keys.json")):
        path.write_text(path.read_text(), encoding, newline="\r\n")
    after = Node(network / "p1", ParticipantSettings)
    assert (after.settings, after.genesis) == (before.settings, before.genesis)


def test_a_path_may_start_at_home_unless_the_node_has_such_a_folder(network, monkeypatch):
    monkeypatch.setenv("HOME", "/home/ops")
    given = network / "p1", ParticipantSettings, {"data_dir": "~/data"}
    assert load_settings(*given).data_dir == "/home/ops/data"
    (network / "p1" / "~").mkdir()
    assert load_settings(*given).data_dir == f"{network}/p1/~/data"


def test_a_missing_key_for_tls_is_named(tmp_path, privity):
    (tmp_path / "c.pem").touch()
    words = [
        f"--set=api.tls.certificate_file={tmp_path}/c.pem",
        f"--set=api.tls.key_file={tmp_path}/k",
    ]
    printed = privity("sandbox", "--port-file", tmp_path / "ports", *words, status=1)
    assert f"cannot read {tmp_path}/k for TLS: No such file" in printed


def test_a_networks_folder_in_place_of_a_nodes_lists_the_nodes(network, privity):
    printed = privity("status", network, status=1)
    assert f"{network}/operator.toml, {network}/p1, {network}/p2" in printed


def test_a_sandbox_on_a_port_in_use_says_how_to_take_another(bound, privity):
    bound.listen()
    ports = "--http-port", bound.getsockname()[1], "--grpc-port", *free_ports(1)
    assert "take other ports: --http-port" in privity("sandbox", *ports, status=1)


def test_a_network_is_never_overwritten(network, privity):
    before = (network / "p1/keys.json").read_bytes()
    assert "exists already" in privity("network", "init", network, "--participants", 1, status=1)
    assert (network / "p1/keys.json").read_bytes() == before


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("http_port", "htp_port", "unknown setting `api.htp_port`; did you mean `api.http_port`?"),
        ("[api]", "[apy]", "did you mean `api`?"),
        ("version = 1", "version = 1\ngrpc_port = 1", "did you mean `api.grpc_port`?"),
        ("version = 1", "version = 1\nzzz = 1", "the settings here are genesis_file,"),
        ("version = 1", "version = 2", "upgrade Privity"),
        ("version = 1", "", "version is missing"),
        ("= 7575", '= "7575"', "`api.http_port`: Expected `int`, got `str`"),
        ("version = 1", 'version = 1\nlog_level = "INFO"', "one of debug, info, warning, error"),
        ("version = 1", 'version = 1\npassphrase = "x"', 'secret is: { file = "PATH" }'),
        ("= 7575", "= 70000", "<= 65535"),
        ("= 7575", "= = 7575", "not valid TOML"),
        ('"127.0.0.1:', '"127.0.0.1 ', "is not of the form HOST:PORT"),
        ("addresses = ", "# ", "missing setting `addresses`"),
        ('"participant"', '"mediator"', "needs the role participant"),
        ("version = 1", 'version = 1\nkeys_file = "../mediator/keys.json"', "keys of mediator"),
        ("version = 1", 'version = 1\nkeys_file = "genesis.json"', "is not a key file"),
        ("version = 1", 'version = 1\ngenesis_file = "gone"', "cannot read the genesis file"),
        ("version = 1", 'version = 1\npassphrase = { env = "NOT_SET" }', "NOT_SET"),
        (
            "[api]",
            '[sequencers.tls]\nca_file = "genesis.json"\n[api]',
            "cannot load the authorities",
        ),
    ],
)
def test_a_wrong_setting_is_named(network, privity, old, new, message):
    rewrite(network / "p1/config.toml", old, new)
    assert message in privity("participant", "run", network / "p1/config.toml", status=1)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("genesis.json", '"paper"', '"canton"', "has been changed"),
        ("genesis.json", '"version": 1', '"version": 7', "upgrade Privity"),
        ("keys.json", '"version": 1', '"version": 7', "upgrade Privity"),
        ("keys.json", '"root": "', '"root": "AAAA', "is damaged"),
        ("keys.json", '"p1"', '"p2"', "not those of p2"),
    ],
)
def test_a_changed_or_newer_file_is_refused(network, file, old, new, message):
    rewrite(network / "p1" / file, old, new)
    with pytest.raises(ConfigError, match=message):
        Node(network / "p1", ParticipantSettings)


def test_keys_that_others_can_read_are_refused(network):
    (network / "p1/keys.json").chmod(0o640)
    with pytest.raises(ConfigError, match="chmod 600"):
        KeyFile(network / "p1/keys.json")


def test_a_passphrase_protects_the_keys_and_can_be_changed(network, privity, monkeypatch):
    path = network / "p1/keys.json"
    secrets, root = KeyFile(path).secrets, json.loads(path.read_text())["secrets"]["root"]
    monkeypatch.setenv("FIRST", "one")
    (network / "second").write_text("two\n")
    encrypt = "keys", "encrypt", network / "p1", "--set", 'passphrase={env="FIRST"}'
    privity(*encrypt)
    assert root not in path.read_text()
    privity(*encrypt, "--new-passphrase-file", network / "second")
    assert "does not open" in privity(*encrypt, status=1)
    assert "is encrypted" in privity("doctor", network / "p1", status=1)
    assert KeyFile(path, "two").secrets == secrets


def test_overrides_and_paths(network):
    overrides = dict(map(parse_override, ["api.http_port=9", "data_dir=data", "log_level=debug"]))
    settings = load_settings(network / "p1", ParticipantSettings, overrides)
    assert (settings.api.http_port, settings.log_level) == (9, "debug")
    assert settings.data_dir == str(network / "p1/data")
    assert split_address("[::1]:80") == ("::1", 80)


def test_a_folder_serves_one_process(network, privity):
    with hold_folder(network / "mediator"):
        assert "in use by another" in privity("mediator", "run", network / "mediator", status=1)


def test_a_port_in_use_and_an_absent_kafka_are_named(network, privity, bound):
    address = f"127.0.0.1:{bound.getsockname()[1]}"
    run = "sequencer", "run", network / "sequencer", "--set"
    printed = privity(*run, f'kafka={{brokers=["{address}"], topic="t"}}', status=1)
    assert printed == f"error: cannot reach Kafka at {address}: Connection refused\n"
    bound.listen()
    printed = privity(*run, f"listen={address}", status=1)
    assert printed == f"error: the sequencer cannot listen on {address}: Address already in use\n"


def test_the_doctor_wants_tls_beyond_loopback(network, privity):
    printed = privity("doctor", network / "sequencer", "--set", "listen=0.0.0.0:1", status=1)
    assert "add a [tls] table, or set allow_plaintext" in printed


def test_the_doctor_finds_a_damaged_database_and_an_absent_sequencer(network, privity):
    (network / "p1/participant.db").write_bytes(b"not a database" * 100)
    printed = privity("doctor", network / "p1", status=1)
    assert "not a database" in printed
    assert "cannot reach the sequencer" in printed
    assert "cannot reach the sequencer" in privity("status", network / "p1", status=1)
