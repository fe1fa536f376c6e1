"""Parties, and users with their rights."""

from collections.abc import Sequence
from typing import Annotated as A

from msgspec import field

from privity.participant.api.schema.fields import PARTY, SYNCHRONIZER_ID, USER_ID, Message, OneOf
from privity.participant.api.schema.google import FieldMask


class Admin(Message):
    package = "com.daml.ledger.api.v2.admin"


class ObjectMeta(Admin):
    """An update that gives `resourceVersion` fails if another came first."""

    resource_version: A[str, 6] = ""
    annotations: A[dict[str, str], 12] = field(default_factory=dict)


class PartyDetails(Admin):
    party: A[str, 1, PARTY]
    is_local: A[bool, 3] = False
    local_metadata: A[ObjectMeta | None, 4] = None
    identity_provider_id: A[str, 5] = ""


class GetParticipantIdRequest(Admin):
    pass


class GetParticipantIdResponse(Admin):
    participant_id: A[str, 1]


class GetPartiesRequest(Admin):
    parties: A[Sequence[str], 1, PARTY] = ()
    identity_provider_id: A[str, 2] = ""


class GetPartiesResponse(Admin):
    party_details: A[Sequence[PartyDetails], 1]


class ListKnownPartiesRequest(Admin):
    identity_provider_id: A[str, 1] = ""
    page_token: A[str, 2] = ""
    page_size: A[int, 3, "int32"] = 0
    filter_party: A[str, 4] = ""


class ListKnownPartiesResponse(Admin):
    party_details: A[Sequence[PartyDetails], 1]
    next_page_token: A[str, 2]


class AllocatePartyRequest(Admin):
    """The user, if one is named, gets the right to act as the new party."""

    party_id_hint: A[str, 1] = ""
    local_metadata: A[ObjectMeta | None, 3] = None
    identity_provider_id: A[str, 4] = ""
    synchronizer_id: A[str, 5, SYNCHRONIZER_ID] = ""
    user_id: A[str, 6, USER_ID] = ""


class AllocatePartyResponse(Admin):
    party_details: A[PartyDetails, 1]


class UpdatePartyDetailsRequest(Admin):
    party_details: A[PartyDetails, 1]
    update_mask: A[FieldMask, 2]


class UpdatePartyDetailsResponse(Admin):
    party_details: A[PartyDetails, 1]


class User(Admin):
    id: A[str, 1, USER_ID]
    primary_party: A[str, 2, PARTY] = ""
    is_deactivated: A[bool, 3] = False
    metadata: A[ObjectMeta | None, 4] = None
    identity_provider_id: A[str, 5] = ""
    primary_party_authentication: A[bool, 6] = False


class Right(Admin):
    class ParticipantAdmin(Admin):
        pass

    class CanActAs(Admin):
        party: A[str, 1, PARTY]

    class CanReadAs(Admin):
        party: A[str, 1, PARTY]

    class IdentityProviderAdmin(Admin):
        pass

    class CanReadAsAnyParty(Admin):
        pass

    class CanExecuteAs(Admin):
        party: A[str, 1, PARTY]

    class CanExecuteAsAnyParty(Admin):
        pass

    kind: A[
        ParticipantAdmin
        | CanActAs
        | CanReadAs
        | IdentityProviderAdmin
        | CanReadAsAnyParty
        | CanExecuteAs
        | CanExecuteAsAnyParty
        | None,
        OneOf(
            participant_admin=1,
            can_act_as=2,
            can_read_as=3,
            identity_provider_admin=4,
            can_read_as_any_party=5,
            can_execute_as=6,
            can_execute_as_any_party=7,
        ),
    ] = None


class CreateUserRequest(Admin):
    user: A[User, 1]
    rights: A[Sequence[Right], 2] = ()


class CreateUserResponse(Admin):
    user: A[User, 1]


class GetUserRequest(Admin):
    """With no id, the user that the token names."""

    user_id: A[str, 1, USER_ID] = ""
    identity_provider_id: A[str, 2] = ""


class GetUserResponse(Admin):
    user: A[User, 1]


class UpdateUserRequest(Admin):
    user: A[User, 1]
    update_mask: A[FieldMask, 2]


class UpdateUserResponse(Admin):
    user: A[User, 1]


class DeleteUserRequest(Admin):
    user_id: A[str, 1, USER_ID]
    identity_provider_id: A[str, 2] = ""


class DeleteUserResponse(Admin):
    pass


class ListUsersRequest(Admin):
    page_token: A[str, 2] = ""
    page_size: A[int, 3, "int32"] = 0
    identity_provider_id: A[str, 4] = ""


class ListUsersResponse(Admin):
    users: A[Sequence[User], 1]
    next_page_token: A[str, 2]


class GrantUserRightsRequest(Admin):
    user_id: A[str, 1, USER_ID]
    rights: A[Sequence[Right], 2] = ()
    identity_provider_id: A[str, 3] = ""


class GrantUserRightsResponse(Admin):
    newly_granted_rights: A[Sequence[Right], 1]


class RevokeUserRightsRequest(Admin):
    user_id: A[str, 1, USER_ID]
    rights: A[Sequence[Right], 2] = ()
    identity_provider_id: A[str, 3] = ""


class RevokeUserRightsResponse(Admin):
    newly_revoked_rights: A[Sequence[Right], 1]


class ListUserRightsRequest(Admin):
    user_id: A[str, 1, USER_ID] = ""
    identity_provider_id: A[str, 2] = ""


class ListUserRightsResponse(Admin):
    rights: A[Sequence[Right], 1]
