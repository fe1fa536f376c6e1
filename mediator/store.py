"""The mediator's requests: each is kept until it can be neither decided nor replayed."""

from collections.abc import Iterator, Mapping, Set
from typing import Final

from msgspec import Struct, msgpack

from privity.database import Database, migrate
from privity.mediator.admission import Admitted
from privity.protocol.confirmations import Decision, Vote
from privity.protocol.envelope import NodeId

MIGRATIONS: Final = [
    [
        # `state` is null once the verdict is sequenced. `root_hash` is null unless admitted.
        "CREATE TABLE mediated_requests (record_time_us INTEGER PRIMARY KEY, root_hash BLOB,"
        " state BLOB)"
    ]
]


class RequestState(Struct, array_like=True):
    record_time_us: int
    root_hash: bytes
    nodes: tuple[NodeId, ...]
    admitted: Admitted | None
    votes: dict[NodeId, Vote]
    decision: Decision | None


class MediatorStore:
    def __init__(self, database: Database) -> None:
        self._database = database
        migrate(database, "mediator", MIGRATIONS)

    def load(self) -> Iterator[tuple[int, bytes | None, RequestState | None]]:
        """Record time, admitted root hash and unfinished state of each request, oldest first."""
        for time_us, root_hash, state in self._database.query(
            "SELECT * FROM mediated_requests ORDER BY 1"
        ):
            yield time_us, root_hash, state and msgpack.decode(state, type=RequestState)

    def save(self, changed: Mapping[int, RequestState], finished: Set[int]) -> None:
        """Both are by record time. A request is finished once its verdict is sequenced."""
        self._database.execute_many(
            "INSERT INTO mediated_requests VALUES (?, ?, ?)"
            " ON CONFLICT (record_time_us) DO UPDATE SET state = excluded.state",
            [
                (
                    time_us,
                    state.root_hash if state.admitted else None,
                    None if time_us in finished else msgpack.encode(state),
                )
                for time_us, state in changed.items()
            ],
        )
        self._database.execute_many(
            "UPDATE mediated_requests SET state = NULL WHERE record_time_us = ?",
            [(time_us,) for time_us in sorted(finished) if time_us not in changed],
        )

    def forget_before(self, time_us: int) -> None:
        self._database.execute("DELETE FROM mediated_requests WHERE record_time_us < ?", (time_us,))
