"""Arguments that several commands on nodes and networks share."""

import argparse
import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, TypeVar

from privity.config.loading import parse_override
from privity.config.node import Node
from privity.config.settings import NodeSettings, split_address
from privity.daemons.logs import start_logging

_UNITS_S = {"s": 1, "m": 60, "h": 3600, "d": 86400}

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


def add_action(
    actions: Any, name: str, summary: str, act: Callable[..., int]
) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = actions.add_parser(name, help=summary, description=summary)
    parser.set_defaults(act=act)
    return parser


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


def add_dars(parser: argparse.ArgumentParser, summary: str) -> None:
    parser.add_argument(
        "--dar", metavar="FILE", type=Path, action="append", default=[], help=summary
    )


def add_kafka(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--kafka",
        metavar="HOST:PORT",
        type=addresses,
        default=(),
        help="order through these brokers, separated by commas (default: the embedded log)",
    )


def add_postgres_url(parser: argparse.ArgumentParser, summary: str) -> None:
    parser.add_argument("--postgres", metavar="URL", type=_postgres_url, help=summary)


def _postgres_url(text: str) -> str:
    if not text.startswith(("postgresql://", "postgres://")):
        raise argparse.ArgumentTypeError("it has the form postgresql://USER@HOST:PORT/DATABASE")
    return text


def add_network_options(parser: argparse.ArgumentParser) -> None:
    add_kafka(parser)
    parser.add_argument(
        "--compat",
        choices=("paper", "canton"),
        help="canton refuses witnessed contracts and rolled-back writes (default: paper)",
    )
    parser.add_argument(
        "--static-time", action="store_true", help="ledger time moves only when a client sets it"
    )
    parser.add_argument(
        "--timeout",
        metavar="SECONDS",
        type=seconds_us,
        help="how long confirmers have to vote, and then the mediator to decide (default: 20)",
    )
    parser.add_argument(
        "--commitment-interval",
        metavar="TIME",
        type=_interval_us,
        help="how often participants compare the contracts that they share (default: 1m)",
    )
    for name, what in (("http", "JSON"), ("grpc", "gRPC")):
        parser.add_argument(
            f"--{name}-port",
            metavar="PORT",
            type=whole_number(65535),
            help=f"p1's port for the {what} Ledger API; the others count up from it",
        )


def network_parameters(arguments: argparse.Namespace) -> dict[str, Any]:
    """Only those that were given."""
    given = {
        "compat": arguments.compat,
        "static_time": arguments.static_time,
        "confirmation_timeout_us": arguments.timeout,
        "decision_timeout_us": arguments.timeout,
        "commitment_interval_us": arguments.commitment_interval,
    }
    return {name: value for name, value in given.items() if value}


def format_time(time_us: int) -> str:
    moment = datetime.fromtimestamp(0, UTC) + timedelta(microseconds=time_us)
    return moment.strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def addresses(text: str) -> tuple[str, ...]:
    try:
        for address in text.split(","):
            split_address(address)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return tuple(text.split(","))


def whole_number(largest: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isascii() and text.isdigit() and 1 <= int(text[:20]) <= largest):
            raise argparse.ArgumentTypeError(f"{text!r} is not a number from 1 to {largest}")
        return int(text)

    return parse


def age_us(text: str) -> int:
    match = re.fullmatch(r"([0-9]{1,6})([smhd])", text)
    if match is None:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number with the unit s, m, h or d")
    return int(match[1]) * _UNITS_S[match[2]] * 1_000_000


def _interval_us(text: str) -> int:
    if (interval_us := age_us(text)) == 0 or interval_us > age_us("30d"):
        raise argparse.ArgumentTypeError("it must be from 1s to 30d")
    return interval_us


def seconds_us(text: str) -> int:
    try:
        if 0.01 <= float(text) <= 240:
            return round(float(text) * 1e6)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds from 0.01 to 240")
