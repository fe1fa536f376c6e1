"""The demo and the benchmarks run. What they measure is not judged here."""

import json

from privity.bench.plot import latency_plot
from privity.cli import main


def test_the_demo_shows_each_party_its_part_and_ends_with_a_clean_audit(brokers, tmp_path, capsys):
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
    assert main(["bench", "swap", "--swaps", "5", "--json"]) == 0
    figures = json.loads(capsys.readouterr().out)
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


def test_the_plot_has_a_point_for_each_load_and_percentile():
    step = {"offered_per_s": 50, "median_latency_ms": 10, "p99_latency_ms": 100}
    figures = {"best_swaps_per_s": 100, "low": step, "high": {**step, "offered_per_s": 200}}
    assert latency_plot(figures).count("<circle") == 4
