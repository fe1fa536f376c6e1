"""Dates and timestamps, which count days and microseconds since 1970."""

from datetime import datetime, timedelta

from privity.engine import values
from privity.engine.runtime.dynamic import arithmetic_error
from privity.engine.runtime.run import Run

_EPOCH = datetime(1970, 1, 1)


def to_date(run: Run, days: int) -> int:
    if not values.is_scalar(values.DATE, days):
        raise arithmetic_error("UNIX_DAYS_TO_DATE", days)
    return days


def to_timestamp(run: Run, time_us: int) -> int:
    if not values.is_scalar(values.TIMESTAMP, time_us):
        raise arithmetic_error("UNIX_MICROSECONDS_TO_TIMESTAMP", time_us)
    return time_us


def show_date(run: Run, days: int) -> str:
    return (_EPOCH + timedelta(days=days)).date().isoformat()


def show_timestamp(run: Run, time_us: int) -> str:
    """With no, three or six places of the second: the fewest that are exact."""
    precision = "milliseconds" if time_us % 1_000_000 and not time_us % 1000 else "auto"
    return f"{(_EPOCH + timedelta(microseconds=time_us)).isoformat(timespec=precision)}Z"
