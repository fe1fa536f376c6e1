"""This participant's own submissions: those in flight, and how the others completed."""

from msgspec import Struct, msgpack

from privity.database import Database
from privity.participant.records import Completion, Origin
from privity.protocol.crypto import digest


class InFlight(Struct, array_like=True):
    """`record_time_us` is set once the sequencer's receipt has come."""

    message_id: bytes
    origin: Origin
    root_hash: bytes
    max_record_time_us: int
    session_ids: tuple[bytes, ...]
    record_time_us: int | None = None


decode_completion = msgpack.Decoder(Completion).decode


def change_id(origin: Origin) -> bytes:
    """Two submissions ask for the same change if this is equal."""
    fields = (origin.user_id, origin.command_id, sorted(set(origin.act_as)))
    return digest(b"change id", msgpack.encode(fields))


class SubmissionStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def in_flight(self) -> list[InFlight]:
        rows = self._database.query("SELECT submission FROM in_flight")
        return [msgpack.decode(row[0], type=InFlight) for row in rows]

    def save(self, submission: InFlight) -> None:
        self._database.execute(
            "INSERT INTO in_flight VALUES (?, ?)"
            " ON CONFLICT (message_id) DO UPDATE SET submission = excluded.submission",
            (submission.message_id, msgpack.encode(submission)),
        )

    def complete(self, message_id: bytes, completion: Completion) -> None:
        self._database.execute("DELETE FROM in_flight WHERE message_id = ?", (message_id,))
        self.record(completion)

    def record(self, completion: Completion) -> None:
        self._database.execute(
            "INSERT INTO completions VALUES (?, ?, ?, ?)",
            (
                completion.offset,
                completion.origin.user_id,
                None if completion.failure else change_id(completion.origin),
                msgpack.encode(completion),
            ),
        )

    def pruned_within_period(self, origin: Origin, now_us: int) -> int:
        """The pruned offset, if the deduplication period that was asked for reaches it. Else 0."""
        offset, duration_us = origin.deduplication_offset, origin.deduplication_duration_us
        if offset is None and duration_us is None:
            return 0
        statement = "SELECT pruned_offset, pruned_time_us FROM horizons"
        [(pruned_offset, pruned_time_us)] = self._database.query(statement)
        if offset is not None:
            return int(pruned_offset) if offset < pruned_offset else 0
        return int(pruned_offset) if now_us - (duration_us or 0) < pruned_time_us else 0

    def last_commit(self, change: bytes) -> Completion | None:
        rows = self._database.query(
            "SELECT completion FROM completions WHERE change_id = ?"
            " ORDER BY ledger_offset DESC LIMIT 1",
            (change,),
        )
        return decode_completion(rows[0][0]) if rows else None
