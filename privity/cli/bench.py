"""`privity bench`."""

import argparse
import json
from collections.abc import Iterator, Mapping
from typing import Any

from privity.bench.yardstick import yardstick_us
from privity.cli.node_options import add_action, add_kafka, whole_number


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(metavar="BENCHMARK", required=True)
    swap = add_action(actions, "swap", "Swaps a second, latency and CPU time per swap.", _swap)
    add_kafka(swap)
    swap.add_argument("--swaps", metavar="N", type=whole_number(10**7), default=2000)
    swap.add_argument("--in-flight", metavar="N", type=whole_number(1000), default=128)
    for action in actions.choices.values():
        action.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> int:
    return int(arguments.act(arguments))


def _swap(arguments: argparse.Namespace) -> int:
    from privity.bench.swap import measure_swaps

    return _report(arguments, measure_swaps(arguments.kafka, arguments.swaps, arguments.in_flight))


def _report(arguments: argparse.Namespace, figures: Mapping[str, Any]) -> int:
    figures = {**figures, "verify_us": yardstick_us()}
    print(json.dumps(figures) if arguments.json else "\n".join(_lines(figures, "")))
    return 0


def _lines(figures: Mapping[str, Any], indent: str) -> Iterator[str]:
    for name, figure in figures.items():
        label = indent + name.replace("_", " ")
        if isinstance(figure, Mapping):
            yield label
            yield from _lines(figure, indent + "  ")
        else:
            yield f"{label:40} {figure}"
