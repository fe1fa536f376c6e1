"""Rollbacks, keys, interfaces, upgrades and disclosure, between three participants."""

import json

import pytest

from privity.cli import main
from privity.sandbox.options import LOOPBACK, SandboxOptions
from privity.testing import Network
from tests.script.test_runner import failures

NODES = ("p1", "p2", "p3")


@pytest.mark.parametrize("module", ["Subviews", "Errors", "Vetting"])
def test_in_memory(features_project, module):
    assert failures(features_project, module, "paper") == {}


@pytest.mark.parametrize("module", ["Vetting", "Lagging"])
def test_vetting_on_a_network(features_project, module):
    assert failures(features_project, module, "paper", participants=3) == {}


@pytest.fixture(scope="module")
def folder(features_project, tmp_path_factory):
    """Of a stopped network that has passed the scripts through its Ledger API."""
    folder = tmp_path_factory.mktemp("features")
    with Network(SandboxOptions(participants=3, directory=folder / "network")) as network:
        ports = {node: int(network.grpc_address(node).rpartition(":")[2]) for node in NODES}
        endpoints = {node: {"host": LOOPBACK, "port": port} for node, port in ports.items()}
        (folder / "config").write_text(json.dumps({"participants": endpoints}))
        script = ["script", "--dar", str(features_project.path), "--upload-dar"]
        script += ["--participant-config", str(folder / "config")]
        assert main([*script, "--script-name", "Remote:everything"]) == 0
        network.catch_up()
    return folder


@pytest.fixture(scope="module")
def report(folder):
    files = ["--json", str(folder / "audit.json"), "--html", str(folder / "audit.html")]
    assert main(["audit", "--dir", str(folder / "network"), *files]) == 0
    return json.loads((folder / "audit.json").read_text())


def subview_roots(report):
    for transaction in report["transactions"]:
        opened = set()
        for action in transaction["actions"]:
            if action["depth"] and action["view"] not in opened:
                yield action
            opened.add(action["view"])


def test_each_kind_of_action_opens_a_subview(report):
    roots = {(action["summary"], action["rolled_back"]) for action in subview_roots(report)}
    assert roots == {
        ("Fetch Bond:Bond", False),
        ("Exercise Bond:Bond.Version", False),
        ("Exercise Bond:Bond.Assign", False),
        ("Exercise Bond:Bond.Assign", True),
        ("Exercise Desk:Desk.Perform", False),
        ("Exercise Desk:Desk.Perform", True),
        ("Create Bond:Bond", False),
        ("Create Bond:Bond", True),
    }


def test_the_audit_describes_values_at_the_version_that_ran(report, folder):
    actions = [action for each in report["transactions"] for action in each["actions"]]
    versions = [each["values"] for each in actions if each["summary"].endswith(".Version")]
    offsets = {each["result"]: each["argument"].get("offset") for each in versions}
    assert offsets == {"1": None, "2": None, "12": "10"}
    queries = [each for each in actions if each["summary"] == "Query Bond:Bond by key"]
    assert {each["values"]["key"]["_2"] for each in queries} == {"1", "9"}
    unfinished = [each for each in actions if {"argument"} == each["values"].keys() - {"contract"}]
    assert {(each["summary"], each["rolled_back"]) for each in unfinished} == {
        ("Exercise Desk:Desk.Perform", True)
    }
    assert "Query Bond:Bond by key" in (folder / "audit.html").read_text()
