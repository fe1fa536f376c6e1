from collections.abc import Callable
from pathlib import Path

import pytest

from privity.cli import main
from tests.network.coins import build_dar


@pytest.fixture(scope="session")
def dar(tmp_path_factory) -> Path:
    return build_dar(tmp_path_factory.mktemp("basic"))


@pytest.fixture
def privity(capsys) -> Callable[..., str]:
    """Runs a command in this process, checks its exit status, and returns all that it printed."""

    def run(*words: object, status: int = 0) -> str:
        capsys.readouterr()
        try:
            actual = main([str(word) for word in words])
        except SystemExit as stop:
            actual = stop.code
        printed = "".join(capsys.readouterr())
        assert actual == status, printed
        return printed

    return run
