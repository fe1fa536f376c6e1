"""Equality and order, for values of any type."""

from privity.engine.runtime.data import Datum
from privity.engine.runtime.ordering import compare
from privity.engine.runtime.run import Run


def equal(run: Run, left: Datum, right: Datum) -> bool:
    return compare(run, left, right) == 0


def less(run: Run, left: Datum, right: Datum) -> bool:
    return compare(run, left, right) < 0


def less_or_equal(run: Run, left: Datum, right: Datum) -> bool:
    return compare(run, left, right) <= 0


def greater(run: Run, left: Datum, right: Datum) -> bool:
    return compare(run, left, right) > 0


def greater_or_equal(run: Run, left: Datum, right: Datum) -> bool:
    return compare(run, left, right) >= 0
