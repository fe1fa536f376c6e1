"""`privity prove`."""

import argparse
from contextlib import closing
from pathlib import Path

from privity.audit.proofs import ProofError, provable_views, prove
from privity.audit.statement import command_summary
from privity.cli.node_options import add_config, configured_node
from privity.cli.parsing import whole_number
from privity.config.files import write_atomically
from privity.config.node import node_database
from privity.config.settings import ParticipantSettings
from privity.protocol import wire
from privity.protocol.views import Body


def configure(parser: argparse.ArgumentParser) -> None:
    add_config(parser, "the participant's")
    parser.add_argument("update_id", metavar="UPDATE_ID", help="of a committed transaction")
    parser.add_argument(
        "--view",
        metavar="N",
        type=whole_number(2**31),
        help="which view, if the node holds several",
    )
    parser.add_argument(
        "-o", "--output", metavar="FILE", type=Path, required=True, help="the proof"
    )


def run(arguments: argparse.Namespace) -> int:
    node = configured_node(arguments, ParticipantSettings)
    with closing(node_database(node, read_only=True)) as database:
        views, verdict = provable_views(database, arguments.update_id)
        names = [command_summary(wire.decode(view.body, Body).command) for view in views]
        number = arguments.view or (1 if len(views) == 1 else 0)
        if not 1 <= number <= len(views):
            listed = "".join(f"\n  {index}  {name}" for index, name in enumerate(names, 1))
            raise ProofError(f"choose one of this update's views with --view:{listed}")
        proof = prove(database, node.genesis, views[number - 1], verdict)
    write_atomically(arguments.output, proof, mode=0o600)
    print(
        f"{arguments.output} proves view {number}, {names[number - 1]}, and discloses its contents."
    )
    return 0
