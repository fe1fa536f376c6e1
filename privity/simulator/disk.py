"""A real SQLite database in memory, which can fill up or lose its process."""

from privity.database import Row, SqliteDatabase


class Crash(BaseException):
    """Ends a simulated process. Nothing in a core may catch it."""


class Disk(SqliteDatabase):
    def __init__(self, image: bytes = b"") -> None:
        self.crashes_at_commit = False
        self.is_full = False
        super().__init__(None)
        if image:
            self.load(image)

    def execute(self, statement: str, parameters: Row = ()) -> None:
        if self.crashes_at_commit and statement == "COMMIT":
            raise Crash
        self.query(statement, parameters)

    def image(self) -> bytes:
        return self._connection.serialize()

    def load(self, image: bytes) -> None:
        self._connection.deserialize(image)

    def fill(self) -> None:
        """Whichever write next needs a new page fails."""
        self.is_full = True
        self.execute("PRAGMA max_page_count = 1")

    def recover(self) -> None:
        """What a restart finds: room, and nothing that was not committed."""
        self._connection.rollback()
        self.mend()

    def mend(self) -> None:
        if self.is_full:
            self.execute("PRAGMA max_page_count = 1000000")
        self.crashes_at_commit = self.is_full = False
