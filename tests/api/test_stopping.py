import asyncio
from types import SimpleNamespace

import pytest

from privity.participant.api.adapters.grpc import serve_grpc
from privity.participant.api.settings import ApiSettings
from privity.sandbox.options import LOOPBACK, free_ports, is_free


async def test_a_stop_during_the_start_frees_the_port_and_logs_nothing(caplog) -> None:
    gateway = SimpleNamespace(settings=ApiSettings(), end_streams=lambda: None)
    [port] = free_ports(1)

    async def serve() -> None:
        async with serve_grpc(gateway, f"{LOOPBACK}:{port}", None):
            await asyncio.Event().wait()

    serving = asyncio.create_task(serve())
    await asyncio.sleep(0)
    serving.cancel()
    with pytest.raises(asyncio.CancelledError):
        await serving
    await asyncio.sleep(0.05)
    assert is_free(LOOPBACK, port)
    assert caplog.text == ""
