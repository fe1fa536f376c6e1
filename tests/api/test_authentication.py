"""Tokens and rights, on every route, RPC and stream."""

import asyncio
import copy
import time
from collections.abc import AsyncIterator
from contextlib import aclosing
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import aiohttp
import jwt
import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer

from privity.errors import LedgerError, PrivityError
from privity.participant.api import tokens
from privity.participant.api.adapters.http import application_of
from privity.participant.api.gateway import Gateway
from privity.participant.api.schema import commands as c
from privity.participant.api.schema import identities as i
from privity.participant.api.schema import node as n
from privity.participant.api.schema import operations as ops
from privity.participant.api.schema.google import FieldMask
from privity.participant.api.server import serve
from privity.participant.api.settings import ApiSettings, AuthSettings
from tests.api.examples import example_requests, http_arguments
from tests.api.issuer import AUDIENCE, Issuer
from tests.api.rig import Net, Node, network, refused

ISSUER = Issuer()
ADMIN = ISSUER.token("participant_admin")
# Written out, and not read from the operations, so that opening one up is a deliberate step.
OPEN_TO_ANYONE = {ops.GET_VERSION, ops.CHECK_LIFE, ops.CHECK_HEALTH, ops.WATCH_HEALTH}
OPEN_TO_ANY_USER = {
    *(ops.GET_TIME, ops.GET_LEDGER_END, ops.GET_PRUNED_OFFSETS, ops.GET_PARTICIPANT_ID),
    *(ops.LIST_PACKAGES, ops.GET_PACKAGE, ops.GET_PACKAGE_STATUS, ops.GET_PREFERRED_PACKAGES),
}
BAD_TOKENS = {
    "none": None,
    "junk": "junk",
    "expired": ISSUER.token("participant_admin", -5),
    "endless": ISSUER.token("participant_admin", exp=None),
    "not yet valid": ISSUER.token("participant_admin", nbf=2**40),
    "wrong key": Issuer().token("participant_admin"),
    "wrong audience": ISSUER.token("participant_admin", aud="https://other.example"),
    "alg none": jwt.encode(jwt.decode(ADMIN, options={"verify_signature": False}), None, "none"),
    "hmac": jwt.encode(jwt.decode(ADMIN, options={"verify_signature": False}), "k" * 32, "HS256"),
}


@pytest.fixture
async def secured(tmp_path: Path) -> AsyncIterator[Net]:
    """The administrator may also act as Alice. The user `bob` may act as Bob."""
    options = {"settings": ISSUER.settings(tmp_path), "parameters": {"static_time": True}}
    async with network("grpc", ADMIN, **options) as net:
        right = i.Right(i.Right.CanActAs(net.alice))
        await net.p1.call(ops.GRANT_RIGHTS, i.GrantUserRightsRequest("participant_admin", [right]))
        await net.p1.create_user("bob", act_as=net.bob)
        yield net


async def outcomes(net: Net, requests: dict[Any, Any], token: str | None) -> dict[tuple, str]:
    """The error id, or OK, of every operation through each of its ways in."""

    async def code_of(node: Node, operation: ops.Operation, request: Any) -> str:
        try:
            await (
                node.read(operation, request, 1)
                if operation.streams
                else node.call(operation, request)
            )
        except LedgerError as error:
            return error.code
        return "OK"

    found = {}
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    async with (
        Node(net.p1.ports, "grpc", token) as grpc,
        Node(net.p1.ports, "http", token) as http,
        aiohttp.ClientSession(headers=headers) as session,
    ):
        for operation, request in requests.items():
            if operation.rpc:
                found[operation, operation.rpc] = await code_of(grpc, operation, request)
            for route in operation.routes:
                async with session.request(**http_arguments(net, route, request)) as response:
                    code = "OK" if response.ok else (await response.json())["code"]
                found[operation, f"{route.method} {route.path}"] = code
                if operation.streams:
                    by_route = copy.copy(operation)
                    by_route.routes = (route,)
                    found[operation, f"GET {route.path}"] = await code_of(http, by_route, request)
    return found


async def test_every_way_in_checks_the_token_and_the_rights(secured: Net) -> None:
    requests = await example_requests(secured)
    end = await secured.p1.ledger_end()
    for name, token in BAD_TOKENS.items():
        for (operation, way), code in (await outcomes(secured, requests, token)).items():
            assert code == ("OK" if operation in OPEN_TO_ANYONE else "UNAUTHENTICATED"), (name, way)
    for user, allowed in [("stranger", OPEN_TO_ANYONE), ("bob", OPEN_TO_ANYONE | OPEN_TO_ANY_USER)]:
        for (operation, way), code in (
            await outcomes(secured, requests, ISSUER.token(user))
        ).items():
            is_allowed = operation in allowed or (user, way) == (
                "bob",
                "GET /v2/authenticated-user",
            )
            assert code == ("OK" if is_allowed else "PERMISSION_DENIED"), (user, way)
    assert await secured.p1.ledger_end() == end
    # Each request is made twice, which some do not survive.
    repeats = {
        "DUPLICATE_COMMAND",
        "SUBMISSION_ALREADY_IN_FLIGHT",
        "USER_ALREADY_EXISTS",
        "USER_NOT_FOUND",
    }
    accepted = await outcomes(secured, requests, ADMIN)
    assert set(accepted.values()) - repeats == {"OK"}

    router = application_of(Gateway(secured.local.participants["p1"], ApiSettings())).router
    routes = {f"{route.method} {route.resource.canonical}" for route in router.routes()}
    untried = routes - {way.replace("-id}", "_id}") for _, way in accepted}
    assert untried == {"GET /docs/openapi", "HEAD /docs/openapi"}


async def test_each_right_allows_no_more_than_it_says(secured: Net) -> None:
    alice, bob = secured.alice, secured.bob
    await secured.p1.coin(alice, alice)
    await secured.p1.create_user("reader", read_as=alice)
    admins_completions = c.CompletionStreamRequest(user_id="participant_admin", parties=[alice])
    async with Node(secured.p1.ports, "http", ISSUER.token("reader")) as reader:
        assert len(await reader.contracts(alice)) == 1
        await refused("PERMISSION_DENIED", reader.coin(alice, alice))
        await refused("PERMISSION_DENIED", reader.contracts([alice, bob]))
        await refused("PERMISSION_DENIED", reader.contracts(None))
        await refused("PERMISSION_DENIED", reader.read(ops.COMPLETION_STREAM, admins_completions))
        right = i.Right(i.Right.CanReadAsAnyParty())
        await secured.p1.call(ops.GRANT_RIGHTS, i.GrantUserRightsRequest("reader", [right]))
        assert len(await reader.contracts(None)) == 1
        assert len(await reader.read(ops.COMPLETION_STREAM, admins_completions, 1)) == 1
        await refused("PERMISSION_DENIED", reader.coin(alice, alice))
        await refused("PERMISSION_DENIED", reader.call(ops.GET_USER, i.GetUserRequest("bob")))
    async with Node(secured.p1.ports, "http", ISSUER.token("bob")) as trader:
        await trader.coin(bob, bob)
        await refused("PERMISSION_DENIED", trader.coin(bob, bob, read_as=alice))
        trader._user_id = "reader"
        await refused("PERMISSION_DENIED", trader.coin(bob, bob))
    await refused("PERMISSION_DENIED", secured.p1.contracts(bob))
    await refused(
        "INVALID_ARGUMENT",
        secured.p1.call(ops.DELETE_USER, i.DeleteUserRequest("participant_admin")),
    )


@pytest.mark.parametrize("loss", ["revoked", "deactivated", "deleted"])
async def test_a_stream_ends_when_its_right_is_gone(secured: Net, scheme: str, loss: str) -> None:
    p1, bob = secured.p1, secured.bob
    await p1.coin(secured.alice, bob)
    other, needed = i.Right(i.Right.CanReadAs("other")), i.Right(i.Right.CanActAs(bob))
    async with (
        Node(p1.ports, scheme, ISSUER.token("bob")) as node,
        aclosing(node.follow(bob)) as stream,
    ):
        await anext(stream)
        await p1.call(ops.GRANT_RIGHTS, i.GrantUserRightsRequest("bob", [other]))
        await p1.call(ops.REVOKE_RIGHTS, i.RevokeUserRightsRequest("bob", [other]))
        await p1.coin(secured.alice, bob)
        assert (await anext(stream)).update.offset == 2
        deactivate = i.UpdateUserRequest(i.User("bob", "", True), FieldMask(["is_deactivated"]))
        await p1.call(
            *{
                "revoked": (ops.REVOKE_RIGHTS, i.RevokeUserRightsRequest("bob", [needed])),
                "deactivated": (ops.UPDATE_USER, deactivate),
                "deleted": (ops.DELETE_USER, i.DeleteUserRequest("bob")),
            }[loss]
        )
        await refused("STALE_STREAM_AUTHORIZATION", anext(stream))
        await refused("PERMISSION_DENIED", node.contracts(bob))


async def test_a_stream_ends_with_its_token_and_the_client_fetches_another(secured: Net) -> None:
    brief = ISSUER.token("bob", 3)
    fresh = iter([brief])

    async def expires(scheme: str) -> None:
        async with Node(secured.p1.ports, scheme, brief) as node:
            await refused("ACCESS_TOKEN_EXPIRED", anext(node.follow(secured.bob)))

    async with (
        Node(secured.p1.ports, "http", lambda: next(fresh, ISSUER.token("bob"))) as renewing,
        aclosing(renewing.updates(secured.bob)) as updates,
    ):
        waiting = asyncio.ensure_future(anext(updates))
        await asyncio.gather(expires("http"), expires("grpc"))
        await secured.p1.coin(secured.alice, secured.bob)
        assert (await waiting).offset == 1


async def test_a_token_must_outlast_the_arrival_of_its_request(
    secured: Net, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    settings = ApiSettings(auth=AuthSettings(**ISSUER.settings(tmp_path)["api.auth"]))
    gateway, later = Gateway(secured.local.participants["p1"], settings), time.time() + 120
    requests, token = await example_requests(secured), ISSUER.token("participant_admin", 60)
    caller = await gateway.admit(ops.GET_UPDATES, f"Bearer {token}")
    monkeypatch.setattr("privity.participant.api.gateway.time", SimpleNamespace(time=lambda: later))
    await refused("UNAUTHENTICATED", gateway.call(ops.SUBMIT, caller, requests[ops.SUBMIT]))
    stream = gateway.stream(ops.GET_UPDATES, caller, requests[ops.GET_UPDATES])
    await refused("UNAUTHENTICATED", stream.__aenter__())


async def test_callers_with_no_token_take_little(tmp_path: Path) -> None:
    settings = ISSUER.settings(tmp_path) | {"api.max_streams": 1}
    async with (
        network("grpc", ADMIN, settings=settings) as net,
        Node(net.p1.ports, "grpc") as stranger,
        aclosing(stranger.stream(ops.WATCH_HEALTH, n.HealthCheckRequest())) as health,
    ):
        await anext(health)
        second = stranger.read(ops.WATCH_HEALTH, n.HealthCheckRequest())
        await refused("MAXIMUM_NUMBER_OF_STREAMS", second)
        await net.p1.create_user("bob", act_as=net.bob)
        async with Node(net.p1.ports, "grpc", ISSUER.token("bob")) as bob:
            assert await bob.contracts(net.bob) == []
        large = n.HealthCheckRequest("x" * 5000)
        await refused("INVALID_ARGUMENT", stranger.call(ops.CHECK_HEALTH, large))


async def test_a_caller_that_hangs_up_does_not_stop_the_fetch_of_keys() -> None:
    asked, may_answer, fetches = asyncio.Event(), asyncio.Event(), []
    for_encryption = Issuer("two")

    async def key_set(request: web.Request) -> web.Response:
        fetches.append(request)
        asked.set()
        await may_answer.wait()
        return web.json_response({"keys": [ISSUER.jwk(), for_encryption.jwk() | {"use": "enc"}]})

    provider = web.Application()
    provider.router.add_get("/jwks", key_set)
    async with TestServer(provider) as server:
        url = str(server.make_url("/jwks"))
        verifier = tokens.Verifier(AuthSettings(audience=AUDIENCE, jwks_url=url))
        impatient = asyncio.create_task(verifier.verify("junk"))
        await asked.wait()
        impatient.cancel()
        await asyncio.wait([impatient])
        may_answer.set()
        assert (await verifier.verify(ADMIN)).user_id == "participant_admin"
        assert len(fetches) == 1
        await refused("UNAUTHENTICATED", verifier.verify(for_encryption.token("bob")))


async def test_keys_come_from_a_url_and_may_be_rotated(
    one_net: Net, monkeypatch: pytest.MonkeyPatch
) -> None:
    published, fetches, successor = [], [], Issuer("two")

    async def key_set(request: web.Request) -> web.Response:
        fetches.append(request)
        return web.json_response({"keys": [each.jwk() for each in published]})

    provider = web.Application()
    provider.router.add_get("/jwks", key_set)
    async with TestServer(provider) as server:
        auth = AuthSettings(audience=AUDIENCE, issuer="idp", jwks_url=str(server.make_url("/jwks")))
        settings = ApiSettings(http_port=0, grpc_port=0, auth=auth)
        async with serve(one_net.local.participants["p1"], settings) as ports:

            async def call(issuer: Issuer, name: str = "idp") -> int:
                async with Node(ports, "http", issuer.token("participant_admin", iss=name)) as node:
                    return await node.ledger_end()

            monkeypatch.setattr(tokens, "MIN_FETCH_INTERVAL_SECONDS", 0)
            await refused("SERVICE_NOT_RUNNING", call(ISSUER))
            published[:] = [ISSUER]
            assert await call(ISSUER) == 0
            await refused("UNAUTHENTICATED", call(ISSUER, "other"))
            published[:] = [successor]
            assert await call(successor) == 0
            monkeypatch.setattr(tokens, "MIN_FETCH_INTERVAL_SECONDS", 3600)
            fetches.clear()
            await refused("UNAUTHENTICATED", call(ISSUER))
            assert not fetches


async def test_a_node_that_cannot_start_says_why(one_net: Net, tmp_path: Path) -> None:
    (tmp_path / "junk").write_text("junk")
    taken = one_net.p1.ports
    for message, fields in [
        ("with no authentication", {"host": "0.0.0.0"}),
        (f":{taken.http}: Address already in use", {"http_port": taken.http}),
        (f":{taken.grpc}: Address already in use", {"grpc_port": taken.grpc}),
        ("cannot read", {"auth": AuthSettings(audience="a", key_file=str(tmp_path / "none"))}),
        ("not a public key", {"auth": AuthSettings(audience="a", key_file=str(tmp_path / "junk"))}),
    ]:
        settings = ApiSettings(**{"http_port": 0, "grpc_port": 0} | fields)
        with pytest.raises(PrivityError, match=message):
            async with serve(one_net.local.participants["p1"], settings):
                pass


async def test_with_no_authentication_no_other_origin_gets_in(one_net: Net) -> None:
    own = f"http://127.0.0.1:{one_net.p1.ports.http}"
    async with aiohttp.ClientSession(own) as session:
        for headers, status in [
            ({"Origin": own}, 200),
            ({"Host": "localhost:1"}, 200),
            ({"Origin": "https://page.example"}, 403),
            ({"Origin": "null"}, 403),
            ({"Origin": "http://127.0.0.1:1"}, 403),
            ({"Sec-Fetch-Site": "cross-site"}, 403),
            ({"Host": "page.example", "Origin": "http://page.example"}, 403),
        ]:
            async with session.post("/v2/parties", data="{}", headers=headers) as response:
                assert response.status == status, headers
        with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
            await session.ws_connect("/v2/updates", origin="https://page.example")
    assert len(await one_net.p1.parties()) == 3 + 2
