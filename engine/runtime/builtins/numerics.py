"""Numeric arithmetic, which rounds half to even. A `witness` only gives the result's scale."""

from privity.engine.runtime.builtins.integers import truncated
from privity.engine.runtime.data import Datum
from privity.engine.runtime.dynamic import arithmetic_error
from privity.engine.runtime.numeric import BOUND, PRECISION, Numeric, parse, to_text
from privity.engine.runtime.run import CHARACTERS_PER_STEP, Run
from privity.engine.values import MAX_INT64, MIN_INT64


def add(run: Run, left: Numeric, right: Numeric) -> Numeric:
    return _checked(left[0] + right[0], left[1], "ADD_NUMERIC", left, right)


def subtract(run: Run, left: Numeric, right: Numeric) -> Numeric:
    return _checked(left[0] - right[0], left[1], "SUB_NUMERIC", left, right)


def multiply(run: Run, witness: Numeric, left: Numeric, right: Numeric) -> Numeric:
    scale = witness[1]
    product = _rounded(left[0] * right[0] * 10**scale, 10 ** (left[1] + right[1]))
    return _checked(product, scale, "MUL_NUMERIC", witness, left, right)


def divide(run: Run, witness: Numeric, left: Numeric, right: Numeric) -> Numeric:
    scale, quotient = witness[1], None
    if right[0]:
        quotient = _rounded(left[0] * 10 ** (right[1] + scale), right[0] * 10 ** left[1])
    return _checked(quotient, scale, "DIV_NUMERIC", witness, left, right)


def round_to(run: Run, places: int, number: Numeric) -> Numeric:
    (unscaled, scale), result = number, None
    if scale - PRECISION < places <= scale:
        unit = 10 ** (scale - places)
        result = _rounded(unscaled, unit) * unit
    return _checked(result, scale, "ROUND_NUMERIC", places, number)


def cast(run: Run, witness: Numeric, number: Numeric) -> Numeric:
    unscaled, lost = divmod(number[0] * 10 ** witness[1], 10 ** number[1])
    return _checked(None if lost else unscaled, witness[1], "CAST_NUMERIC", witness, number)


def shift(run: Run, witness: Numeric, number: Numeric) -> Numeric:
    return number[0], witness[1]


def from_int64(run: Run, witness: Numeric, whole: int) -> Numeric:
    return _checked(whole * 10 ** witness[1], witness[1], "INT64_TO_NUMERIC", witness, whole)


def to_int64(run: Run, number: Numeric) -> int:
    whole = truncated(number[0], 10 ** number[1])
    if not MIN_INT64 <= whole <= MAX_INT64:
        raise arithmetic_error("NUMERIC_TO_INT64", to_text(number))
    return whole


def show(run: Run, number: Numeric) -> str:
    return to_text(number)


def read(run: Run, witness: Numeric, text: str) -> Datum:
    run.charge(len(text) // CHARACTERS_PER_STEP)
    number = parse(text, witness[1])
    return None if number is None else (number,)


def _rounded(dividend: int, divisor: int) -> int:
    quotient, rest = divmod(dividend, divisor)
    excess = 2 * abs(rest) - abs(divisor)
    return quotient + (excess > 0 or (excess == 0 and quotient % 2 == 1))


def _checked(unscaled: int | None, scale: int, builtin: str, *arguments: Numeric | int) -> Numeric:
    if unscaled is None or not -BOUND < unscaled < BOUND:
        shown = (value if isinstance(value, int) else to_text(value) for value in arguments)
        raise arithmetic_error(builtin, *shown)
    return unscaled, scale
