"""`privity backup`."""

import argparse
from pathlib import Path

from privity.cli.node_options import add_config, configured_node
from privity.config.backup import back_up
from privity.config.settings import NodeSettings


def configure(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    parser.add_argument("folder", metavar="BACKUP", type=Path, help="a new folder")


def run(arguments: argparse.Namespace) -> int:
    node = configured_node(arguments, NodeSettings)
    manifest = back_up(node, arguments.config, arguments.folder)
    place = "" if manifest.ledger_end is None else f" at offset {manifest.ledger_end}"
    print(f"Backed up {node.name}{place} to {arguments.folder}. It holds the node's keys.")
    return 0
