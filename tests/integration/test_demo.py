"""The demo and the benchmarks run. What they measure is not judged here."""

import json

from privity.bench import endurance, phases, scale, startup
from privity.cli import main
from privity.demo.market import compile_model


def test_the_demo_shows_each_party_its_part_and_ends_with_a_clean_audit(
    brokers, tmp_path, capsys, monkeypatch
):
    monkeypatch.setenv("COLUMNS", "140")
    kafka = ["--kafka", *brokers] if brokers else []
    assert main(["demo", "--dir", str(tmp_path), *kafka]) == 0
    output = capsys.readouterr().out
    columns = [line.split("|") for line in output.splitlines() if line.count("|") == 3]
    a, b, c, d = ("".join(column) for column in zip(*columns, strict=True))
    assert all(word in a and word in c for word in ("Settle", "USD 100", "CHF 90"))
    assert ("USD 100" in b, "CHF" in b, "Settle" in b) == (True, False, False)
    assert ("CHF 90" in d, "USD" in d, "Settle" in d) == (True, False, False)
    assert "The double spend is refused" in output
    assert output.endswith("The audit is clean.\n")


def test_the_swap_benchmark_reports_every_node_and_phase(capsys):
    figures = bench(capsys, "swap", "--swaps", "5")
    assert figures["swaps_per_s"] > 0
    assert set(figures["cpu_ms_per_swap_by_node"]) == {
        "p1",
        "p2",
        "p3",
        "p4",
        "mediator",
        "sequencer",
    }
    assert all(cost > 0 for cost in figures["cpu_ms_per_swap_by_phase"].values())


def bench(capsys, *words):
    assert main(["bench", *words, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_the_load_benchmark_draws_each_load_and_percentile(capsys, monkeypatch, tmp_path):
    monkeypatch.setattr(endurance, "_ROUND_SWAPS", 4)
    monkeypatch.setattr(endurance, "_SHARES", (0.1, 0.2))
    monkeypatch.setattr("privity.cli.bench.collect_rarely", lambda: None)
    figures = bench(capsys, "load", "--seconds", "1", "--plot", str(tmp_path / "plot.svg"))
    assert figures["at_20%"]["swaps_per_s"] > 0
    assert figures["at_200%"]["share_of_best"] > 0
    assert (tmp_path / "plot.svg").read_text().count("<circle") == 6


def test_the_soak_benchmark_reports_each_round(monkeypatch):
    monkeypatch.setattr(endurance, "_ROUND_SWAPS", 4)
    figures = endurance.measure_soak(compile_model(), (), 0.01)
    assert len(figures["swaps_per_s_by_round"]) == len(figures["largest_memory_mb_by_round"]) > 0


def test_the_scale_benchmark_trades_on_filled_stores(capsys, monkeypatch):
    monkeypatch.setattr(scale, "_SWAPS", 10)
    monkeypatch.setattr(scale, "_FEW_CONTRACTS", 10)
    monkeypatch.setattr(scale, "_IDLE_PARTICIPANTS", 1)
    monkeypatch.setattr(scale, "_ROUNDS", 1)
    monkeypatch.setattr(scale, "_COMMITMENT_INTERVAL_US", 500_000)
    monkeypatch.setattr(phases, "_ROUNDS", 1)
    figures = bench(capsys, "scale", "--contracts", "30")
    assert figures["with_30_contracts_on_each_node"]["restart_s"] > 0
    assert figures["with_1_idle_participants"]["cpu_ms_per_swap_ratio"] > 0


def test_the_startup_benchmark_reaches_a_commit(capsys, monkeypatch):
    monkeypatch.setattr(startup, "_RUNS", 1)
    assert bench(capsys, "startup")["memory_mb"] > 0
