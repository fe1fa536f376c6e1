"""What every member keeps of its stream: its position, the topology, and its alarms."""

import logging
from collections.abc import Callable, Sequence
from typing import Final, NamedTuple

from privity.database import Database, DatabaseError, migrate, schema_version
from privity.protocol.crypto import digest
from privity.protocol.envelope import Event, is_topology_change
from privity.protocol.genesis import Genesis
from privity.protocol.topology import Topology
from privity.protocol.wire import Malformed
from privity.sequencer.delivery import unsigned_delivery

MAX_ALARM_CAUSES: Final = 8

MIGRATIONS: Final = [
    [
        "CREATE TABLE member (network_id TEXT NOT NULL, node TEXT NOT NULL,"
        " position_us INTEGER NOT NULL)",
        "CREATE TABLE topology_changes (record_time_us INTEGER PRIMARY KEY, payload BLOB NOT NULL)",
        "CREATE TABLE alarms (record_time_us INTEGER PRIMARY KEY, causes TEXT NOT NULL,"
        " delivery_hash BLOB NOT NULL)",
        # Kept apart, since one large delivery can hold many faulty events.
        "CREATE TABLE alarm_deliveries (hash BLOB PRIMARY KEY, delivery BLOB NOT NULL)",
    ]
]

log = logging.getLogger(__name__)


class Alarm(NamedTuple):
    """`evidence` is the sequencer's signed delivery with the event that showed the fault.

    For a commitment that does not match, it is that commitment, signed by its sender.
    """

    record_time_us: int
    causes: list[str]
    evidence: bytes


class Journal:
    """The caller holds a database transaction open around every method that writes."""

    def __init__(self, database: Database, genesis: Genesis, node: str) -> None:
        self._database = database
        # Finds the delivery of an event by its time. A core with no shell has no signatures.
        self.signed_delivery: Callable[[int], bytes | None] = lambda time_us: None
        # Run after each topology change. One that raises stops the node before it.
        self.checks: list[Callable[[], None]] = []
        migrate(database, "journal", MIGRATIONS)
        if not database.query("SELECT node FROM member"):
            database.execute("INSERT INTO member VALUES (?, ?, 0)", (genesis.network_id, node))
        check_owner(database, genesis, node)
        self.position_us: int = database.query("SELECT position_us FROM member")[0][0]
        self.stored_us: int = self.position_us
        self.topology = Topology(genesis)
        for time_us, payload in database.query("SELECT * FROM topology_changes ORDER BY 1"):
            self.topology.replay(payload, time_us)
        self.topology.advance(self.position_us)

    def enter(self, event: Event) -> bool:
        """Move to the event's time. True if it was a topology change, which is then applied."""
        self.position_us = event.time_us
        self.topology.advance(event.time_us)
        if not is_topology_change(event):
            return False
        payload = event.envelopes[0].payload
        try:
            self.topology.apply(payload, event.time_us)
        except Malformed as fault:
            self.alarm(event, [f"a topology change is invalid: {fault}"])
        else:
            row = (event.time_us, payload)
            self._database.execute("INSERT INTO topology_changes VALUES (?, ?)", row)
            for check in self.checks:
                check()
        return True

    def alarm(self, event: Event, causes: Sequence[str]) -> None:
        """Record a peer's faults, once for each event."""
        delivery = self.signed_delivery(event.time_us) or unsigned_delivery(event)
        self.record_alarm(event.time_us, causes, delivery)

    def record_alarm(self, time_us: int, causes: Sequence[str], evidence: bytes) -> None:
        """A second alarm of one time adds its causes to the first."""
        text = "\n".join(list(dict.fromkeys(causes))[:MAX_ALARM_CAUSES])
        log.warning("alarm at record time %d: %s", time_us, text.replace("\n", "; "))
        key = digest(b"alarm", evidence)
        self._database.execute(
            "INSERT INTO alarms VALUES (?, ?, ?) ON CONFLICT (record_time_us)"
            " DO UPDATE SET causes = alarms.causes || ? || excluded.causes",
            (time_us, text, key, "\n"),
        )
        self._database.execute(
            "INSERT INTO alarm_deliveries VALUES (?, ?) ON CONFLICT DO NOTHING", (key, evidence)
        )

    def save_position(self) -> None:
        self._database.execute("UPDATE member SET position_us = ?", (self.position_us,))
        self.stored_us = self.position_us


def check_owner(database: Database, genesis: Genesis, node: str) -> None:
    schema_version(database, "journal", len(MIGRATIONS))
    for network_id, owner in database.query("SELECT network_id, node FROM member"):
        if (network_id, owner) != (genesis.network_id, node):
            raise DatabaseError(
                f"the database belongs to node {owner} of network {network_id},"
                f" not to node {node} of network {genesis.network_id}"
            )


def read_alarms(database: Database) -> list[Alarm]:
    rows = database.query(
        "SELECT record_time_us, causes, delivery FROM alarms"
        " JOIN alarm_deliveries ON hash = delivery_hash ORDER BY 1"
    )
    return [Alarm(time_us, causes.split("\n"), evidence) for time_us, causes, evidence in rows]
