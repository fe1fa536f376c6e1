"""A throwaway PostgreSQL server on loopback, from the installed package."""

import os
import shutil
import signal
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Self

import psycopg
import pytest

from privity.sandbox.options import free_ports
from tests.servers.certificates import write_certificates

PASSWORD = "a-throwaway-password"


def _programs() -> Path:
    found = shutil.which("initdb") or max(
        Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None
    )
    if found is None:
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up("PostgreSQL is not installed")
    return Path(found).resolve().parent


class PostgresServer:
    def __enter__(self) -> Self:
        self._programs = _programs()
        # The server refuses to run as root, and pytest's folders are closed to other users.
        self._user = "nobody" if os.geteuid() == 0 else None
        self._folder = folder = Path(tempfile.mkdtemp(prefix="privity-postgres-"))
        [self.port] = free_ports(1)
        self.ca_file = folder / "ca.pem"
        self.url = f"postgresql://privity:{PASSWORD}@127.0.0.1:{self.port}/postgres?sslmode=disable"
        write_certificates(folder)
        (folder / "key.pem").chmod(0o600)
        (folder / "password").write_text(PASSWORD)
        for path in (folder, *folder.iterdir()) if self._user else ():
            shutil.chown(path, self._user)
        options = "-D data -U privity -A scram-sha-256 --pwfile password -E UTF8 --no-locale -N"
        subprocess.run(
            [self._programs / "initdb", *options.split()],
            cwd=folder,
            user=self._user,
            check=True,
            stdout=subprocess.DEVNULL,
        )
        self.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.crash()
        shutil.rmtree(self._folder)

    def start(self) -> None:
        settings = {
            "listen_addresses": "127.0.0.1",
            "port": self.port,
            "unix_socket_directories": "",
            "ssl": "on",
            "ssl_cert_file": self._folder / "certificate.pem",
            "ssl_key_file": self._folder / "key.pem",
        }
        options = [f"--{name}={value}" for name, value in settings.items()]
        log = self._folder / "server.log"
        with log.open("ab") as errors:
            self._process = subprocess.Popen(
                [self._programs / "postgres", "-D", "data", *options],
                cwd=self._folder,
                user=self._user,
                stderr=errors,
            )
        while True:
            assert self._process.poll() is None, log.read_text()
            try:
                return psycopg.connect(self.url).close()
            except psycopg.OperationalError:
                time.sleep(0.1)

    def crash(self) -> None:
        """Stop with no checkpoint, so that the next start has to recover."""
        self._process.send_signal(signal.SIGQUIT)
        self._process.wait()
