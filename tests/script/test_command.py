import signal
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from privity.cli import main
from privity.script import parallel


def test_junit_names_each_script_and_its_failure(ledger_project, tmp_path, monkeypatch):
    monkeypatch.setattr(parallel, "_ALONE_FOR_S", 0)
    report = tmp_path / "reports" / "junit.xml"
    assert main(["test", "--dar", str(ledger_project.path), "--junit", str(report)]) == 1
    cases = {
        (case.get("classname"), case.get("name")): case.find("failure")
        for case in ElementTree.parse(report).iter("testcase")
    }
    assert cases["Anywhere", "discloses"] is None
    assert "2 == 3" in cases["Failing", "wrongSum"].get("message")
    assert ("Setup", "stock") not in cases


def test_files_and_pattern_select_scripts_and_coverage_lists_the_rest(ledger_project, capsys):
    folder = ledger_project.project.folder
    selection = ["--files", str(folder / "Anywhere.daml"), "-p", "closes"]
    assert main(["test", str(folder), *selection, "--show-coverage"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert (lines[0], lines[-1]) == ("Anywhere:discloses: ok", "1 passed, 0 failed")
    assert "  never exercised: Model:Voucher:Refuse" in lines
    assert "  never exercised: Model:Voucher:Peek" not in lines


def test_a_dar_in_place_of_the_project_is_tested_itself(ledger_project, tmp_path, capsys):
    dar = tmp_path / "copy.dar"
    dar.write_bytes(ledger_project.dar)
    assert main(["test", str(dar), "-p", "Anywhere:discloses"]) == 0
    assert capsys.readouterr().out.endswith("1 passed, 0 failed\n")


def test_a_pattern_that_selects_nothing_gets_a_warning(ledger_project, capsys):
    assert main(["test", "--dar", str(ledger_project.path), "-p", "zzz"]) == 0
    assert capsys.readouterr().err == "warning: no script's name has 'zzz'\n"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--dar", "missing.dar"], "cannot read missing.dar"),
        (["--dar", __file__], "not a zip file"),
        (["--dar", "a.dar", "--all"], "cannot be combined"),
    ],
)
def test_bad_arguments(words, message, capsys):
    assert main(["test", *words]) == 1
    assert message in capsys.readouterr().err


def test_watch_runs_again_after_a_change(tmp_path):
    (tmp_path / "daml.yaml").write_text(
        "name: watched\nversion: 1.0.0\nsource: .\ndependencies: [daml-script]\n"
    )
    source = tmp_path / "Main.daml"
    source.write_text("module Main where\nimport Daml.Script\nt = script (assert missing)\n")
    command = [sys.executable, "-m", "privity", "test", str(tmp_path), "--watch"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as watcher:
        try:
            assert watcher.stdout.readline().startswith("Waiting")
            source.write_text(source.read_text().replace("missing", "True"))
            assert watcher.stdout.readline() == "Main:t: ok\n"
        finally:
            watcher.send_signal(signal.SIGINT)


@pytest.mark.parametrize("where", [[], ["--participants", "2"]])
def test_a_script_that_never_stops_asking_is_stopped(ledger_project, where, capsys):
    limited = ["test", "--dar", str(ledger_project.path), "--max-requests", "50", *where]
    assert main([*limited, "-p", "Endless"]) == 1
    explanation = capsys.readouterr().out
    assert "more than 50 requests" in explanation
    assert "Endless.daml:10:" in explanation


@pytest.mark.parametrize("host", ["127.0.0.1:1", "http://127.0.0.1"])
def test_a_host_with_a_port_or_a_scheme_is_refused(ledger_project, host, capsys):
    assert main(["script", "--dar", str(ledger_project.path), "--all", "--ledger-host", host]) == 1
    assert "give its name alone" in capsys.readouterr().err
