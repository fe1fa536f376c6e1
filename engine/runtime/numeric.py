"""Numeric as `(unscaled, scale)`: its range, and its text."""

import re
from typing import Final, TypeAlias

Numeric: TypeAlias = tuple[int, int]

PRECISION: Final = 38
BOUND: Final[int] = 10**PRECISION

_SYNTAX = re.compile(r"([+-]?)([0-9]+)(?:\.([0-9]+))?")


def parse(text: str, scale: int) -> Numeric | None:
    """None unless the text is a number that fits without rounding. Zeros may pad both ends."""
    match = _SYNTAX.fullmatch(text)
    if match is None:
        return None
    whole, fraction = match[2].lstrip("0"), (match[3] or "").rstrip("0")
    if len(whole) > PRECISION - scale or len(fraction) > scale:
        return None
    return int(f"{match[1]}0{whole}{fraction.ljust(scale, '0')}"), scale


def to_fixed_text(number: Numeric) -> str:
    """With every place of the scale, as in `1.50` and `1.`."""
    unscaled, scale = number
    digits = str(abs(unscaled)).zfill(scale + 1)
    point = len(digits) - scale
    return f"{'-' * (unscaled < 0)}{digits[:point]}.{digits[point:]}"


def to_text(number: Numeric) -> str:
    """With as few places as it takes, but at least one."""
    text = to_fixed_text(number).rstrip("0")
    return f"{text}0" if text.endswith(".") else text
