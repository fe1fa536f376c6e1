"""The participant's schema. A BLOB that holds a struct holds it as MessagePack."""

from typing import Final

PART: Final = "participant"

MIGRATIONS: Final = [
    [
        "CREATE TABLE ledger_end (ledger_offset INTEGER NOT NULL)",
        "INSERT INTO ledger_end VALUES (0)",
        """CREATE TABLE packages (
            package_id TEXT PRIMARY KEY,
            name TEXT NOT NULL,
            version TEXT NOT NULL,
            known_since_us INTEGER NOT NULL,
            dependencies BLOB NOT NULL,
            archive BLOB NOT NULL
        )""",
        # Requests that are pending or committed. A rejected one is deleted.
        "CREATE TABLE requests (record_time_us INTEGER PRIMARY KEY, share BLOB NOT NULL)",
        # Approved requests. One gets its offset once every earlier request is decided.
        """CREATE TABLE updates (
            record_time_us INTEGER PRIMARY KEY,
            ledger_offset INTEGER UNIQUE,
            update_id TEXT NOT NULL,
            verdict BLOB NOT NULL,
            origin BLOB
        )""",
        "CREATE INDEX updates_by_id ON updates (update_id)",
        """CREATE TABLE contracts (
            contract_id TEXT PRIMARY KEY,
            created_offset INTEGER,
            node_id INTEGER,
            archived_offset INTEGER,
            key_digest BLOB,
            workflow_id TEXT NOT NULL,
            witnesses BLOB NOT NULL,
            contract BLOB NOT NULL
        )""",
        "CREATE INDEX contracts_by_key ON contracts (key_digest, created_offset, node_id)"
        " WHERE key_digest IS NOT NULL AND archived_offset IS NULL",
        # One row for each stakeholder of a contract that is hosted here.
        """CREATE TABLE holdings (
            party TEXT NOT NULL,
            created_offset INTEGER NOT NULL,
            node_id INTEGER NOT NULL,
            archived_offset INTEGER,
            contract_id TEXT NOT NULL,
            PRIMARY KEY (party, created_offset, node_id)
        ) WITHOUT ROWID""",
        "CREATE INDEX holdings_by_creation ON holdings (created_offset, node_id)",
        "CREATE TABLE in_flight (message_id BLOB PRIMARY KEY, submission BLOB NOT NULL)",
        # `change_id` is set only if the command committed: it is what deduplication looks up.
        """CREATE TABLE completions (
            ledger_offset INTEGER PRIMARY KEY,
            user_id TEXT NOT NULL,
            change_id BLOB,
            completion BLOB NOT NULL
        )""",
        "CREATE INDEX completions_by_change ON completions (change_id, ledger_offset)"
        " WHERE change_id IS NOT NULL",
    ]
]
