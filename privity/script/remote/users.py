"""The users of a running participant."""

from collections.abc import Sequence

from privity.participant.api.schema import identities as i
from privity.participant.api.schema import operations
from privity.script.errors import Refused
from privity.script.remote.connection import Connection
from privity.script.users import Right, User

_NOT_FOUND = "USER_NOT_FOUND"


class RemoteUsers:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._call_unless = connection.call_unless

    def create(self, user: User, rights: Sequence[Right]) -> bool:
        request = i.CreateUserRequest(i.User(user.id, user.primary_party or ""), _sent(rights))
        return self._call_unless("USER_ALREADY_EXISTS", operations.CREATE_USER, request) is not None

    def get(self, user_id: str) -> User | None:
        found = self._call_unless(_NOT_FOUND, operations.GET_USER, i.GetUserRequest(user_id))
        return None if found is None else _user(found.user)

    def delete(self, user_id: str) -> bool:
        request = i.DeleteUserRequest(user_id)
        return self._call_unless(_NOT_FOUND, operations.DELETE_USER, request) is not None

    def all(self) -> Sequence[User]:
        users: list[User] = []
        request = i.ListUsersRequest()
        while True:
            page = self._connection.call(operations.LIST_USERS, request)
            users += map(_user, page.users)
            if not page.next_page_token:
                return users
            request.page_token = page.next_page_token

    def rights(self, user_id: str) -> Sequence[Right] | None:
        request = i.ListUserRightsRequest(user_id)
        found = self._call_unless(_NOT_FOUND, operations.LIST_RIGHTS, request)
        return None if found is None else _received(found.rights)

    def change_rights(
        self, user_id: str, rights: Sequence[Right], *, grant: bool
    ) -> Sequence[Right] | None:
        if grant:
            granting = i.GrantUserRightsRequest(user_id, _sent(rights))
            granted = self._call_unless(_NOT_FOUND, operations.GRANT_RIGHTS, granting)
            return None if granted is None else _received(granted.newly_granted_rights)
        revoking = i.RevokeUserRightsRequest(user_id, _sent(rights))
        revoked = self._call_unless(_NOT_FOUND, operations.REVOKE_RIGHTS, revoking)
        return None if revoked is None else _received(revoked.newly_revoked_rights)


def _user(user: i.User) -> User:
    return User(user.id, user.primary_party or None)


def _sent(rights: Sequence[Right]) -> list[i.Right]:
    if unknown := [kind for kind, _ in rights if not hasattr(i.Right, kind)]:
        raise Refused(f"the Ledger API has no right {unknown[0]}")
    return [i.Right(getattr(i.Right, kind)(*filter(None, [party]))) for kind, party in rights]


def _received(rights: Sequence[i.Right]) -> list[Right]:
    return [Right(type(each.kind).__name__, getattr(each.kind, "party", None)) for each in rights]
