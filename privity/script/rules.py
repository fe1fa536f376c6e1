"""The points on which test ledgers differ."""

import re
from typing import Final, NamedTuple

from privity.engine.commands import Compat


class Rules(NamedTuple):
    """`rollback` is the setting whose rule for `try` applies.

    `as_participant` withholds what only a test ledger allows or tells: a clock that runs
    backwards, and the reason why a contract is missing.
    """

    rollback: Compat
    uses_witnessed_contracts: bool
    queries_all_versions: bool
    as_participant: bool


_BY_COMPAT: Final = {
    "paper": Rules("paper", True, True, False),
    "canton": Rules("canton", False, True, True),
}
# From this SDK on, a `try` in `daml test` cannot undo a create or an archive.
_FIRST_SDK_WITHOUT_ROLLBACK: Final = (3, 5)


def rules_for(compat: Compat | None, sdk_version: str | None) -> Rules:
    """Without a `compat` setting, those of `daml test` in that SDK, or else in the latest."""
    if compat is not None:
        return _BY_COMPAT[compat]
    numbers = re.match(r"([1-9]\d{0,3})\.(\d{1,4})", sdk_version or "")
    is_older = numbers and (int(numbers[1]), int(numbers[2])) < _FIRST_SDK_WITHOUT_ROLLBACK
    return Rules("paper" if is_older else "canton", False, False, False)
