"""Arguments that describe a network: its parameters, its ports and its servers."""

import argparse
from typing import Any

from privity.cli.parsing import age_us, whole_number
from privity.config.settings import split_address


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
        type=_seconds_us,
        help="how long confirmers have to vote, and then the mediator to decide (default: 20)",
    )
    parser.add_argument(
        "--commitment-interval",
        metavar="TIME",
        type=_interval_us,
        help="how often participants compare the contracts that they share (default: 1m)",
    )
    for name, what, port in (("http", "JSON", 7575), ("grpc", "gRPC", 6865)):
        parser.add_argument(
            f"--{name}-port",
            metavar="PORT",
            type=whole_number(65535),
            help=f"p1's port for the {what} Ledger API (default: {port}); the others count up",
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


def addresses(text: str) -> tuple[str, ...]:
    try:
        for address in text.split(","):
            split_address(address)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return tuple(text.split(","))


def _interval_us(text: str) -> int:
    if (interval_us := age_us(text)) == 0 or interval_us > age_us("30d"):
        raise argparse.ArgumentTypeError("it must be from 1s to 30d")
    return interval_us


def _seconds_us(text: str) -> int:
    try:
        if 0.01 <= float(text) <= 240:
            return round(float(text) * 1e6)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds from 0.01 to 240")
