"""The points on which test ledgers differ."""

import re
from collections.abc import Iterable
from typing import Final, NamedTuple

from privity.engine.commands import Compat


class Rules(NamedTuple):
    """`rollback` is the setting whose rule for `try` applies.

    `as_participant` withholds what only a test ledger allows or tells: a clock that runs
    backwards, and the reason why a contract is missing. `notes_undone_writes` is set where
    `daml test` would refuse a rollback that these rules allow.
    """

    rollback: Compat
    uses_witnessed_contracts: bool
    queries_all_versions: bool
    as_participant: bool
    notes_undone_writes: bool = False


_BY_COMPAT: Final = {
    "paper": Rules("paper", True, True, False),
    "canton": Rules("canton", False, True, True),
}
# From this SDK on, a `try` in `daml test` cannot undo a create or an archive.
_FIRST_SDK_WITHOUT_ROLLBACK: Final = (3, 5)
_LAST_PROTOCOL_WITH_ROLLBACK: Final = "34"


def rules_for(
    compat: Compat | None,
    sdk_version: str | None,
    dependency_sdk_versions: Iterable[str] = (),
    protocol_version: str = "",
) -> Rules:
    """Without a `compat` setting, those of `daml test` in that SDK, or else in the latest.

    There is one exception. A dependency from an older SDK was written for a `try` that undoes
    writes, and cannot be changed. It gets one, unless the project names a protocol version.
    """
    has_rollback = protocol_version.lower().removeprefix("v") == _LAST_PROTOCOL_WITH_ROLLBACK
    if compat is not None:
        return _BY_COMPAT[compat]._replace(rollback="paper" if has_rollback else compat)
    if not protocol_version:
        has_rollback = _has_rollback(sdk_version or "")
        if not has_rollback and any(map(_has_rollback, dependency_sdk_versions)):
            return Rules("paper", False, False, False, notes_undone_writes=True)
    return Rules("paper" if has_rollback else "canton", False, False, False)


def _has_rollback(sdk_version: str) -> bool:
    numbers = re.match(r"([1-9]\d{0,3})\.(\d{1,4})", sdk_version)
    return numbers is not None and (int(numbers[1]), int(numbers[2])) < _FIRST_SDK_WITHOUT_ROLLBACK
