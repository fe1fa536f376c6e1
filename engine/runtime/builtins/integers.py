"""Int64 arithmetic. Overflow throws ArithmeticError, and division rounds toward zero."""

from privity.engine.runtime.dynamic import arithmetic_error
from privity.engine.runtime.run import Run
from privity.engine.values import MAX_INT64, MIN_INT64


def add(run: Run, left: int, right: int) -> int:
    return _checked(left + right, "ADD_INT64", left, right)


def subtract(run: Run, left: int, right: int) -> int:
    return _checked(left - right, "SUB_INT64", left, right)


def multiply(run: Run, left: int, right: int) -> int:
    return _checked(left * right, "MUL_INT64", left, right)


def divide(run: Run, left: int, right: int) -> int:
    return _checked(truncated(left, right) if right else None, "DIV_INT64", left, right)


def remainder(run: Run, left: int, right: int) -> int:
    result = left - right * truncated(left, right) if right else None
    return _checked(result, "MOD_INT64", left, right)


def power(run: Run, base: int, exponent: int) -> int:
    may_fit = exponent >= 0 and (exponent < 64 or abs(base) <= 1)
    return _checked(base**exponent if may_fit else None, "EXP_INT64", base, exponent)


def truncated(dividend: int, divisor: int) -> int:
    quotient = abs(dividend) // abs(divisor)
    return quotient if (dividend < 0) == (divisor < 0) else -quotient


def _checked(result: int | None, builtin: str, left: int, right: int) -> int:
    if result is None or not MIN_INT64 <= result <= MAX_INT64:
        raise arithmetic_error(builtin, left, right)
    return result
