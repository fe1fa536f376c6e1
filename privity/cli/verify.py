"""`privity verify`."""

import argparse
import json
from pathlib import Path

from privity.audit.proofs import verify
from privity.audit.statement import statement
from privity.config.files import read_file
from privity.config.public_files import read_genesis


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("proof", metavar="PROOF", type=Path, help="from `privity prove`")
    parser.add_argument(
        "--genesis", metavar="FILE", type=Path, required=True, help="the network's genesis.json"
    )


def run(arguments: argparse.Namespace) -> int:
    proven = verify(read_file(arguments.proof, "proof"), read_genesis(arguments.genesis))
    print(json.dumps(statement(proven), indent=2))
    return 0
