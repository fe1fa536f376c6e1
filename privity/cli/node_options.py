"""What the commands on one node share: its configuration as an argument, and how times print."""

import argparse
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, TypeVar

from privity.cli.parsing import add_action
from privity.config.loading import parse_override
from privity.config.node import Node
from privity.config.settings import NodeSettings
from privity.daemons.logs import start_logging

S = TypeVar("S", bound=NodeSettings)


def add_config(parser: argparse.ArgumentParser, whose: str = "the node's") -> None:
    parser.add_argument("config", metavar="CONFIG", type=Path, help=f"{whose} TOML file or folder")
    add_overrides(parser, "override a setting of the file, such as log_level=debug")


def add_overrides(parser: argparse.ArgumentParser, summary: str) -> None:
    parser.add_argument("--set", metavar="NAME=VALUE", action="append", default=[], help=summary)


def overrides(arguments: argparse.Namespace) -> dict[str, object]:
    return dict(map(parse_override, arguments.set))


def configured_node(arguments: argparse.Namespace, kind: type[S]) -> Node[S]:
    return Node(arguments.config, kind, overrides(arguments))


def add_run(actions: Any, act: Callable[[argparse.Namespace], int]) -> argparse.ArgumentParser:
    parser = add_action(actions, "run", "Run the node until SIGTERM or Ctrl-C.", act)
    add_config(parser)
    parser.add_argument(
        "--stop-at-eof", action="store_true", help="also stop when standard input is closed"
    )
    return parser


def daemon_node(arguments: argparse.Namespace, kind: type[S]) -> Node[S]:
    node = configured_node(arguments, kind)
    start_logging(node.settings.log_level, node.settings.log_format, node.name)
    return node


def format_time(time_us: int) -> str:
    moment = datetime.fromtimestamp(0, UTC) + timedelta(microseconds=time_us)
    return moment.strftime("%Y-%m-%dT%H:%M:%S.%fZ")
