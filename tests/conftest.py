import os
from collections.abc import Iterator

import pytest

from tests.servers.kafka import KafkaCluster
from tests.servers.postgres import PostgresServer
from tests.servers.shared_kafka import Broker, shared_broker


@pytest.fixture(scope="session")
def kafka(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Broker]:
    """From PRIVITY_TEST_KAFKA if it is set, else from Docker if it runs, else from Maven."""
    folder = tmp_path_factory.getbasetemp()
    with shared_broker(folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder) as broker:
        yield broker


@pytest.fixture(scope="session")
def secure_kafka(kafka: Broker, tmp_path_factory: pytest.TempPathFactory) -> Iterator[Broker]:
    """A broker that has a `secure_address`."""
    if kafka.secure_address:
        yield kafka
    else:
        with KafkaCluster(tmp_path_factory.mktemp("kafka")) as cluster:
            yield Broker.of(cluster)


@pytest.fixture(scope="session")
def own_postgres() -> Iterator[PostgresServer]:
    """A throwaway server with TLS, which a test may stop if it starts it again."""
    with PostgresServer() as server:
        yield server


@pytest.fixture(scope="session")
def postgres(request: pytest.FixtureRequest) -> str:
    """The URL of a database: PRIVITY_TEST_POSTGRES if it is set."""
    return os.environ.get("PRIVITY_TEST_POSTGRES") or request.getfixturevalue("own_postgres").url


@pytest.fixture(scope="session", params=["embedded", "kafka"])
def brokers(request: pytest.FixtureRequest) -> tuple[str, ...]:
    """Runs a test on both ordering logs: pass it as `SandboxOptions(kafka=brokers)`."""
    return () if request.param == "embedded" else (request.getfixturevalue("kafka").address,)
