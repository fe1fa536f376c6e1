"""A sequencer's own database: each member's events, and where to resume the log.

All of it follows from the log, so it is saved now and then, and a crash costs only a replay.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Final, NamedTuple

from privity.database import Database, DatabaseError, migrate, schema_version
from privity.protocol.envelope import NodeId
from privity.sequencer.ordering import Ordering, Position

MIGRATIONS: Final = [
    [
        "CREATE TABLE network (id TEXT NOT NULL)",
        "CREATE TABLE checkpoints (next_offset BIGINT PRIMARY KEY, time_us BIGINT NOT NULL,"
        " history_hash BLOB NOT NULL, last_record_hash BLOB NOT NULL)",
        "CREATE TABLE topology_changes (time_us BIGINT PRIMARY KEY, payload BLOB NOT NULL)",
        "CREATE TABLE members (node TEXT PRIMARY KEY, last_event_us BIGINT NOT NULL,"
        " acknowledged_us BIGINT NOT NULL, pruned_up_to_us BIGINT NOT NULL DEFAULT 0)",
        "CREATE TABLE used_ids (node TEXT NOT NULL, expiry_us BIGINT NOT NULL, ids BLOB NOT NULL)",
        "CREATE INDEX used_ids_by_expiry ON used_ids (expiry_us)",
        "CREATE TABLE event_groups (node TEXT NOT NULL, last_time_us BIGINT NOT NULL,"
        " data BLOB NOT NULL)",
        "CREATE INDEX event_groups_by_node ON event_groups (node, last_time_us)",
    ]
]
# Large pages suit large rows, and the file shrinks as it is pruned.
STORE_PRAGMAS: Final = ("page_size = 32768", "auto_vacuum = FULL", "wal_autocheckpoint = 256")
_PAGE_ROWS: Final = 256
_PRUNE_CHECKPOINTS: Final = 4


class Group(NamedTuple):
    """Consecutive events of one member, as an encoded `EventGroup`."""

    node: NodeId
    last_time_us: int
    data: bytes


@dataclass
class Unsaved:
    records: int = 0
    size: int = 0
    groups: list[Group] = field(default_factory=list)
    topology_changes: list[tuple[int, bytes]] = field(default_factory=list)


class SequencerStore:
    def __init__(self, database: Database, network_id: str, *, read_only: bool = False) -> None:
        self._database = database
        if read_only:
            schema_version(database, "sequencer", len(MIGRATIONS))
        else:
            migrate(database, "sequencer", MIGRATIONS)
            if not database.query("SELECT id FROM network"):
                database.execute("INSERT INTO network VALUES (?)", (network_id,))
        if database.query("SELECT id FROM network") != [(network_id,)]:
            raise DatabaseError("the sequencer's database belongs to another network")

    def checkpoint(self, up_to_us: int = 2**62) -> Position:
        rows = self._database.query(
            "SELECT * FROM checkpoints WHERE time_us <= ? ORDER BY next_offset DESC LIMIT 1",
            (up_to_us,),
        )
        return Position(*rows[0]) if rows else Position()

    def first_checkpoint(self) -> Position:
        """Where the log was last pruned, if it was."""
        rows = self._database.query("SELECT * FROM checkpoints ORDER BY next_offset LIMIT 1")
        return Position(*rows[0]) if rows else Position()

    def topology_changes(self) -> Iterator[tuple[int, bytes]]:
        after_us = 0
        while rows := self._database.query(
            "SELECT * FROM topology_changes WHERE time_us > ? ORDER BY time_us LIMIT ?",
            (after_us, _PAGE_ROWS),
        ):
            yield from rows
            after_us = rows[-1][0]

    def members(self) -> list[tuple[NodeId, int, int]]:
        """Each node with the times of its last event and of its last acknowledgement."""
        return self._database.query("SELECT node, last_event_us, acknowledged_us FROM members")

    def used_ids(self) -> list[tuple[NodeId, bytes]]:
        return self._database.query("SELECT node, ids FROM used_ids")

    def pruned_up_to_us(self, node: NodeId) -> int:
        rows = self._database.query("SELECT pruned_up_to_us FROM members WHERE node = ?", (node,))
        return int(rows[0][0]) if rows else 0

    def next_group(self, node: NodeId, after_us: int) -> Group | None:
        rows = self._database.query(
            "SELECT * FROM event_groups WHERE node = ? AND last_time_us > ?"
            " ORDER BY last_time_us LIMIT 1",
            (node, after_us),
        )
        return Group(*rows[0]) if rows else None

    def save(
        self, unsaved: Unsaved, ordering: Ordering, last_event_us: Mapping[NodeId, int]
    ) -> None:
        database = self._database
        with database.transaction():
            database.execute("INSERT INTO checkpoints VALUES (?, ?, ?, ?)", ordering.position)
            database.execute_many("INSERT INTO event_groups VALUES (?, ?, ?)", unsaved.groups)
            database.execute_many(
                "INSERT INTO topology_changes VALUES (?, ?)", unsaved.topology_changes
            )
            database.execute_many(
                "INSERT INTO members (node, last_event_us, acknowledged_us) VALUES (?, ?, ?)"
                " ON CONFLICT (node) DO UPDATE SET last_event_us = excluded.last_event_us,"
                " acknowledged_us = excluded.acknowledged_us",
                [
                    (node, time_us, ordering.acknowledged_us.get(node, 0))
                    for node, time_us in last_event_us.items()
                ],
            )
            time_us = ordering.position.time_us
            database.execute("DELETE FROM used_ids WHERE expiry_us < ?", (time_us,))
            for node, used in ordering.used_ids.items():
                if fresh := used.take_unsaved():
                    database.execute("INSERT INTO used_ids VALUES (?, ?, ?)", (node, *fresh))

    def prune_towards(self, target: Position) -> bool:
        """Forget the events of the oldest few checkpoints. True if more remain before `target`."""
        database = self._database
        *_, (next_offset, time_us) = database.query(
            "SELECT next_offset, time_us FROM checkpoints WHERE next_offset <= ?"
            " ORDER BY next_offset LIMIT ?",
            (target.next_offset, _PRUNE_CHECKPOINTS),
        )
        with database.transaction():
            database.execute(
                "UPDATE members SET pruned_up_to_us = COALESCE((SELECT MAX(last_time_us)"
                " FROM event_groups WHERE node = members.node AND last_time_us <= ?),"
                " pruned_up_to_us)",
                (time_us,),
            )
            database.execute(
                "DELETE FROM event_groups"
                " WHERE node IN (SELECT node FROM members) AND last_time_us <= ?",
                (time_us,),
            )
            database.execute("DELETE FROM checkpoints WHERE next_offset < ?", (next_offset,))
        if next_offset == target.next_offset:
            database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        return bool(next_offset < target.next_offset)
