from contextlib import closing

import pytest

from privity.simulator.network import Network, founded
from tests.malicious.stage import Stage


@pytest.fixture
def stage():
    with closing(Network(founded(), seed=0, malicious=True)) as network:
        yield Stage(network)
