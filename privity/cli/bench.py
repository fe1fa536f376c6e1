"""`privity bench`."""

import argparse
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from privity.bench.endurance import measure_load, measure_soak
from privity.bench.phases import cost_by_phase, measure_interpreter
from privity.bench.plot import latency_plot
from privity.bench.scale import measure_scale
from privity.bench.startup import measure_startup
from privity.bench.swap import measure_swaps
from privity.bench.yardstick import yardstick_us
from privity.cli.garbage import collect_rarely
from privity.cli.network_options import add_kafka, add_postgres_url
from privity.cli.parsing import whole_number
from privity.demo.market import Dars, compile_model


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(metavar="BENCHMARK", required=True)

    def add(name: str, summary: str, measure: Any) -> argparse.ArgumentParser:
        action = actions.add_parser(name, help=summary, description=summary)
        action.add_argument("--json", action="store_true", help="print one JSON object")
        action.set_defaults(measure=measure)
        return action

    def add_count(action: argparse.ArgumentParser, flag: str, default: int, what: str) -> None:
        summary = f"{what} (default: {default})"
        action.add_argument(
            flag, metavar="N", type=whole_number(10**8), default=default, help=summary
        )

    swap = add("swap", "Swaps a second, latency, and CPU time by node and by phase.", _swap)
    add_count(swap, "--swaps", 2000, "how many to time")
    add_count(swap, "--in-flight", 128, "how many to keep under way")
    add_postgres_url(swap, "keep the participants' stores there; its CPU time is not counted")
    add("interpreter", "The time to interpret one swap.", lambda dars, _: measure_interpreter(dars))
    add("startup", "The time to a sandbox's first commit.", lambda dars, _: measure_startup(dars))
    scale = add("scale", "A swap's cost with many contracts, participants and views.", _scale)
    add_count(scale, "--contracts", 1_000_000, "how many to keep active on each participant")
    load = add("load", "Latency against load, up to twice what the network can bear.", _load)
    add_count(load, "--seconds", 10, "how long each load lasts")
    load.add_argument("--plot", metavar="FILE", type=Path, help="draw the result as SVG")
    soak = add("soak", "Rate and memory over a long run at full load.", _soak)
    add_count(soak, "--minutes", 10, "how long")
    for action in (swap, load, soak):
        add_kafka(action)


def run(arguments: argparse.Namespace) -> int:
    figures = {"verify_us": yardstick_us(), **arguments.measure(compile_model(), arguments)}
    print(json.dumps(figures) if arguments.json else "\n".join(_lines(figures, "")))
    return 0


def _swap(dars: Dars, arguments: argparse.Namespace) -> Mapping[str, Any]:
    figures = measure_swaps(
        dars, arguments.kafka, arguments.swaps, arguments.in_flight, arguments.postgres
    )
    return {**figures, "cpu_ms_per_swap_by_phase": cost_by_phase(dars)}


def _scale(dars: Dars, arguments: argparse.Namespace) -> Mapping[str, Any]:
    return measure_scale(dars, arguments.contracts)


def _load(dars: Dars, arguments: argparse.Namespace) -> Mapping[str, Any]:
    collect_rarely()
    figures = measure_load(dars, arguments.kafka, arguments.seconds)
    if arguments.plot:
        arguments.plot.write_text(latency_plot(figures))
    return figures


def _soak(dars: Dars, arguments: argparse.Namespace) -> Mapping[str, Any]:
    return measure_soak(dars, arguments.kafka, arguments.minutes)


def _lines(figures: Mapping[str, Any], indent: str) -> Iterator[str]:
    for name, figure in figures.items():
        label = indent + name.replace("_", " ")
        if isinstance(figure, Mapping):
            yield label
            yield from _lines(figure, indent + "  ")
        else:
            yield f"{label:40} {figure}"
