"""The JSON API as it is on the wire: shapes, limits and bad input."""

import asyncio
import json
import os
import sys
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any

import aiohttp
import jsonschema
import pytest
import yaml

from privity.participant.api.schema import operations as ops
from tests.api.examples import example_requests, http_arguments
from tests.api.rig import COIN, SAMPLE, Net, network

WIRE_VALUES = {
    "unit": {},
    "flag": False,
    "count": "9007199254740993",
    "price": "0.1000000000",
    "whole": "7.",
    "text": "é",
    "day": "2030-01-31",
    "moment": "2030-01-31T12:00:00.120Z",
    "pause": {"microseconds": "5"},
    "colour": "Red",
    "figures": [{"tag": "Point", "value": {}}, {"tag": "Line", "value": "1"}],
    "pair": {"_1": "1", "_2": ""},
    "nested": [[], [[]], [["5"]]],
    "names": {"a": "1"},
    "spots": [[{"row": "1", "tags": ["x"]}, "Green"]],
    "colours": {"map": [["Red", {}]]},
    "counts": [],
}


class Wire:
    def __init__(self, net: Net, session: aiohttp.ClientSession) -> None:
        self.net, self.session = net, session
        self.url = f"http://127.0.0.1:{net.p1.ports.http}"

    async def send(self, line: str, body: Any = None) -> tuple[int, Any]:
        method, path = line.split()
        data = body if isinstance(body, bytes | None) else json.dumps(body)
        async with self.session.request(method, self.url + path, data=data) as response:
            return response.status, await response.json()

    async def create(self, template: str, payload: Any, literal: bytes = b"") -> tuple[int, Any]:
        """`literal` takes the place of "@", for what Python cannot write as JSON."""
        commands = {
            "commands": [{"CreateCommand": {"templateId": template, "createArguments": payload}}],
            "commandId": os.urandom(8).hex(),
            "userId": "app",
            "actAs": [self.net.alice],
        }
        body = json.dumps({"commands": commands}).encode().replace(b'"@"', literal)
        return await self.send("POST /v2/commands/submit-and-wait-for-transaction", body)

    async def sample(self, literal: bytes = b"", **changes: Any) -> tuple[int, Any]:
        payload = {"owner": self.net.alice, "values": WIRE_VALUES | changes}
        status, answer = await self.create(SAMPLE, payload, literal)
        if status == 200:
            answer = answer["transaction"]["events"][0]["CreatedEvent"]["createArgument"]["values"]
        return status, answer


@pytest.fixture
async def wire() -> AsyncIterator[Wire]:
    settings = {"api.max_list_elements": 20, "api.max_request_bytes": 100_000}
    async with network("http", settings=settings) as net, aiohttp.ClientSession() as session:
        yield Wire(net, session)


async def test_values_have_their_official_form(wire: Wire) -> None:
    assert await wire.sample() == (200, WIRE_VALUES)
    assert await wire.sample(note=None, later=None, whole=7, count=2**53 + 1) == (200, WIRE_VALUES)
    assert await wire.sample(moment="2030-01-31T13:00:00.120000000+01:00") == (200, WIRE_VALUES)
    exact = "1234567890123456789012345678.0123456789"
    assert (await wire.sample(exact.encode(), price="@"))[1]["price"] == exact
    assert (await wire.sample(b"1e-3", price="@"))[1]["price"] == "0.0010000000"
    (sample, *_) = await wire.net.p1.contracts(wire.net.alice)
    (spot,) = sample["values"]["spots"]
    assert spot == {"row": 1, "tags": ("x",)}
    echoed = await wire.net.p1.exercise(
        sample, "Echo", {"given": sample["values"]}, act_as=wire.net.alice
    )
    assert echoed.result == sample["values"]


async def test_a_bad_value_is_refused_with_its_path(wire: Wire) -> None:
    for field, literal in [
        ("count", b"1.5"),
        ("count", b"9223372036854775808"),
        ("count", b"1e999999999"),
        ("count", b"true"),
        ("price", b"0.00000000001"),
        ("price", b'"NaN"'),
        ("price", b"1e-999999999"),
        ("day", b'"2030-02-30"'),
        ("moment", b'"2030-01-31T12:00:00.0000001Z"'),
        ("moment", b'"2030-01-31T12:00:00"'),
        ("moment", b'"0001-01-01T00:00:00+01:00"'),
        ("colour", b'"Blue"'),
        ("figures", b'[{"tag": [], "value": 1}]'),
        ("pair", b'{"_1": "1"}'),
        ("pair", b'{"_1": "1", "_2": "", "_3": ""}'),
        ("nested", b"[[[1, 2]]]"),
        ("spots", b"[[1]]"),
        ("text", b"null"),
    ]:
        status, error = await wire.sample(literal, **{field: "@"})
        assert (status, error["errorCategory"], error["grpcCodeValue"]) == (400, 8, 3), literal
        assert f"commands[0].createArguments.values.{field}" in error["cause"]
    assert await wire.net.p1.ledger_end() == 0


async def test_a_bad_request_is_refused_with_its_cause(wire: Wire) -> None:
    submit = "POST /v2/commands/submit-and-wait"
    bad_filter = {
        "cumulative": [{"identifierFilter": {"TemplateFilter": {"value": {"templateId": "a"}}}}]
    }
    for line, body, status, cause in [
        (submit, b"{", 400, "not JSON"),
        (submit, b'"\\ud800"', 400, "not JSON"),
        (submit, b'{"a": "\xff"}', 400, "not JSON"),
        (submit, b"1" * 5000, 400, "not JSON"),
        (submit, b"[" * 50_000, 400, "nested more than 256"),
        (submit, b" " * 100_001, 400, "limit of 100000 bytes"),
        (submit, [], 400, "expected an object"),
        (submit, {"commands": [{"Create": {}}]}, 400, "commands[0]: expected an object with"),
        (submit, {"actAs": "Alice"}, 400, "actAs: expected an array"),
        ("POST /v2/updates", {"beginExclusive": 0.5}, 400, "beginExclusive: 0.5 is not a whole"),
        ("POST /v2/updates?limit=-1", {}, 400, "limit:"),
        (
            "POST /v2/state/active-contracts",
            {"eventFormat": {"filtersForAnyParty": bad_filter}},
            400,
            "filtersForAnyParty.cumulative[0].identifierFilter.TemplateFilter.value.templateId",
        ),
        ("POST /v2/users/a/rights", {"userId": "b"}, 400, "userId: it differs"),
        ("POST /v2/dars", b"PK", 400, "truncated"),
        ("GET /v2/users/%00", None, 400, "user-id"),
        ("GET /v2/updates", None, 400, "WebSocket"),
        ("GET /v2/nothing", None, 404, "no route"),
        ("PUT /v2/interactive-submission/preferred-packages", None, 405, "no route"),
        ("GET /v2/idps", None, 501, "does not serve"),
        ("POST /v2/interactive-submission/prepare", {}, 501, "does not serve"),
    ]:
        answered, error = await wire.send(line, body)
        assert (answered, cause in error["cause"]) == (status, True), error


async def test_a_list_is_whole_or_refused(wire: Wire) -> None:
    alice = wire.net.alice
    await asyncio.gather(*(wire.net.p1.coin(alice, alice) for _ in range(21)))
    older = {"filter": {"filtersByParty": {alice: {}}}, "verbose": True}
    for path, body in [
        ("updates", older),
        ("state/active-contracts", older | {"activeAtOffset": 21}),
    ]:
        status, error = await wire.send(f"POST /v2/{path}", body)
        assert (status, error["code"]) == (413, "JSON_API_MAXIMUM_LIST_ELEMENTS_NUMBER_REACHED")
        assert len((await wire.send(f"POST /v2/{path}?limit=20", body))[1]) == 20
    _, rest = await wire.send(
        "POST /v2/updates?stream_idle_timeout_ms=0", older | {"beginExclusive": 1}
    )
    assert [each["update"]["Transaction"]["value"]["offset"] for each in rest] == list(range(2, 22))
    polling = wire.send(
        "POST /v2/updates?limit=1&stream_idle_timeout_ms=99999", older | {"beginExclusive": 21}
    )
    (_, polled), _ = await asyncio.gather(polling, wire.net.p1.coin(alice, alice))
    assert len(polled) == 1


async def test_an_error_has_the_fields_that_clients_read(wire: Wire) -> None:
    payload = {"issuer": wire.net.alice, "owner": wire.net.alice, "amount": "0"}
    status, error = await wire.create(COIN, payload)
    assert (status, error["code"], error["errorCategory"]) == (400, "DAML_FAILURE", 9)
    assert error["context"]["error_id"].endswith("PreconditionFailed")
    async with wire.session.ws_connect(f"{wire.url}/v2/updates") as socket:
        await socket.send_str("{}")
        assert (await socket.receive_json())["code"] == "MISSING_FIELD"
        assert (await socket.receive()).type is aiohttp.WSMsgType.CLOSE


async def test_every_answer_fits_the_openapi_document(wire: Wire) -> None:
    """Set PRIVITY_TEST_OPENAPI to a copy of the official document, to check against it as well."""
    documents = [(await wire.send("GET /docs/openapi"))[1]]
    if official := os.environ.get("PRIVITY_TEST_OPENAPI"):
        documents.append(yaml.safe_load(Path(official).read_text()))
    for operation, request in (await example_requests(wire.net)).items():
        for route in operation.routes:
            async with wire.session.request(**http_arguments(wire.net, route, request)) as response:
                is_json = operation is not ops.GET_PACKAGE
                answer = await response.json() if is_json else None
            assert response.ok or route.path == "/v2/authenticated-user", answer
            assert answer != []
            for document in documents:
                responses = document["paths"][route.path][route.method.lower()]["responses"]
                content = responses["200" if response.ok else "default"].get("content", {})
                if is_json and "application/json" in content:
                    schema = content["application/json"]["schema"]
                    jsonschema.Draft4Validator(
                        schema | {"components": document["components"]}
                    ).validate(answer)


async def test_schemathesis_finds_no_server_error(one_net: Net, tmp_path: Path) -> None:
    """Set PRIVITY_TEST_EXAMPLES for a longer run."""
    examples = os.environ.get("PRIVITY_TEST_EXAMPLES", "3")
    await one_net.p1.coin(one_net.alice, one_net.alice)
    (tmp_path / "schemathesis.toml").write_text('[parameters]\n"stream_idle_timeout_ms" = 0\n')
    fuzzer = await asyncio.create_subprocess_exec(
        *(sys.executable, "-c", "from schemathesis.cli import schemathesis; schemathesis()", "run"),
        f"http://127.0.0.1:{one_net.p1.ports.http}/docs/openapi",
        "--checks=not_a_server_error,response_schema_conformance,content_type_conformance",
        f"--phases={'fuzzing' if examples == '3' else 'coverage,fuzzing'}",
        *("--seed=1", f"--max-examples={examples}", "--suppress-health-check=all"),
        cwd=tmp_path,
        env=os.environ | {"NO_PROXY": "127.0.0.1"},
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.STDOUT,
    )
    output, _ = await fuzzer.communicate()
    print(output.decode())
    assert fuzzer.returncode == 0
