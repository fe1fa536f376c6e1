"""Users and their rights."""

from collections.abc import Iterable
from typing import Final

from msgspec import structs

from privity.engine.shapes import FieldError
from privity.participant.api import paging
from privity.participant.api.accounts import ADMIN, Account, Grant
from privity.participant.api.callers import Caller
from privity.participant.api.context import Context, serves
from privity.participant.api.errors import Refusal
from privity.participant.api.schema import identities as i
from privity.participant.api.schema import operations
from privity.participant.api.services import metadata

_UPDATABLE: Final = ("primary_party", "is_deactivated", "primary_party_authentication")


@serves(operations.CREATE_USER)
async def create_user(
    context: Context, caller: Caller, request: i.CreateUserRequest
) -> i.CreateUserResponse:
    user = request.user
    metadata.check_provider(user.identity_provider_id)
    account = Account(
        user.id,
        user.primary_party,
        user.is_deactivated,
        user.primary_party_authentication,
        metadata.initial(user.metadata, "user.metadata"),
        _grants(request.rights),
    )
    context.accounts.create(account)
    return i.CreateUserResponse(_user(account))


@serves(operations.GET_USER)
async def get_user(
    context: Context, caller: Caller, request: i.GetUserRequest
) -> i.GetUserResponse:
    user_id = caller.user_id(request.user_id, ADMIN)
    metadata.check_provider(request.identity_provider_id)
    return i.GetUserResponse(_user(context.accounts.get(user_id)))


@serves(operations.UPDATE_USER)
async def update_user(
    context: Context, caller: Caller, request: i.UpdateUserRequest
) -> i.UpdateUserResponse:
    user = request.user
    metadata.check_provider(user.identity_provider_id)
    fields = ("id", "identity_provider_id", *_UPDATABLE)
    patch = metadata.Patch("USER", request.update_mask, fields, "metadata")
    account = context.accounts.get(user.id)
    changes = {name: getattr(user, name) for name in _UPDATABLE if name in patch.paths}
    if changes.get("is_deactivated"):
        _refuse_self(caller, user.id, "deactivate itself")
    annotated = patch.metadata(account.metadata, user.metadata)
    account = structs.replace(account, metadata=annotated, **changes)
    context.accounts.put(account)
    return i.UpdateUserResponse(_user(account))


@serves(operations.DELETE_USER)
async def delete_user(
    context: Context, caller: Caller, request: i.DeleteUserRequest
) -> i.DeleteUserResponse:
    metadata.check_provider(request.identity_provider_id)
    _refuse_self(caller, request.user_id, "delete itself")
    context.accounts.delete(request.user_id)
    return i.DeleteUserResponse()


@serves(operations.LIST_USERS)
async def list_users(
    context: Context, caller: Caller, request: i.ListUsersRequest
) -> i.ListUsersResponse:
    metadata.check_provider(request.identity_provider_id)
    asked = min(request.page_size, paging.MAX_PAGE_SIZE) or None
    size = paging.page_size(asked, "page_size", paging.MAX_PAGE_SIZE)
    page = context.accounts.page(paging.read_name_token(request.page_token), size + 1)
    token = paging.name_token(page[size - 1].id) if len(page) > size else ""
    return i.ListUsersResponse([_user(account) for account in page[:size]], token)


@serves(operations.GRANT_RIGHTS)
async def grant_rights(
    context: Context, caller: Caller, request: i.GrantUserRightsRequest
) -> i.GrantUserRightsResponse:
    metadata.check_provider(request.identity_provider_id)
    granted = context.accounts.grant(request.user_id, _grants(request.rights))
    return i.GrantUserRightsResponse(_rights(granted))


@serves(operations.REVOKE_RIGHTS)
async def revoke_rights(
    context: Context, caller: Caller, request: i.RevokeUserRightsRequest
) -> i.RevokeUserRightsResponse:
    metadata.check_provider(request.identity_provider_id)
    grants = _grants(request.rights)
    if ADMIN in grants:
        _refuse_self(caller, request.user_id, "revoke its own right to administer")
    return i.RevokeUserRightsResponse(_rights(context.accounts.revoke(request.user_id, grants)))


@serves(operations.LIST_RIGHTS)
async def list_rights(
    context: Context, caller: Caller, request: i.ListUserRightsRequest
) -> i.ListUserRightsResponse:
    user_id = caller.user_id(request.user_id, ADMIN)
    metadata.check_provider(request.identity_provider_id)
    return i.ListUserRightsResponse(_rights(context.accounts.get(user_id).grants))


def _refuse_self(caller: Caller, user_id: str, action: str) -> None:
    """So that a participant always keeps one administrator."""
    if caller.account and caller.account.id == user_id:
        raise Refusal("INVALID_ARGUMENT", f"a user cannot {action}")


def _user(account: Account) -> i.User:
    return i.User(
        account.id,
        account.primary_party,
        account.is_deactivated,
        metadata.shown(account.metadata),
        primary_party_authentication=account.primary_party_authentication,
    )


def _grants(rights: Iterable[i.Right]) -> frozenset[Grant]:
    kinds = [right.kind for right in rights]
    if None in kinds:
        raise FieldError("the right is of no known kind", "rights", kinds.index(None), "kind")
    return frozenset(Grant(type(kind).__name__, getattr(kind, "party", "")) for kind in kinds)


def _rights(grants: Iterable[Grant]) -> list[i.Right]:
    return [
        i.Right(getattr(i.Right, kind)(*[party] if party else [])) for kind, party in sorted(grants)
    ]
