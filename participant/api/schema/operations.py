"""Everything that is served: each operation's RPC, its HTTP routes, and who may call it."""

from collections.abc import Mapping
from enum import Enum
from typing import Any, Final, Generic, Literal, TypeVar

from msgspec import Struct, field

from privity.participant.api.schema import commands as c
from privity.participant.api.schema import identities as i
from privity.participant.api.schema import node as n
from privity.participant.api.schema import packages as p
from privity.participant.api.schema import state as s
from privity.participant.api.schema import updates as u
from privity.participant.api.schema.fields import Message
from privity.participant.api.schema.google import Empty

Request = TypeVar("Request", bound=Message)
Response = TypeVar("Response", bound=Message)


class Access(Enum):
    """What a caller needs before the service runs. It then checks the parties named."""

    PUBLIC = "anyone"
    USER = "a valid token"
    ADMIN = "the right ParticipantAdmin"


class Route(Struct, frozen=True):
    """`parameters` maps the names in the path and the query to the request's fields.

    `body` is the field that the body fills, or "*" for the whole request.
    """

    method: Literal["GET", "POST", "PATCH", "DELETE"]
    path: str
    parameters: Mapping[str, str] = field(default_factory=dict)
    body: str | None = None


ALL: Final[list["Operation[Any, Any]"]] = []


class Operation(Generic[Request, Response]):
    """`name` is Service/Method, or a bare name for what only JSON has."""

    def __init__(
        self,
        name: str,
        request: type[Request],
        response: type[Response],
        *routes: Route,
        access: Access = Access.USER,
        streams: bool = False,
    ) -> None:
        self.name = name.rpartition("/")[2]
        self.rpc = f"/{request.package}.{name}" if "/" in name else None
        self.request = request
        self.response = response
        self.routes = routes
        self.access = access
        self.streams = streams
        ALL.append(self)


def _post(path: str, body: str = "*") -> Route:
    return Route("POST", path, body=body)


_PROVIDER: Final = {"identity-provider-id": "identity_provider_id"}
_PAGE: Final = {"pageSize": "page_size", "pageToken": "page_token"}
_USER: Final = {"user-id": "user_id"}
_PACKAGE: Final = {"package-id": "package_id"}
_SYNCHRONIZER: Final = {"synchronizerId": "synchronizer_id"}
_UPLOAD: Final = {"vetAllPackages": "vet_all_packages", **_SYNCHRONIZER}

GET_VERSION = Operation(
    "VersionService/GetLedgerApiVersion",
    n.GetLedgerApiVersionRequest,
    n.GetLedgerApiVersionResponse,
    Route("GET", "/v2/version"),
    access=Access.PUBLIC,
)
CHECK_HEALTH = Operation(
    "Health/Check",
    n.HealthCheckRequest,
    n.HealthCheckResponse,
    Route("GET", "/readyz"),
    access=Access.PUBLIC,
)
CHECK_LIFE = Operation("CheckLife", Empty, Empty, Route("GET", "/livez"), access=Access.PUBLIC)
WATCH_HEALTH = Operation(
    "Health/Watch", n.HealthCheckRequest, n.HealthCheckResponse, access=Access.PUBLIC, streams=True
)
GET_TIME = Operation("TimeService/GetTime", n.GetTimeRequest, n.GetTimeResponse)
SET_TIME = Operation("TimeService/SetTime", n.SetTimeRequest, Empty, access=Access.ADMIN)

SUBMIT = Operation(
    "CommandSubmissionService/Submit",
    c.SubmitRequest,
    c.SubmitResponse,
    _post("/v2/commands/async/submit", "commands"),
)
SUBMIT_AND_WAIT = Operation(
    "CommandService/SubmitAndWait",
    c.SubmitAndWaitRequest,
    c.SubmitAndWaitResponse,
    _post("/v2/commands/submit-and-wait", "commands"),
)
SUBMIT_FOR_TRANSACTION = Operation(
    "CommandService/SubmitAndWaitForTransaction",
    c.SubmitAndWaitForTransactionRequest,
    c.SubmitAndWaitForTransactionResponse,
    _post("/v2/commands/submit-and-wait-for-transaction"),
)
SUBMIT_FOR_TREE = Operation(
    "SubmitAndWaitForTransactionTree",
    c.SubmitAndWaitRequest,
    c.SubmitAndWaitForTransactionTreeResponse,
    _post("/v2/commands/submit-and-wait-for-transaction-tree", "commands"),
)
COMPLETION_STREAM = Operation(
    "CommandCompletionService/CompletionStream",
    c.CompletionStreamRequest,
    c.CompletionStreamResponse,
    _post("/v2/commands/completions"),
    streams=True,
)
GET_COMPLETIONS = Operation(
    "CommandCompletionService/GetCompletions",
    c.GetCompletionsRequest,
    c.CompletionStreamResponse,
    _post("/v2/commands/command-completions"),
    streams=True,
)

GET_UPDATES = Operation(
    "UpdateService/GetUpdates",
    u.GetUpdatesRequest,
    u.GetUpdatesResponse,
    _post("/v2/updates"),
    _post("/v2/updates/flats"),
    streams=True,
)
GET_UPDATES_PAGE = Operation(
    "UpdateService/GetUpdatesPage",
    u.GetUpdatesPageRequest,
    u.GetUpdatesPageResponse,
    _post("/v2/updates/get-updates-page"),
)
GET_UPDATE_BY_ID = Operation(
    "UpdateService/GetUpdateById",
    u.GetUpdateByIdRequest,
    u.GetUpdateResponse,
    _post("/v2/updates/update-by-id"),
)
GET_UPDATE_BY_OFFSET = Operation(
    "UpdateService/GetUpdateByOffset",
    u.GetUpdateByOffsetRequest,
    u.GetUpdateResponse,
    _post("/v2/updates/update-by-offset"),
)
GET_UPDATE_TREES = Operation(
    "GetUpdateTrees",
    u.GetUpdatesRequest,
    u.GetUpdateTreesResponse,
    _post("/v2/updates/trees"),
    streams=True,
)
GET_TRANSACTION = Operation(
    "GetTransaction",
    u.GetTransactionRequest,
    u.GetTransactionResponse,
    _post("/v2/updates/transaction-by-id"),
    _post("/v2/updates/transaction-by-offset"),
)
GET_TRANSACTION_TREE = Operation(
    "GetTransactionTree",
    u.GetTransactionRequest,
    u.GetTransactionTreeResponse,
    Route(
        "GET",
        "/v2/updates/transaction-tree-by-id/{update-id}",
        {"update-id": "update_id", "parties": "requesting_parties"},
    ),
    Route(
        "GET",
        "/v2/updates/transaction-tree-by-offset/{offset}",
        {"offset": "offset", "parties": "requesting_parties"},
    ),
)

GET_ACTIVE_CONTRACTS = Operation(
    "StateService/GetActiveContracts",
    s.GetActiveContractsRequest,
    s.GetActiveContractsResponse,
    _post("/v2/state/active-contracts"),
    streams=True,
)
GET_ACTIVE_CONTRACTS_PAGE = Operation(
    "StateService/GetActiveContractsPage",
    s.GetActiveContractsPageRequest,
    s.GetActiveContractsPageResponse,
    _post("/v2/state/active-contracts-page"),
)
GET_CONNECTED_SYNCHRONIZERS = Operation(
    "StateService/GetConnectedSynchronizers",
    s.GetConnectedSynchronizersRequest,
    s.GetConnectedSynchronizersResponse,
    Route(
        "GET",
        "/v2/state/connected-synchronizers",
        {
            "party": "party",
            "participantId": "participant_id",
            "identityProviderId": "identity_provider_id",
        },
    ),
)
GET_LEDGER_END = Operation(
    "StateService/GetLedgerEnd",
    s.GetLedgerEndRequest,
    s.GetLedgerEndResponse,
    Route("GET", "/v2/state/ledger-end"),
)
GET_PRUNED_OFFSETS = Operation(
    "StateService/GetLatestPrunedOffsets",
    s.GetLatestPrunedOffsetsRequest,
    s.GetLatestPrunedOffsetsResponse,
    Route("GET", "/v2/state/latest-pruned-offsets"),
)
GET_EVENTS = Operation(
    "EventQueryService/GetEventsByContractId",
    s.GetEventsByContractIdRequest,
    s.GetEventsByContractIdResponse,
    _post("/v2/events/events-by-contract-id"),
)
GET_CONTRACT = Operation(
    "ContractService/GetContract",
    s.GetContractRequest,
    s.GetContractResponse,
    _post("/v2/contracts/contract-by-id"),
)

LIST_PACKAGES = Operation(
    "PackageService/ListPackages",
    p.ListPackagesRequest,
    p.ListPackagesResponse,
    Route("GET", "/v2/packages"),
)
GET_PACKAGE = Operation(
    "PackageService/GetPackage",
    p.GetPackageRequest,
    p.GetPackageResponse,
    Route("GET", "/v2/packages/{package-id}", _PACKAGE),
)
GET_PACKAGE_STATUS = Operation(
    "PackageService/GetPackageStatus",
    p.GetPackageStatusRequest,
    p.GetPackageStatusResponse,
    Route("GET", "/v2/packages/{package-id}/status", _PACKAGE),
)
GET_PREFERRED_PACKAGES = Operation(
    "InteractiveSubmissionService/GetPreferredPackages",
    p.GetPreferredPackagesRequest,
    p.GetPreferredPackagesResponse,
    _post("/v2/interactive-submission/preferred-packages"),
)
LIST_KNOWN_PACKAGES = Operation(
    "PackageManagementService/ListKnownPackages",
    p.ListKnownPackagesRequest,
    p.ListKnownPackagesResponse,
    access=Access.ADMIN,
)
UPLOAD_DAR = Operation(
    "PackageManagementService/UploadDarFile",
    p.UploadDarFileRequest,
    p.UploadDarFileResponse,
    Route("POST", "/v2/dars", _UPLOAD, "dar_file"),
    Route("POST", "/v2/packages", _UPLOAD, "dar_file"),
    access=Access.ADMIN,
)
VALIDATE_DAR = Operation(
    "PackageManagementService/ValidateDarFile",
    p.ValidateDarFileRequest,
    p.ValidateDarFileResponse,
    Route("POST", "/v2/dars/validate", _SYNCHRONIZER, "dar_file"),
    access=Access.ADMIN,
)

GET_PARTICIPANT_ID = Operation(
    "PartyManagementService/GetParticipantId",
    i.GetParticipantIdRequest,
    i.GetParticipantIdResponse,
    Route("GET", "/v2/parties/participant-id"),
)
GET_PARTIES = Operation(
    "PartyManagementService/GetParties",
    i.GetPartiesRequest,
    i.GetPartiesResponse,
    Route("GET", "/v2/parties/{party}", {"party": "parties", "parties": "parties", **_PROVIDER}),
)
LIST_PARTIES = Operation(
    "PartyManagementService/ListKnownParties",
    i.ListKnownPartiesRequest,
    i.ListKnownPartiesResponse,
    Route("GET", "/v2/parties", {"filter-party": "filter_party", **_PROVIDER, **_PAGE}),
    access=Access.ADMIN,
)
ALLOCATE_PARTY = Operation(
    "PartyManagementService/AllocateParty",
    i.AllocatePartyRequest,
    i.AllocatePartyResponse,
    _post("/v2/parties"),
    access=Access.ADMIN,
)
UPDATE_PARTY = Operation(
    "PartyManagementService/UpdatePartyDetails",
    i.UpdatePartyDetailsRequest,
    i.UpdatePartyDetailsResponse,
    Route("PATCH", "/v2/parties/{party}", {"party": "party_details.party"}, "*"),
    access=Access.ADMIN,
)

CREATE_USER = Operation(
    "UserManagementService/CreateUser",
    i.CreateUserRequest,
    i.CreateUserResponse,
    _post("/v2/users"),
    access=Access.ADMIN,
)
GET_USER = Operation(
    "UserManagementService/GetUser",
    i.GetUserRequest,
    i.GetUserResponse,
    Route("GET", "/v2/users/{user-id}", {**_USER, **_PROVIDER}),
    Route("GET", "/v2/authenticated-user", _PROVIDER),
)
UPDATE_USER = Operation(
    "UserManagementService/UpdateUser",
    i.UpdateUserRequest,
    i.UpdateUserResponse,
    Route("PATCH", "/v2/users/{user-id}", {"user-id": "user.id"}, "*"),
    access=Access.ADMIN,
)
DELETE_USER = Operation(
    "UserManagementService/DeleteUser",
    i.DeleteUserRequest,
    i.DeleteUserResponse,
    Route("DELETE", "/v2/users/{user-id}", _USER),
    access=Access.ADMIN,
)
LIST_USERS = Operation(
    "UserManagementService/ListUsers",
    i.ListUsersRequest,
    i.ListUsersResponse,
    Route("GET", "/v2/users", _PAGE),
    access=Access.ADMIN,
)
GRANT_RIGHTS = Operation(
    "UserManagementService/GrantUserRights",
    i.GrantUserRightsRequest,
    i.GrantUserRightsResponse,
    Route("POST", "/v2/users/{user-id}/rights", _USER, "*"),
    access=Access.ADMIN,
)
REVOKE_RIGHTS = Operation(
    "UserManagementService/RevokeUserRights",
    i.RevokeUserRightsRequest,
    i.RevokeUserRightsResponse,
    Route("PATCH", "/v2/users/{user-id}/rights", _USER, "*"),
    access=Access.ADMIN,
)
LIST_RIGHTS = Operation(
    "UserManagementService/ListUserRights",
    i.ListUserRightsRequest,
    i.ListUserRightsResponse,
    Route("GET", "/v2/users/{user-id}/rights", _USER),
)
