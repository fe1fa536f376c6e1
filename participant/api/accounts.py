"""Users, their rights, and the annotations on parties. They are this participant's alone."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Final, NamedTuple

from msgspec import Struct, field, msgpack, structs

from privity.database import Database, migrate
from privity.engine.identifiers import Party
from privity.participant.api.errors import Refusal

ADMIN_USER: Final = "participant_admin"
MAX_RIGHTS: Final = 1000


class Grant(NamedTuple):
    """`kind` is the name of the right in the API, such as CanActAs."""

    kind: str
    party: Party = ""


ADMIN: Final = Grant("ParticipantAdmin")


class Annotated(Struct, frozen=True, array_like=True):
    """Stored as an array: a new field goes last, with a default."""

    version: int = 0
    annotations: dict[str, str] = field(default_factory=dict)


class Account(Struct, frozen=True, array_like=True):
    """Stored as an array: a new field goes last, with a default."""

    id: str
    primary_party: Party = ""
    is_deactivated: bool = False
    primary_party_authentication: bool = False
    metadata: Annotated = field(default_factory=Annotated)
    grants: frozenset[Grant] = frozenset()


MIGRATIONS: Final = [
    [
        "CREATE TABLE users (user_id TEXT PRIMARY KEY, account BYTEA)",
        "CREATE TABLE party_annotations (party TEXT PRIMARY KEY, metadata BYTEA NOT NULL)",
    ]
]


class Accounts:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._watchers: dict[Callable[[], None], str] = {}
        # Each call asks for its caller's account.
        self._recent: Account | None = None
        migrate(database, "accounts", MIGRATIONS)
        # A deleted user leaves an empty row here, so that a restart does not bring this one back.
        database.execute(
            "INSERT INTO users VALUES (?, ?) ON CONFLICT (user_id) DO NOTHING",
            (ADMIN_USER, msgpack.encode(Account(ADMIN_USER, grants=frozenset({ADMIN})))),
        )

    def find(self, user_id: str) -> Account | None:
        if self._recent is None or self._recent.id != user_id:
            found = self._select("user_id = ?", user_id, 1)
            self._recent = found[0] if found else None
        return self._recent

    def get(self, user_id: str) -> Account:
        account = self.find(user_id)
        if account is None:
            raise Refusal("USER_NOT_FOUND", f"there is no user {user_id}", ("USER", user_id))
        return account

    def page(self, after: str, limit: int) -> list[Account]:
        return self._select("user_id > ?", after, limit)

    def create(self, account: Account) -> None:
        if self.find(account.id):
            cause = f"user {account.id} exists already"
            raise Refusal("USER_ALREADY_EXISTS", cause, ("USER", account.id))
        self.put(account)

    def put(self, account: Account) -> None:
        if len(account.grants) > MAX_RIGHTS:
            cause = f"user {account.id} would have more than {MAX_RIGHTS} rights"
            raise Refusal("TOO_MANY_USER_RIGHTS", cause, ("USER", account.id))
        before = self.find(account.id)
        self._write(account.id, msgpack.encode(account))
        if before and (account.is_deactivated or before.grants - account.grants):
            self._tell_watchers(account.id)

    def grant(self, user_id: str, grants: Iterable[Grant]) -> frozenset[Grant]:
        """Returns those that the user did not have."""
        account = self.get(user_id)
        added = frozenset(grants) - account.grants
        self.put(structs.replace(account, grants=account.grants | added))
        return added

    def revoke(self, user_id: str, grants: Iterable[Grant]) -> frozenset[Grant]:
        """Returns those that the user had."""
        account = self.get(user_id)
        self.put(structs.replace(account, grants=account.grants.difference(grants)))
        return account.grants.intersection(grants)

    def delete(self, user_id: str) -> None:
        self.get(user_id)
        self._write(user_id, None)
        self._tell_watchers(user_id)

    @contextmanager
    def watch(self, user_id: str, on_loss: Callable[[], None]) -> Iterator[None]:
        """Calls `on_loss` whenever the user loses a right, is deactivated or is deleted."""
        self._watchers[on_loss] = user_id
        try:
            yield
        finally:
            del self._watchers[on_loss]

    def party_metadata(self, party: Party) -> Annotated:
        rows = self._database.query(
            "SELECT metadata FROM party_annotations WHERE party = ?", (party,)
        )
        return msgpack.decode(rows[0][0], type=Annotated) if rows else Annotated()

    def annotate_party(self, party: Party, metadata: Annotated) -> None:
        self._database.execute(
            "INSERT INTO party_annotations VALUES (?, ?)"
            " ON CONFLICT (party) DO UPDATE SET metadata = excluded.metadata",
            (party, msgpack.encode(metadata)),
        )

    def _select(self, condition: str, user_id: str, limit: int) -> list[Account]:
        rows = self._database.query(
            f"SELECT account FROM users WHERE account IS NOT NULL AND {condition}"
            " ORDER BY user_id LIMIT ?",
            (user_id, limit),
        )
        return [msgpack.decode(row[0], type=Account) for row in rows]

    def _write(self, user_id: str, account: bytes | None) -> None:
        self._recent = None
        self._database.execute(
            "INSERT INTO users VALUES (?, ?)"
            " ON CONFLICT (user_id) DO UPDATE SET account = excluded.account",
            (user_id, account),
        )

    def _tell_watchers(self, user_id: str) -> None:
        for on_loss, watched in list(self._watchers.items()):
            if watched == user_id:
                on_loss()
