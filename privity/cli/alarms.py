"""The `alarms` action of `privity participant` and `privity mediator`."""

import argparse
import base64
import json
from contextlib import closing
from typing import Any

from privity.cli.node_options import add_config, configured_node, format_time
from privity.cli.parsing import add_action
from privity.config.node import node_database
from privity.config.settings import MemberSettings
from privity.sequencer.journal import read_alarms


def add_alarms(actions: Any) -> None:
    parser = add_action(actions, "alarms", "List the faults that peers have shown.", _list)
    add_config(parser)
    parser.add_argument(
        "--json",
        action="store_true",
        help="print JSON, with the sequencer's signed delivery, in base64",
    )


def _list(arguments: argparse.Namespace) -> int:
    node = configured_node(arguments, MemberSettings)
    with closing(node_database(node, read_only=True)) as database:
        alarms = read_alarms(database)
    if arguments.json:
        entries = [
            {
                "record_time": format_time(time_us),
                "causes": causes,
                "evidence": base64.b64encode(evidence).decode(),
            }
            for time_us, causes, evidence in alarms
        ]
        print(json.dumps(entries, indent=2))
    else:
        lines = [f"{format_time(each.record_time_us)}  {'; '.join(each.causes)}" for each in alarms]
        print("\n".join(lines) or "No alarms.")
    return 0
