"""Reads what the comments of a Daml file say should happen to it.

-- @ERROR range=9:1-9:5; text   the compiler refuses these lines, or the script there fails
-- @ERROR text                  the same, at no fixed place
-- @IGNORE                      the file is left out
-- @SINCE-LF, @UNTIL-LF, @SUPPORTS-LF-FEATURE, @DOES-NOT-SUPPORT-LF-FEATURE
                                the versions of Daml-LF that the file is for
-- @BUILD-OPTION word           a build option
-- @IDE-PV V34                  `try` may roll back writes
"""

import re
from pathlib import Path
from typing import NamedTuple

from privity.compiler.project.options import TARGETS
from privity.compiler.project.passes import feature_macros

_ANNOTATION = re.compile(r"^[ \t]*-- @ ?([A-Z-]+)[ \t]*(.*)", re.M)
_RANGE = re.compile(r"range=(\d+):(\d+)-(\d+)")
_SCRIPT = re.compile(
    r"^[a-z_][\w']* *(?::.*Script.*\n.*|=(?:.|\n+[ -])*?\b(?:script|allocateParty|submit\w*)\b)",
    re.M,
)


class ExpectedError(NamedTuple):
    lines: range | None
    starts_line: bool
    written_at: int


class Annotations:
    def __init__(self, path: Path) -> None:
        self._text = path.read_text("utf-8", "replace")
        self._found = list(_ANNOTATION.finditer(self._text))
        self.errors = [self._error(each) for each in self._found if each[1] == "ERROR"]

    def _line(self, found: re.Match[str]) -> int:
        return self._text.count("\n", 0, found.start()) + 1

    def _error(self, found: re.Match[str]) -> ExpectedError:
        place = _RANGE.match(found[2])
        lines = range(int(place[1]), int(place[3]) + 1) if place else None
        return ExpectedError(lines, place is not None and place[2] == "1", self._line(found))

    def values(self, word: str) -> list[str]:
        return [each[2].strip() for each in self._found if each[1] == word]

    def target(self) -> str | None:
        """The latest version of Daml-LF that the file is for, or None if it is left out."""
        return None if self.values("IGNORE") else max(filter(self._suits, TARGETS), default=None)

    def _suits(self, target: str) -> bool:
        features = feature_macros(target)
        return (
            all(target >= since for since in self.values("SINCE-LF"))
            and all(target < until for until in self.values("UNTIL-LF"))
            and all(each in features for each in self.values("SUPPORTS-LF-FEATURE"))
            and not any(each in features for each in self.values("DOES-NOT-SUPPORT-LF-FEATURE"))
        )

    def apparent_scripts(self) -> set[int]:
        """The first lines of what look like scripts, for a file that could not be compiled."""
        return {self._line(each) for each in _SCRIPT.finditer(self._text)}
