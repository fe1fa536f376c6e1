import shutil
from pathlib import Path

import pytest

from privity.compiler.project.build import Built, build_project


def copy_of(name: str, factory: pytest.TempPathFactory) -> Path:
    """A build writes into its project, so it gets a copy."""
    return Path(shutil.copytree(Path(__file__).parent / name, factory.mktemp(name) / name))


@pytest.fixture(scope="session")
def features_project(tmp_path_factory: pytest.TempPathFactory) -> Built:
    return build_project(copy_of("features", tmp_path_factory) / "scripts")


@pytest.fixture(scope="session")
def ledger_project(tmp_path_factory: pytest.TempPathFactory) -> Built:
    return build_project(copy_of("ledger", tmp_path_factory))
