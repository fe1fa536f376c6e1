import logging
import os
from collections.abc import AsyncIterator, Iterator

import pytest

from tests.api.rig import DEFAULTS, Net, network


@pytest.fixture(autouse=True)
def store(request: pytest.FixtureRequest, monkeypatch: pytest.MonkeyPatch) -> None:
    """PRIVITY_TEST_API_STORE=postgres runs all these tests on PostgreSQL."""
    if os.environ.get("PRIVITY_TEST_API_STORE") == "postgres":
        monkeypatch.setitem(DEFAULTS, "postgres", request.getfixturevalue("postgres"))


@pytest.fixture(params=["http", "grpc"])
def scheme(request: pytest.FixtureRequest) -> str:
    return request.param


@pytest.fixture
async def net(scheme: str) -> AsyncIterator[Net]:
    """Runs a test through each adapter."""
    async with network(scheme) as started:
        yield started


@pytest.fixture
async def one_net() -> AsyncIterator[Net]:
    """For a test that is not about an adapter, or that brings its own client."""
    async with network("grpc") as started:
        yield started


@pytest.fixture(autouse=True)
def nothing_is_logged_as_an_error(caplog: pytest.LogCaptureFixture) -> Iterator[None]:
    yield
    records = caplog.get_records("call")
    assert not [record.getMessage() for record in records if record.levelno >= logging.ERROR]
