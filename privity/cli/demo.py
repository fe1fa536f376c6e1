"""`privity demo`."""

import argparse
from pathlib import Path

from privity.cli.network_options import add_kafka
from privity.demo.story import run_demo


def configure(parser: argparse.ArgumentParser) -> None:
    add_kafka(parser)
    parser.add_argument("--dir", type=Path, help="keep each node in a folder of DIR")


def run(arguments: argparse.Namespace) -> int:
    run_demo(arguments.dir, arguments.kafka)
    return 0
