import shutil
from pathlib import Path

import pytest

from privity.compiler.project.build import build_project
from privity.demo.market import compile_model
from tests.integration.models import Shipment, Swap

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(scope="session")
def dars(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dars")
    (folder / "swap.dar").write_bytes(compile_model().swap)
    shutil.copytree(EXAMPLES / "shipment", folder / "shipment")
    return [folder / "swap.dar", build_project(folder / "shipment").path]


@pytest.fixture(params=[Swap, Shipment])
def model(request):
    return request.param
