"""Hands out offsets. Each published update and each failed submission takes the next one."""

from privity.database import Database
from privity.participant.history import History


class Offsets:
    def __init__(self, database: Database) -> None:
        self._database = database
        self.end = self._saved = History(database).ledger_end()

    def take(self) -> int:
        self.end += 1
        return self.end

    def save(self) -> None:
        if self.end != self._saved:
            self._database.execute("UPDATE ledger_end SET ledger_offset = ?", (self.end,))
            self._saved = self.end
