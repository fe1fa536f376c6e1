"""Actions, and types of arguments, that any command may use. It imports nothing slow."""

import argparse
import re
from collections.abc import Callable
from typing import Any

_UNITS_S = {"s": 1, "m": 60, "h": 3600, "d": 86400}


def add_action(
    actions: Any, name: str, summary: str, act: Callable[..., object]
) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = actions.add_parser(name, help=summary, description=summary)
    parser.set_defaults(act=act)
    return parser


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
