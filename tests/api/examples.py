"""One good request for each operation. One that lacks it fails the tests that use these."""

from typing import Any

from privity.client import Create
from privity.client.json_transport import body_of, url_of
from privity.participant.api.schema import commands as c
from privity.participant.api.schema import events as e
from privity.participant.api.schema import identities as i
from privity.participant.api.schema import operations as ops
from privity.participant.api.schema import packages as p
from privity.participant.api.schema import state as s
from privity.participant.api.schema import updates as u
from privity.participant.api.schema.fields import Message
from privity.participant.api.schema.google import FieldMask
from privity.participant.api.schema.node import SetTimeRequest
from privity.testing import build_dars
from tests.api.rig import (
    ACCOUNT,
    ASSET,
    COIN,
    MODEL,
    TREES,
    Net,
    coin,
    interface,
    seen_by,
    updates_of,
)


async def example_requests(net: Net) -> dict[ops.Operation, Message]:
    """Alice makes each of them. They succeed in the order of `operations.ALL`."""
    p1, alice = net.p1, net.alice
    held = await p1.coin(alice, alice)
    await p1.exercise(held, "Give", {"to": alice}, act_as=alice)
    await p1.coin(alice, alice, 13)
    await p1.create(ACCOUNT, {"bank": alice, "number": 1, "readers": []}, act_as=alice)
    await p1.create_user("kept")
    update_id = (await p1.transaction(2, alice)).update_id
    mine = seen_by(alice, e.WildcardFilter(True), interface(ASSET))
    dar, rights = build_dars(MODEL)[0].read_bytes(), [i.Right(i.Right.CanActAs(alice))]

    async def commands() -> c.Commands:
        return await p1.commands(alice, Create(COIN, coin(alice, alice)))

    look_up = u.GetTransactionRequest(update_id, 2, [alice])
    given = {
        ops.SET_TIME: SetTimeRequest(0, 0),
        ops.SUBMIT: c.SubmitRequest(await commands()),
        ops.SUBMIT_AND_WAIT: c.SubmitAndWaitRequest(await commands()),
        ops.SUBMIT_FOR_TRANSACTION: c.SubmitAndWaitForTransactionRequest(await commands()),
        ops.SUBMIT_FOR_TREE: c.SubmitAndWaitRequest(await commands()),
        ops.COMPLETION_STREAM: c.CompletionStreamRequest(user_id=p1._user_id, parties=[alice]),
        ops.GET_COMPLETIONS: c.GetCompletionsRequest([alice]),
        ops.GET_UPDATES: u.GetUpdatesRequest(0, 4, updates_of(mine)),
        ops.GET_UPDATES_PAGE: u.GetUpdatesPageRequest(update_format=updates_of(mine, TREES)),
        ops.GET_UPDATE_BY_ID: u.GetUpdateByIdRequest(update_id, updates_of(mine, TREES)),
        ops.GET_UPDATE_BY_OFFSET: u.GetUpdateByOffsetRequest(
            offset=2, update_format=updates_of(mine)
        ),
        ops.GET_UPDATE_TREES: u.GetUpdatesRequest(0, 4, filter=mine),
        ops.GET_TRANSACTION: look_up,
        ops.GET_TRANSACTION_TREE: look_up,
        ops.GET_ACTIVE_CONTRACTS: s.GetActiveContractsRequest(4, mine),
        ops.GET_ACTIVE_CONTRACTS_PAGE: s.GetActiveContractsPageRequest(
            event_format=mine, max_page_size=1
        ),
        ops.GET_CONNECTED_SYNCHRONIZERS: s.GetConnectedSynchronizersRequest(alice),
        ops.GET_EVENTS: s.GetEventsByContractIdRequest(held.id, mine),
        ops.GET_CONTRACT: s.GetContractRequest(held.id, [alice]),
        ops.GET_PACKAGE: p.GetPackageRequest(held.package_id),
        ops.GET_PACKAGE_STATUS: p.GetPackageStatusRequest(held.package_id),
        ops.GET_PREFERRED_PACKAGES: p.GetPreferredPackagesRequest(
            [p.PackageVettingRequirement([alice], "Kit")]
        ),
        ops.UPLOAD_DAR: p.UploadDarFileRequest(dar),
        ops.VALIDATE_DAR: p.ValidateDarFileRequest(dar),
        ops.GET_PARTIES: i.GetPartiesRequest([alice]),
        ops.UPDATE_PARTY: i.UpdatePartyDetailsRequest(
            i.PartyDetails(alice), FieldMask(["local_metadata"])
        ),
        ops.CREATE_USER: i.CreateUserRequest(i.User("passing"), rights),
        ops.GET_USER: i.GetUserRequest("kept"),
        ops.UPDATE_USER: i.UpdateUserRequest(i.User("kept"), FieldMask(["primary_party"])),
        ops.DELETE_USER: i.DeleteUserRequest("passing"),
        ops.GRANT_RIGHTS: i.GrantUserRightsRequest("kept", rights),
        ops.REVOKE_RIGHTS: i.RevokeUserRightsRequest("kept", rights),
        ops.LIST_RIGHTS: i.ListUserRightsRequest("kept"),
    }
    return {operation: given.get(operation) or operation.request() for operation in ops.ALL}


def http_arguments(net: Net, route: ops.Route, request: Message) -> dict[str, Any]:
    """For aiohttp's `request`."""
    path, query = url_of(route, request)
    body, _ = body_of(route, request)
    return {
        "method": route.method,
        "url": f"http://127.0.0.1:{net.p1.ports.http}{path}",
        "params": [*query, ("stream_idle_timeout_ms", "0")],
        "data": body,
    }
