"""The builtins that trace, fail, or only change a type."""

from typing import NoReturn

from privity.engine.failures import DamlFailure, UserError
from privity.engine.runtime.data import Datum
from privity.engine.runtime.maps import Map
from privity.engine.runtime.run import CHARACTERS_PER_STEP, Run
from privity.errors import Category


def identity(run: Run, value: Datum) -> Datum:
    return value


def trace(run: Run, message: str, value: Datum) -> Datum:
    run.charge(len(message) // CHARACTERS_PER_STEP)
    run.traces.append(message)
    return value


def error(run: Run, message: str) -> NoReturn:
    raise UserError(message)


def fail_with_status(
    run: Run, error_id: str, category: int, message: str, details: Map
) -> NoReturn:
    raise DamlFailure(error_id, Category(category), message, dict(details.entries()))
