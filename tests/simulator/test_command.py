import os
import subprocess
import sys

import pytest

from privity.cli import main
from privity.participant.conflicts import Conflicts
from privity.simulator.network import founded
from privity.simulator.run import COUNTED, simulate


@pytest.fixture(autouse=True)
def undisturbed_process(monkeypatch):
    monkeypatch.setattr("logging.disable", lambda level: None)
    monkeypatch.setattr("gc.freeze", lambda: None)


def test_the_first_seeds_pass_and_every_fault_strikes(capsys):
    assert main(["simulate", "--seeds", "80"]) == 0
    lines = capsys.readouterr().out.splitlines()
    counts = dict(line.strip().rsplit(maxsplit=1) for line in lines if line.startswith("  "))
    assert all(counts[name] != "0" for name in (*COUNTED["Faults"], *COUNTED["Commands"]))


def test_a_failure_names_a_seed_that_replays_it(capsys, monkeypatch):
    founded()
    monkeypatch.setattr(Conflicts, "locks_for", lambda self, actions: ())
    assert main(["simulate", "--seeds", "100"]) == 1
    failure = capsys.readouterr().out
    assert main(failure.splitlines()[-1].partition(": privity ")[2].split()) == 1
    assert capsys.readouterr().out == failure


def test_a_seed_writes_the_same_log_in_any_process_and_after_any_other():
    program = "from privity.simulator.run import simulate\n"
    program += "for seed in range(7, -1, -1): print(simulate(seed).trace)"
    environment = {**os.environ, "PYTHONHASHSEED": "12345"}
    other = subprocess.run(
        [sys.executable, "-c", program], env=environment, capture_output=True, text=True, check=True
    )
    traces = [simulate(seed).trace for seed in range(8)]
    assert other.stdout.split()[::-1] == traces
    assert len(set(traces)) == 8


@pytest.mark.parametrize("words", [["--seeds", "0"], ["--first-seed", "-1"], ["--seeds", "x"]])
def test_a_bad_number_is_refused(words, capsys):
    with pytest.raises(SystemExit):
        main(["simulate", *words])
    assert words[0] in capsys.readouterr().err
