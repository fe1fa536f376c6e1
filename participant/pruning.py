"""Deletes a participant's old history. It needs only the database, and the node may be running."""

from collections.abc import Collection, Iterator
from typing import Final, NamedTuple

from privity.database import Database
from privity.participant.commitments.comparison import counterparties
from privity.participant.store.submissions import decode_completion
from privity.protocol.envelope import NodeId
from privity.protocol.topology import Topology

_PAGE: Final = 500
# However soon it is pruned, a committed command is known as a duplicate for this long.
RETRY_WINDOW_US: Final = 24 * 3600 * 1_000_000


class Limit(NamedTuple):
    """The last offset that may go, and the counterparty that keeps it from being later."""

    offset: int
    laggard: NodeId | None


def pruning_limit(database: Database, topology: Topology, waived: Collection[NodeId] = ()) -> Limit:
    """The history stays for as long as a counterparty has not agreed on its outcome.

    A pending request needs none of it: its share holds the contracts that it uses.
    """
    with database.snapshot():
        limit = Limit(database.query("SELECT counted_offset FROM horizons")[0][0], None)
        for each in counterparties(database):
            is_settled = each.latest_state == each.agreed_state and not each.is_disputed
            is_awaited = each.node not in waived and topology.is_participant(each.node)
            if is_awaited and not is_settled and each.agreed_offset < limit.offset:
                limit = Limit(each.agreed_offset, each.node)
    return limit


def offset_at(database: Database, time_us: int) -> int:
    """Of the last update up to a record time, or 0."""
    rows = database.query(
        "SELECT ledger_offset FROM updates WHERE record_time_us <= ? AND ledger_offset IS NOT NULL"
        " ORDER BY record_time_us DESC LIMIT 1",
        (time_us,),
    )
    return int(rows[0][0]) if rows else 0


def prune(database: Database, topology: Topology, through: int) -> Iterator[None]:
    """Up to an offset within `pruning_limit`. It pauses between its short transactions.

    Readers are turned away first, so an interrupted run only leaves rows for the next to delete.
    """
    database.execute(
        "UPDATE horizons SET pruned_offset = ?, pruned_time_us = COALESCE((SELECT record_time_us"
        " FROM updates WHERE ledger_offset <= ? ORDER BY ledger_offset DESC LIMIT 1),"
        " pruned_time_us) WHERE pruned_offset < ?",
        (through, through, through),
    )
    [(through,)] = database.query("SELECT pruned_offset FROM horizons")
    yield from _delete_updates(database, through)
    yield from _delete_completions(database, through)
    yield from _delete_holdings(database, through)
    yield from _delete_contracts(database, topology, through)
    while database.compact():
        yield


def _page_end(database: Database, table: str, column: str, through: int) -> int | None:
    statement = f"SELECT {column} FROM {table} WHERE {column} <= ? ORDER BY 1 LIMIT ?"
    rows = database.query(statement, (through, _PAGE))
    return rows[-1][0] if rows else None


def _delete_updates(database: Database, through: int) -> Iterator[None]:
    while (end := _page_end(database, "updates", "ledger_offset", through)) is not None:
        # Together, since a request without its update would count as pending.
        with database.transaction():
            database.execute(
                "DELETE FROM requests WHERE record_time_us IN"
                " (SELECT record_time_us FROM updates WHERE ledger_offset <= ?)",
                (end,),
            )
            database.execute("DELETE FROM updates WHERE ledger_offset <= ?", (end,))
        yield


def _delete_completions(database: Database, through: int) -> Iterator[None]:
    """That of a recent commit stays for a later run, or a client's retry would commit again."""
    [(position_us,)] = database.query("SELECT position_us FROM member")
    after = 0
    while rows := database.query(
        "SELECT completion FROM completions WHERE ledger_offset > ? AND ledger_offset <= ?"
        " ORDER BY ledger_offset LIMIT ?",
        (after, through, _PAGE),
    ):
        page = [decode_completion(blob) for (blob,) in rows]
        after = page[-1].offset
        if spent := [
            each.offset
            for each in page
            if each.failure or each.record_time_us < position_us - RETRY_WINDOW_US
        ]:
            marks = ", ".join("?" * len(spent))
            database.execute(f"DELETE FROM completions WHERE ledger_offset IN ({marks})", spent)
            yield


def _delete_holdings(database: Database, through: int) -> Iterator[None]:
    while (end := _page_end(database, "holdings", "archived_offset", through)) is not None:
        database.execute("DELETE FROM holdings WHERE archived_offset <= ?", (end,))
        yield


def _delete_contracts(database: Database, topology: Topology, through: int) -> Iterator[None]:
    """One whose ledger time is still within tolerance stays, or it could be created again."""
    [(position_us,)] = database.query("SELECT position_us FROM member")
    expired_us = position_us - topology.parameters.ledger_time_tolerance_us
    after = ""
    while ids := database.query(
        "SELECT contract_id FROM contracts WHERE contract_id > ? ORDER BY 1 LIMIT ?", (after, _PAGE)
    ):
        database.execute(
            "DELETE FROM contracts WHERE contract_id > ? AND contract_id <= ?"
            " AND archived_offset <= ? AND (created_at_us IS NULL OR created_at_us < ?)",
            (after, ids[-1][0], through, expired_us),
        )
        after = ids[-1][0]
        yield
