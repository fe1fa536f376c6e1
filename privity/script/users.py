"""The users of one participant, as scripts manage them."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from privity.engine.identifiers import Party


class User(NamedTuple):
    id: str
    primary_party: Party | None


class Right(NamedTuple):
    """`kind` is the name that Daml Script and the Ledger API share, such as CanActAs."""

    kind: str
    party: Party | None


class Users(Protocol):
    """False or None means that the user exists when it should not, or the other way round."""

    def create(self, user: User, rights: Sequence[Right]) -> bool: ...

    def get(self, user_id: str) -> User | None: ...

    def delete(self, user_id: str) -> bool: ...

    def all(self) -> Sequence[User]: ...

    def rights(self, user_id: str) -> Sequence[Right] | None: ...

    def change_rights(
        self, user_id: str, rights: Sequence[Right], *, grant: bool
    ) -> Sequence[Right] | None:
        """Grant or revoke. Gives the rights for which that changed anything."""


class MemoryUsers:
    def __init__(self) -> None:
        self._users: dict[str, User] = {}
        self._rights: dict[str, list[Right]] = {}

    def create(self, user: User, rights: Sequence[Right]) -> bool:
        if user.id in self._users:
            return False
        self._users[user.id] = user
        self._rights[user.id] = list(dict.fromkeys(rights))
        return True

    def get(self, user_id: str) -> User | None:
        return self._users.get(user_id)

    def delete(self, user_id: str) -> bool:
        self._rights.pop(user_id, None)
        return self._users.pop(user_id, None) is not None

    def all(self) -> Sequence[User]:
        return [self._users[user_id] for user_id in sorted(self._users)]

    def rights(self, user_id: str) -> Sequence[Right] | None:
        return self._rights.get(user_id)

    def change_rights(
        self, user_id: str, rights: Sequence[Right], *, grant: bool
    ) -> Sequence[Right] | None:
        held = self._rights.get(user_id)
        if held is None:
            return None
        changed = [right for right in dict.fromkeys(rights) if (right in held) != grant]
        kept = [right for right in held if right not in changed]
        self._rights[user_id] = kept + changed if grant else kept
        return changed
