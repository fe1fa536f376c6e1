"""`privity restore`."""

import argparse
from pathlib import Path

from privity.cli.node_options import add_config, overrides
from privity.config.backup import restore


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Settings, genesis and keys that are missing come from the backup."
    parser.add_argument("folder", metavar="BACKUP", type=Path, help="from `privity backup`")
    add_config(parser)


def run(arguments: argparse.Namespace) -> int:
    manifest = restore(arguments.folder, arguments.config, overrides(arguments))
    print(f"Restored {manifest.node}. It catches up when you start it.")
    if manifest.ledger_end is not None:
        print(f"Offsets after {manifest.ledger_end} may differ from those that clients have seen.")
    return 0
