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
            contract BLOB NOT NULL,
            created_at_us INTEGER,
            package_id TEXT,
            template TEXT,
            signatories TEXT,
            observers TEXT,
            payload TEXT,
            created_record_time_us INTEGER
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
        "CREATE INDEX holdings_by_archival ON holdings (archived_offset)"
        " WHERE archived_offset IS NOT NULL",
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
        # How far the history is deleted, and how far the last commitment has counted.
        """CREATE TABLE horizons (
            pruned_offset INTEGER NOT NULL,
            pruned_time_us INTEGER NOT NULL,
            counted_offset INTEGER NOT NULL
        )""",
        "INSERT INTO horizons VALUES (0, 0, 0)",
        # A state is the hash of the active contracts that this node shares with another.
        """CREATE TABLE counterparties (
            node TEXT PRIMARY KEY,
            latest_state BLOB NOT NULL,
            agreed_state BLOB NOT NULL,
            agreed_offset INTEGER NOT NULL,
            agreed_us INTEGER NOT NULL,
            disputed_us INTEGER NOT NULL
        )""",
        # Periods of which only one side is known: this node's state, or the other's commitment.
        """CREATE TABLE commitments (
            node TEXT NOT NULL,
            period_end_us INTEGER NOT NULL,
            ledger_offset INTEGER,
            state BLOB,
            received BLOB,
            received_us INTEGER,
            PRIMARY KEY (node, period_end_us)
        )""",
        # The views are for users, and stay compatible. The tables may change. Each view is a
        # join, or PostgreSQL would let it be written to.
        """CREATE VIEW contract_history AS
            SELECT contract_id, template, package_id,
                CAST(payload AS JSON TEXT) AS payload,
                CAST(signatories AS JSON TEXT) AS signatories,
                CAST(observers AS JSON TEXT) AS observers,
                workflow_id, created_at_us, created_offset, archived_offset
            FROM contracts, horizons
            WHERE (archived_offset IS NULL OR archived_offset > pruned_offset)
                AND EXISTS (SELECT 1 FROM holdings
                    WHERE holdings.created_offset = contracts.created_offset
                    AND holdings.node_id = contracts.node_id)""",
        """CREATE VIEW active_contracts AS
            SELECT contract_id, template, package_id, payload, signatories, observers,
                workflow_id, created_at_us, created_offset
            FROM contract_history WHERE archived_offset IS NULL""",
        """CREATE VIEW party_contracts AS
            SELECT party, holdings.contract_id AS contract_id, template,
                CAST(payload AS JSON TEXT) AS payload,
                holdings.created_offset AS created_offset,
                holdings.archived_offset AS archived_offset
            FROM holdings JOIN contracts ON contracts.contract_id = holdings.contract_id""",
        """CREATE VIEW transactions AS
            SELECT ledger_offset, update_id, record_time_us
            FROM updates, horizons WHERE ledger_offset > pruned_offset""",
    ]
]
