"""One broker for a whole test run, which the workers of pytest-xdist share."""

import fcntl
import json
import os
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from tests.servers.kafka import KafkaCluster, locked


class Broker(NamedTuple):
    address: str
    # Where it stores its topics, if that is on this machine.
    directory: str | None = None
    # Where it takes TLS and SASL, and the authority to trust there, if it was started from jars.
    secure_address: str | None = None
    ca_file: str | None = None

    @classmethod
    def of(cls, cluster: KafkaCluster) -> "Broker":
        data, ca_file = (str(cluster.directory / name) for name in ("data0", "ca.pem"))
        return cls(cluster.addresses[0], data, cluster.secure_addresses[0], ca_file)


@contextmanager
def shared_broker(run_folder: Path) -> Iterator[Broker]:
    """The first worker starts the broker, and keeps it until the others have let go."""
    if address := os.environ.get("PRIVITY_TEST_KAFKA"):
        yield Broker(address)
        return
    note = run_folder / "kafka.json"
    with ExitStack() as owned, (run_folder / "kafka.users").open("w") as users:
        with locked(run_folder / "kafka.lock"):
            is_owner = not note.exists()
            if is_owner:
                note.write_text(json.dumps(owned.enter_context(_new_broker(run_folder))))
            broker = Broker(*json.loads(note.read_text()))
            fcntl.flock(users, fcntl.LOCK_SH)
        try:
            yield broker
        finally:
            if is_owner:
                with locked(run_folder / "kafka.lock"):
                    note.unlink()
                fcntl.flock(users, fcntl.LOCK_EX)


@contextmanager
def _new_broker(run_folder: Path) -> Iterator[Broker]:
    if _docker_runs():
        from testcontainers.kafka import KafkaContainer

        with KafkaContainer().with_kraft() as container:
            yield Broker(container.get_bootstrap_server())
    else:
        with KafkaCluster(run_folder / f"kafka-{os.getpid()}") as cluster:
            yield Broker.of(cluster)


def _docker_runs() -> bool:
    configured = "DOCKER_HOST" in os.environ or Path("/var/run/docker.sock").exists()
    if not configured or shutil.which("docker") is None:
        return False
    try:
        return subprocess.run(["docker", "info"], capture_output=True, timeout=10).returncode == 0
    except subprocess.TimeoutExpired:
        return False
