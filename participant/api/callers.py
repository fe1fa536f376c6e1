"""Who is calling, and what that user may do."""

from collections.abc import Iterable
from typing import Final

from privity.engine.identifiers import Party
from privity.participant.api.accounts import ADMIN, Account, Grant
from privity.participant.api.errors import Refusal

READ_ANY: Final = Grant("CanReadAsAnyParty")


class Caller:
    """With no `account` the node has no authentication, and the caller may do anything."""

    def __init__(self, account: Account | None = None, expires_at: float | None = None) -> None:
        self.account = account
        self.expires_at = expires_at
        # How long an endless stream waits for more before it ends. None is for ever.
        self.patience_seconds: float | None = None
        # For each check that passed, the rights that would pass it. A stream keeps needing them.
        self._needs: list[tuple[Grant, ...]] = []

    def require_admin(self) -> None:
        self._require("administer this participant", ADMIN)

    def require_act_as(self, parties: Iterable[Party]) -> None:
        if self.account:
            for party in parties:
                self._require(f"act as {party}", Grant("CanActAs", party))

    def require_read_as(self, parties: Iterable[Party] | None, *, or_admin: bool = False) -> None:
        """None stands for every party."""
        others = (READ_ANY, ADMIN) if or_admin else (READ_ANY,)
        if parties is None:
            self._require("read as any party", *others)
        elif self.account:
            for party in parties:
                rights = Grant("CanReadAs", party), Grant("CanActAs", party)
                self._require(f"read as {party}", *rights, *others)

    def user_id(self, given: str, *for_others: Grant) -> str:
        """The user that a request speaks for, by default the caller. Another takes a right."""
        if self.account is None:
            if not given:
                cause = "name a user id: with no authentication there is no token to take it from"
                raise Refusal("INVALID_TOKEN", cause)
        elif given not in ("", self.account.id):
            self._require(f"speak for user {given}", *for_others)
        return given or (self.account.id if self.account else "")

    def is_still_allowed(self, account: Account | None) -> bool:
        if account is None or account.is_deactivated:
            return False
        return not any(account.grants.isdisjoint(rights) for rights in self._needs)

    def _require(self, action: str, *rights: Grant) -> None:
        if self.account and self.account.grants.isdisjoint(rights):
            raise Refusal("PERMISSION_DENIED", f"user {self.account.id} may not {action}")
        self._needs.append(rights)
