"""Packages, parties, users, and what a node says of itself."""

import asyncio
import hashlib
from contextlib import aclosing
from typing import Any

import pytest

from privity.engine.archive.dar import read_dar
from privity.errors import LedgerError
from privity.participant.api.accounts import Accounts
from privity.participant.api.schema import identities as i
from privity.participant.api.schema import node as n
from privity.participant.api.schema import operations as ops
from privity.participant.api.schema import packages as p
from privity.participant.api.schema import state as s
from privity.participant.api.schema.google import Empty, FieldMask
from privity.testing import build_dars
from tests.api.rig import ROOT, Net, Node, refused


async def test_version_and_health(net: Net) -> None:
    version = await net.p1.call(ops.GET_VERSION, n.GetLedgerApiVersionRequest())
    assert version.version.startswith("3.5.")
    assert version.features.user_management.supported
    assert not version.features.experimental.static_time.supported
    assert (await net.p1.call(ops.CHECK_HEALTH, n.HealthCheckRequest())).status == 1
    pruned = await net.p1.call(ops.GET_PRUNED_OFFSETS, s.GetLatestPrunedOffsetsRequest())
    assert pruned.participant_pruned_up_to_inclusive == 0


async def test_a_participant_without_a_sequencer_is_alive_but_not_ready(one_net: Net) -> None:
    request = n.HealthCheckRequest()
    async with aclosing(one_net.p1.stream(ops.WATCH_HEALTH, request)) as changes:
        assert (await anext(changes)).status == 1
        one_net.local.participants["p1"].is_ready = lambda: False
        assert (await anext(changes)).status == 2
    async with Node(one_net.p1.ports, "http") as node:
        await node.call(ops.CHECK_LIFE, Empty())
        await refused("SERVICE_NOT_RUNNING", node.call(ops.CHECK_HEALTH, request))


async def test_packages(net: Net) -> None:
    p1, dar = net.p1, build_dars(ROOT / "examples" / "swap")[0].read_bytes()
    main = read_dar(dar).main.id
    wanted = p.GetPreferredPackagesRequest([p.PackageVettingRequirement([net.alice], "Basic")])

    async def status() -> int:
        return (
            await p1.call(ops.GET_PACKAGE_STATUS, p.GetPackageStatusRequest(main))
        ).package_status

    await p1.call(ops.VALIDATE_DAR, p.ValidateDarFileRequest(dar))
    assert await status() == 0
    await refused("PACKAGE_NOT_FOUND", p1.call(ops.GET_PACKAGE, p.GetPackageRequest(main)))
    await refused("PACKAGE_NOT_FOUND", p1.call(ops.GET_PACKAGE, p.GetPackageRequest(" ")))
    await refused("INVALID_DAR", p1.upload(b""))
    unvetted = p.UploadDarFileRequest(dar, "", p.UploadDarFileRequest.VettingChange(2), "", False)
    await p1.call(ops.UPLOAD_DAR, unvetted)
    await refused("NO_PREFERRED_PACKAGES_FOUND", p1.call(ops.GET_PREFERRED_PACKAGES, wanted))
    await asyncio.gather(*(p1.upload(dar) for _ in range(4)))
    assert await status() == 1
    assert (await p1.call(ops.GET_PREFERRED_PACKAGES, wanted)).package_references[
        0
    ].package_id == main
    assert (await p1.call(ops.LIST_PACKAGES, p.ListPackagesRequest())).package_ids.count(main) == 1
    package = await p1.call(ops.GET_PACKAGE, p.GetPackageRequest(main))
    assert hashlib.sha256(package.archive_payload).hexdigest() == package.hash == main


async def test_known_packages_have_names(one_net: Net) -> None:
    known = await one_net.p1.call(ops.LIST_KNOWN_PACKAGES, p.ListKnownPackagesRequest())
    (kit,) = (each for each in known.package_details if each.name == "Kit")
    assert (kit.version, kit.package_size > 0, kit.known_since > 0) == ("1.0.0", True, True)


async def test_parties(net: Net) -> None:
    p1 = net.p1
    node = await p1.call(ops.GET_PARTICIPANT_ID, i.GetParticipantIdRequest())
    assert node.participant_id.partition("::")[2] == net.alice.partition("::")[2]
    unnamed = await asyncio.gather(*(p1.allocate_party() for _ in range(20)))
    assert len(set(unnamed)) == 20
    for hint in ("Alice", "x" * 256, "no!", "🐢"):
        await refused("INVALID_ARGUMENT", p1.allocate_party(hint))
    request = i.GetPartiesRequest([net.alice, "nobody", net.carol])
    details = (await p1.call(ops.GET_PARTIES, request)).party_details
    assert [(x.party, x.is_local) for x in details] == [(net.alice, True), (net.carol, False)]
    assert not (await p1.call(ops.GET_PARTIES, i.GetPartiesRequest(["nobody"]))).party_details

    async def page(**fields: Any) -> tuple[list[str], str]:
        response = await p1.call(ops.LIST_PARTIES, i.ListKnownPartiesRequest(**fields))
        return [each.party for each in response.party_details], response.next_page_token

    first, token = await page(page_size=3)
    await p1.allocate_party("Aaron")
    assert first == [net.alice, net.bob, net.carol]
    assert await page(page_size=20, page_token=token) == (sorted(unnamed), "")
    assert await page(filter_party="Bo") == ([net.bob], "")
    for fields in ({"page_size": -1}, {"page_size": 10_001}, {"page_token": "junk"}):
        await refused("INVALID_ARGUMENT", page(**fields))
    await refused("INVALID_ARGUMENT", page(identity_provider_id="other"))


async def test_connected_synchronizers(net: Net) -> None:
    for party, permissions in [("", [0]), (net.alice, [1]), (net.carol, []), ("nobody", [])]:
        request = s.GetConnectedSynchronizersRequest(party)
        response = await net.p1.call(ops.GET_CONNECTED_SYNCHRONIZERS, request)
        assert [each.permission for each in response.connected_synchronizers] == permissions


async def test_users(net: Net) -> None:
    p1, user = net.p1, i.User("ann|1", net.alice, primary_party_authentication=True)

    async def ids(**fields: Any) -> tuple[list[str], str]:
        response = await p1.call(ops.LIST_USERS, i.ListUsersRequest(**fields))
        return [each.id for each in response.users], response.next_page_token

    racing = [p1.call(ops.CREATE_USER, i.CreateUserRequest(user)) for _ in range(3)]
    outcomes = await asyncio.gather(*racing, return_exceptions=True)
    assert [x.code for x in outcomes if isinstance(x, LedgerError)] == ["USER_ALREADY_EXISTS"] * 2
    user.metadata = i.ObjectMeta("0")
    assert (await p1.call(ops.GET_USER, i.GetUserRequest(user.id))).user == user
    first, token = await ids(page_size=1)
    await p1.create_user("aaa")
    assert (first, await ids(page_token=token, page_size=10**6)) == (
        [user.id],
        (["participant_admin"], ""),
    )
    await p1.call(ops.DELETE_USER, i.DeleteUserRequest(user.id))
    assert await ids() == (["aaa", "participant_admin"], "")
    bad_right = i.Right(i.Right.CanActAs("!"))
    for code, operation, request in [
        ("USER_NOT_FOUND", ops.GET_USER, i.GetUserRequest(user.id)),
        ("USER_NOT_FOUND", ops.DELETE_USER, i.DeleteUserRequest(user.id)),
        ("USER_NOT_FOUND", ops.LIST_RIGHTS, i.ListUserRightsRequest(user.id)),
        ("USER_NOT_FOUND", ops.GRANT_RIGHTS, i.GrantUserRightsRequest(user.id)),
        ("USER_NOT_FOUND", ops.REVOKE_RIGHTS, i.RevokeUserRightsRequest(user.id)),
        ("INVALID_FIELD", ops.UPDATE_USER, i.UpdateUserRequest(i.User("%"), FieldMask(["id"]))),
        ("INVALID_ARGUMENT", ops.CREATE_USER, i.CreateUserRequest(i.User("a"), [bad_right])),
        ("USER_NOT_FOUND", ops.ALLOCATE_PARTY, i.AllocatePartyRequest(user_id=user.id)),
        ("USER_NOT_FOUND", ops.UPDATE_USER, i.UpdateUserRequest(user, FieldMask(["metadata"]))),
        ("INVALID_TOKEN", ops.GET_USER, i.GetUserRequest()),
        ("INVALID_FIELD", ops.GET_USER, i.GetUserRequest("?")),
        ("MISSING_FIELD", ops.CREATE_USER, i.CreateUserRequest(i.User(""))),
        ("INVALID_FIELD", ops.CREATE_USER, i.CreateUserRequest(i.User("?"))),
        ("INVALID_ARGUMENT", ops.CREATE_USER, i.CreateUserRequest(i.User("a", "!"))),
        ("INVALID_ARGUMENT", ops.CREATE_USER, i.CreateUserRequest(user)),
        ("INVALID_ARGUMENT", ops.LIST_USERS, i.ListUsersRequest(page_size=-1)),
        ("INVALID_ARGUMENT", ops.LIST_USERS, i.ListUsersRequest("junk")),
    ]:
        await refused(code, p1.call(operation, request))


async def test_rights(net: Net) -> None:
    p1 = net.p1
    act, read = i.Right(i.Right.CanActAs(net.alice)), i.Right(i.Right.CanReadAs(net.bob))
    await p1.create_user("ann", act_as=net.alice)
    for rights, granted in [([], []), ([act, read], [read]), ([read], [])]:
        response = await p1.call(ops.GRANT_RIGHTS, i.GrantUserRightsRequest("ann", rights))
        assert list(response.newly_granted_rights) == granted
    for rights, revoked in [([], []), ([act], [act]), ([act], [])]:
        response = await p1.call(ops.REVOKE_RIGHTS, i.RevokeUserRightsRequest("ann", rights))
        assert list(response.newly_revoked_rights) == revoked
    own = (await p1.call(ops.ALLOCATE_PARTY, i.AllocatePartyRequest(user_id="ann"))).party_details
    listed = await p1.call(ops.LIST_RIGHTS, i.ListUserRightsRequest("ann"))
    assert listed.rights == [i.Right(i.Right.CanActAs(own.party)), read]
    many = [i.Right(i.Right.CanReadAs(f"p{number}")) for number in range(999)]
    for code, rights in [("TOO_MANY_USER_RIGHTS", many), ("INVALID_ARGUMENT", [i.Right()])]:
        await refused(code, p1.call(ops.GRANT_RIGHTS, i.GrantUserRightsRequest("ann", rights)))
    kept = await p1.call(ops.LIST_RIGHTS, i.ListUserRightsRequest("ann"))
    user = (await p1.call(ops.GET_USER, i.GetUserRequest("ann"))).user
    assert (kept, user.metadata.resource_version) == (listed, "0")
    execute = [i.Right(i.Right.CanExecuteAs(net.alice))]
    too_many = i.CreateUserRequest(i.User("bea"), [*many, act, *execute])
    await refused("TOO_MANY_USER_RIGHTS", p1.call(ops.CREATE_USER, too_many))
    await p1.call(ops.CREATE_USER, i.CreateUserRequest(i.User("bea"), many + execute))
    assert execute[0] in (await p1.call(ops.LIST_RIGHTS, i.ListUserRightsRequest("bea"))).rights


async def test_racing_changes_of_a_user_each_count_once(one_net: Net) -> None:
    p1, rights = one_net.p1, [i.Right(i.Right.CanReadAs(one_net.bob))]
    await p1.create_user("ann")

    async def race(operation: Any, requests: list[Any]) -> list[Any]:
        calls = (p1.call(operation, request) for request in requests)
        return await asyncio.gather(*calls, return_exceptions=True)

    granted = await race(ops.GRANT_RIGHTS, [i.GrantUserRightsRequest("ann", rights)] * 5)
    assert [right for each in granted for right in each.newly_granted_rights] == rights
    revoked = await race(ops.REVOKE_RIGHTS, [i.RevokeUserRightsRequest("ann", rights)] * 5)
    assert [right for each in revoked for right in each.newly_revoked_rights] == rights
    users = [i.User("ann", metadata=i.ObjectMeta("", {key: "1"})) for key in "abcde"]
    await race(ops.UPDATE_USER, [i.UpdateUserRequest(x, FieldMask(["metadata"])) for x in users])
    user = (await p1.call(ops.GET_USER, i.GetUserRequest("ann"))).user
    assert user.metadata == i.ObjectMeta("5", dict.fromkeys("abcde", "1"))
    deleted = await race(ops.DELETE_USER, [i.DeleteUserRequest("ann")] * 5)
    assert [x.code for x in deleted if isinstance(x, LedgerError)] == ["USER_NOT_FOUND"] * 4


async def test_accounts_outlast_a_restart(one_net: Net) -> None:
    await one_net.p1.create_user("ann", admin=True)
    await one_net.p1.call(ops.DELETE_USER, i.DeleteUserRequest("participant_admin"))
    reopened = Accounts(one_net.local.participants["p1"].database)
    assert [(each.id, len(each.grants)) for each in reopened.page("", 9)] == [("ann", 1)]


async def test_an_update_changes_only_what_its_mask_names(net: Net) -> None:
    await net.p1.create_user("ann")

    async def update(paths: list[str], *fields: Any) -> tuple[str, bool]:
        request = i.UpdateUserRequest(i.User("ann", *fields), FieldMask(paths))
        user = (await net.p1.call(ops.UPDATE_USER, request)).user
        return user.primary_party, user.is_deactivated

    assert await update(["primary_party", "id"], net.bob, True) == (net.bob, False)
    assert await update(["is_deactivated"], "", True) == (net.bob, True)
    assert await update(["is_deactivated", "primary_party"]) == ("", False)
    for flag in (True, False):
        user = i.User("ann", primary_party_authentication=flag)
        request = i.UpdateUserRequest(user, FieldMask(["primary_party_authentication"]))
        assert (
            await net.p1.call(ops.UPDATE_USER, request)
        ).user.primary_party_authentication == flag
    same = i.UpdatePartyDetailsRequest(i.PartyDetails(net.alice, True), FieldMask(["is_local"]))
    assert (await net.p1.call(ops.UPDATE_PARTY, same)).party_details.is_local
    for code, details in [
        ("INVALID_PARTY_DETAILS_UPDATE_REQUEST", i.PartyDetails(net.alice, False)),
        ("PARTY_NOT_FOUND", i.PartyDetails("nobody")),
    ]:
        request = i.UpdatePartyDetailsRequest(details, FieldMask(["is_local"]))
        await refused(code, net.p1.call(ops.UPDATE_PARTY, request))


@pytest.mark.parametrize("subject", ["USER", "PARTY_DETAILS"])
async def test_annotations(one_net: Net, subject: str) -> None:
    p1, is_user = one_net.p1, subject == "USER"
    field = "metadata" if is_user else "local_metadata"
    party = one_net.alice.replace("Alice", "ann")

    def create(annotations: dict[str, str]) -> Any:
        meta = i.ObjectMeta("", annotations)
        if is_user:
            return p1.call(ops.CREATE_USER, i.CreateUserRequest(i.User("ann", metadata=meta)))
        return p1.call(ops.ALLOCATE_PARTY, i.AllocatePartyRequest("ann", meta))

    async def update(annotations: dict[str, str], version: str = "", paths: Any = (field,)) -> Any:
        meta, mask = i.ObjectMeta(version, annotations), FieldMask(paths)
        if is_user:
            request = i.UpdateUserRequest(i.User("ann", metadata=meta), mask)
            return (await p1.call(ops.UPDATE_USER, request)).user.metadata
        request = i.UpdatePartyDetailsRequest(i.PartyDetails(party, local_metadata=meta), mask)
        return (await p1.call(ops.UPDATE_PARTY, request)).party_details.local_metadata

    half = "x" * 140_000
    for bad in ({"a": ""}, {".a": "1"}, {"a" * 64: "1"}, {"a": half, "b": half}):
        await refused("INVALID_ARGUMENT", create(bad))
    await create({"a": "1", "b": "2"})
    assert await update({"a": "", "example.com/c": "3"}, "0") == i.ObjectMeta(
        "1", {"b": "2", "example.com/c": "3"}
    )
    assert (await update({"b": ""}, paths=[f"{field}.resource_version"])).annotations["b"] == "2"
    await refused(f"CONCURRENT_{subject}_UPDATE_DETECTED", update({}, "0"))
    await refused("INVALID_ARGUMENT", update({".a": ""}))
    await update({"a": half})
    await refused(f"MAX_{subject}_ANNOTATIONS_SIZE_EXCEEDED", update({"b": half}))
    await update({"a": "", "b": half})
    full = {"b": "x" * (256 * 1024 - 1)}
    assert (await update(full | {"example.com/c": "", "absent": ""})).annotations == full
    assert (await update({}, paths=[f"{field}.annotations"])).annotations == full
    await refused("INVALID_ARGUMENT", update({"b": full["b"] + "x"}))
    for paths in ([], [field, field], ["unknown"], ["a!b"], [""]):
        await refused(f"INVALID_{subject}_UPDATE_REQUEST", update({}, paths=paths))


async def test_an_update_names_its_subject(one_net: Net) -> None:
    for operation in (ops.UPDATE_USER, ops.UPDATE_PARTY):
        request = operation.request(None, FieldMask(["metadata"]))
        await refused("MISSING_FIELD", one_net.p1.call(operation, request))
