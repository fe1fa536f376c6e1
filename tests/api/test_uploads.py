import asyncio
import threading
from pathlib import Path

import pytest

from privity.participant import library
from privity.testing import build_dars
from tests.api.rig import Net
from tests.compiler.projects import write_project


async def test_commands_commit_while_an_upload_is_checked(
    one_net: Net, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    has_begun, may_end, check_dar = threading.Event(), threading.Event(), library.check_dar

    def check_slowly(*arguments):
        has_begun.set()
        assert may_end.wait(60)
        return check_dar(*arguments)

    monkeypatch.setattr(library, "check_dar", check_slowly)
    (dar,) = build_dars(write_project(tmp_path / "Slow", {"Slow": "data Slow = Slow {}"}))
    upload = asyncio.ensure_future(one_net.p1.upload(dar))
    try:
        assert await asyncio.to_thread(has_begun.wait, 60)
        await one_net.p1.coin(one_net.alice, one_net.carol)
        assert not upload.done()
    finally:
        may_end.set()
    await upload
