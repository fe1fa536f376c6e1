"""The `prune` and `commitments` actions of `privity participant`."""

import argparse
import time
from contextlib import closing
from typing import Any, Final

from privity.cli.node_options import add_config, configured_node, format_time
from privity.cli.parsing import add_action, age_us, whole_number
from privity.config.node import Node, node_database, started_node
from privity.config.settings import ParticipantSettings
from privity.database import Database, schema_version
from privity.errors import PrivityError
from privity.participant.commitments.comparison import counterparties
from privity.participant.history import History
from privity.participant.pruning import offset_at, prune, pruning_limit
from privity.participant.store import schema
from privity.sequencer.journal import Journal

# Between transactions, so that the node gets SQLite's one write lock.
_PAUSE_S: Final = 0.01


def add_pruning(actions: Any) -> None:
    summary = "Show up to when each counterparty has agreed on the shared contracts."
    add_config(add_action(actions, "commitments", summary, _show))
    parser = add_action(actions, "prune", "Delete old history. The node may be running.", _prune)
    add_config(parser, "the participant's")
    extent = parser.add_mutually_exclusive_group(required=True)
    extent.add_argument("--keep", metavar="AGE", type=age_us, help="such as 90m or 30d")
    extent.add_argument(
        "--through", metavar="OFFSET", type=whole_number(2**62), help="the last offset to delete"
    )
    parser.add_argument(
        "--ignore",
        metavar="NODE",
        action="append",
        default=[],
        help="do not wait for this counterparty's commitments; repeatable",
    )


def _show(arguments: argparse.Namespace) -> int:
    node = started_node(configured_node(arguments, ParticipantSettings))
    with closing(node_database(node, read_only=True)) as database:
        schema_version(database, schema.PART, len(schema.MIGRATIONS))
        known = counterparties(database)
    for each in known:
        agreed = f"agreed at {format_time(each.agreed_us)}" if each.agreed_us else "not yet agreed"
        dispute = f", MISMATCH at {format_time(each.disputed_us)}" if each.is_disputed else ""
        print(f"{each.node}: {agreed}{dispute}")
    if not known:
        print("No period has ended with a shared contract.")
    return int(any(each.is_disputed for each in known))


def _prune(arguments: argparse.Namespace) -> int:
    node = started_node(configured_node(arguments, ParticipantSettings))
    with closing(node_database(node, owner=False)) as database:
        schema_version(database, schema.PART, len(schema.MIGRATIONS))
        _prune_store(node, database, arguments)
    return 0


def _prune_store(
    node: Node[ParticipantSettings], database: Database, arguments: argparse.Namespace
) -> None:
    topology = Journal(database, node.genesis, node.name).topology
    for name in arguments.ignore:
        if not topology.is_participant(name):
            raise PrivityError(f"--ignore names {name}, which is no participant")
    wanted = arguments.through or offset_at(database, time.time_ns() // 1000 - arguments.keep)
    history = History(database)
    if wanted > (end := history.ledger_end()):
        raise PrivityError(f"the ledger ends at offset {end}, before {wanted}")
    limit = pruning_limit(database, topology, arguments.ignore)
    for _ in prune(database, topology, min(wanted, limit.offset)):
        time.sleep(_PAUSE_S)
    pruned = history.pruned_offset()
    print(f"Pruned up to offset {pruned}." if pruned else "Nothing was pruned.")
    if pruned < wanted and limit.laggard:
        print(f"{limit.laggard} has sent no matching commitment for what follows.")
    elif pruned < wanted:
        print("What follows awaits this node's next commitment.")
