"""Apache Kafka for tests, run from its Maven jars on loopback."""

import base64
import fcntl
import os
import shutil
import subprocess
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pytest

from privity.sandbox.options import LOOPBACK, free_ports
from tests.servers.certificates import write_certificates

KAFKA_VERSION = "4.4.0"
SASL_USER, SASL_PASSWORD = "sequencer", "only-for-tests"
POM = f"""<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>privity</groupId><artifactId>test-kafka</artifactId><version>1</version>
  <dependencies>
    <dependency>
      <groupId>org.apache.kafka</groupId><artifactId>kafka_2.13</artifactId>
      <version>{KAFKA_VERSION}</version>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId><artifactId>slf4j-simple</artifactId><version>1.7.36</version>
    </dependency>
  </dependencies>
</project>
"""
# A quick start matters more here than peak speed.
JAVA_OPTIONS = ["-Xmx512m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-Xshare:auto"]
# Ends the broker when the test process dies, as that closes the broker's standard input.
GUARD = 'exec 3<&0; (read -r _ <&3; kill -9 $$) >/dev/null 2>&1 & exec "$@"'


def unavailable(reason: str) -> None:
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@contextmanager
def locked(path: Path) -> Iterator[None]:
    with path.open("w") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        yield


def kafka_jars() -> Path:
    """Fetched once for each machine, into the user's cache."""
    if shutil.which("java") is None:
        unavailable("Kafka needs Java 17 and Maven, or Docker, or PRIVITY_TEST_KAFKA")
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = cache / "privity-tests" / f"kafka-{KAFKA_VERSION}"
    folder.mkdir(parents=True, exist_ok=True)
    with locked(folder / "lock"):
        if not (folder / "jars").exists():
            if shutil.which("mvn") is None:
                unavailable("fetching Kafka needs Maven, or set PRIVITY_TEST_KAFKA")
            (folder / "pom.xml").write_text(POM)
            command = ["mvn", "-q", "-B", "dependency:copy-dependencies", "-DoutputDirectory=new"]
            result = subprocess.run(command, cwd=folder, capture_output=True, text=True)
            if result.returncode:
                unavailable(f"Maven cannot fetch Kafka: {result.stdout[-1000:]}")
            (folder / "new").rename(folder / "jars")
    return folder / "jars"


class KafkaCluster:
    """Each broker is a controller too. A second listener takes TLS and a SASL password."""

    def __init__(self, directory: Path, brokers: int = 1) -> None:
        self.directory = directory
        self._java = ["java", *JAVA_OPTIONS, "-cp", f"{kafka_jars()}/*"]
        ports = free_ports(3 * brokers)
        self._ports, self._controllers, self._secure_ports = ports[::3], ports[1::3], ports[2::3]
        self.addresses = [f"{LOOPBACK}:{port}" for port in self._ports]
        self.secure_addresses = [f"{LOOPBACK}:{port}" for port in self._secure_ports]
        self._processes: dict[int, subprocess.Popen[bytes]] = {}

    def __enter__(self) -> "KafkaCluster":
        cluster_id = base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
        brokers = range(len(self._ports))
        write_certificates(self.directory)
        pair = [(self.directory / name).read_text() for name in ("key.pem", "certificate.pem")]
        (self.directory / "keystore.pem").write_text("".join(pair))
        for broker in brokers:
            settings = "".join(f"{key}={each}\n" for key, each in self._settings(broker).items())
            self._file(broker).write_text(settings)
            arguments = ["format", f"--cluster-id={cluster_id}", "-c", str(self._file(broker))]
            tool = [*self._java, "kafka.tools.StorageTool", *arguments]
            result = subprocess.run(tool, capture_output=True, text=True)
            assert result.returncode == 0, result.stderr[-3000:]
        try:
            self.start(*brokers)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        self.kill(*self._processes)

    def start(self, *brokers: int) -> None:
        marks = {}
        for broker in brokers:
            command = ["sh", "-c", GUARD, "sh", *self._java, "kafka.Kafka", str(self._file(broker))]
            with self._file(broker, "log").open("ab") as log:
                marks[broker] = log.tell()
                self._processes[broker] = subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=log, stderr=log
                )
        for broker, mark in marks.items():
            self._wait_until_started(broker, mark)

    def kill(self, *brokers: int) -> None:
        processes = [self._processes.pop(broker) for broker in brokers]
        for process in processes:
            process.kill()
        for process in processes:
            process.communicate()

    def _wait_until_started(self, broker: int, mark: int) -> None:
        deadline = time.monotonic() + 240
        while b"Kafka Server started" not in (log := self._file(broker, "log").read_bytes()[mark:]):
            if self._processes[broker].poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"Kafka did not start:\n{log[-3000:].decode(errors='replace')}")
            time.sleep(0.1)

    def _file(self, broker: int, suffix: str = "properties") -> Path:
        return self.directory / f"broker{broker}.{suffix}"

    def _settings(self, broker: int) -> dict[str, object]:
        listeners = (
            f"PLAINTEXT://{self.addresses[broker]},SASL_SSL://{self.secure_addresses[broker]}"
        )
        voters = (f"{node}@{LOOPBACK}:{port}" for node, port in enumerate(self._controllers))
        return {
            "process.roles": "broker,controller",
            "node.id": broker,
            "listeners": f"{listeners},CONTROLLER://{LOOPBACK}:{self._controllers[broker]}",
            "advertised.listeners": listeners,
            "listener.security.protocol.map": (
                "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL_SSL:SASL_SSL"
            ),
            "controller.listener.names": "CONTROLLER",
            "controller.quorum.voters": ",".join(voters),
            "log.dirs": self.directory / f"data{broker}",
            "log.cleaner.enable": "false",
            "log.index.size.max.bytes": 65536,
            # Shortens the pause after a broker is killed.
            "broker.session.timeout.ms": 3000,
            "broker.heartbeat.interval.ms": 500,
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": self.directory / "keystore.pem",
            "sasl.enabled.mechanisms": "PLAIN",
            "listener.name.sasl_ssl.plain.sasl.jaas.config": (
                "org.apache.kafka.common.security.plain.PlainLoginModule required"
                f' user_{SASL_USER}="{SASL_PASSWORD}";'
            ),
        }
