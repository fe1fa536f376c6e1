import http.client
import json
import socket
import subprocess
import sys
from contextlib import closing, contextmanager

import psutil
import pytest

from privity.client import Client
from privity.config.files import ConfigError
from privity.sandbox.in_process import local_network
from privity.sandbox.options import SandboxOptions, free_ports
from tests.network.coins import COIN, coin


@contextmanager
def sandbox(folder, *flags):
    port_file = folder / "ports.json"
    command = [sys.executable, "-m", "privity", "sandbox", "--port-file", port_file, *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            assert any(line.startswith(b"ready") for line in process.stdout), process.stderr.read()
            yield process, json.loads(port_file.read_text())["participants"]
        finally:
            process.terminate()


def test_a_folder_resumes_in_either_mode(tmp_path, dar, privity):
    folder = tmp_path / "net"
    with sandbox(tmp_path, "--dir", folder, "--participants", "2", "--dar", dar) as (
        process,
        ports,
    ):
        assert [each["name"] for each in ports] == ["p1", "p2"]
        with Client(f"http://127.0.0.1:{ports[0]['http']}") as client:
            alice = client.allocate_party("Alice")
            contract = client.create(COIN, coin(alice, alice), act_as=alice)
        again = "sandbox", "--dir", folder, "--port-file", tmp_path / "ports.json"
        assert "in use by another process" in privity(*again, status=1)
        assert (tmp_path / "ports.json").exists()
        process.terminate()
        assert (process.wait(), process.stderr.read()) == (0, b"")
    assert "has 2 participants" in privity(*again, "--participants", 3, status=1)
    assert "founded with compat = paper" in privity(*again, "--compat", "canton", status=1)
    with sandbox(tmp_path, "--dir", folder, "--processes") as (process, ports):
        with Client(f"grpc://127.0.0.1:{ports[0]['grpc']}") as client:
            assert client.contracts(alice) == [contract]
        daemons = psutil.Process(process.pid).children()
        assert len(daemons) == 4
        process.kill()
        # Orphans stop by themselves, and so let go of their folders.
        while any(each.is_running() and each.status() != "zombie" for each in daemons):
            psutil.wait_procs(daemons, timeout=0.1)


@pytest.mark.parametrize("mode", [(), ("--processes",)])
def test_a_broken_dar_gets_one_message(tmp_path, dar, mode):
    (tmp_path / "broken.dar").write_bytes(dar.read_bytes()[:2000])
    command = [sys.executable, "-m", "privity", "sandbox", "--dar", tmp_path / "broken.dar", *mode]
    result = subprocess.run([*command, "--port-file", tmp_path / "ports"], capture_output=True)
    assert result.returncode == 1
    assert result.stderr.startswith(b"error: ")
    assert b"broken.dar" in result.stderr
    assert b"Traceback" not in result.stderr
    assert not (tmp_path / "ports").exists()


def test_a_port_in_use_is_named(privity):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert str(port) in privity("sandbox", "--http-port", port, status=1)


def test_the_monitoring_port_counts_up(tmp_path):
    ports = free_ports(20)
    first = next(port for port in ports if port + 1 in ports)
    setting = f"monitoring.listen=127.0.0.1:{first}"
    with sandbox(tmp_path, "--processes", "--participants", "2", "--set", setting):
        for port in (first, first + 1):
            with closing(http.client.HTTPConnection("127.0.0.1", port)) as connection:
                connection.request("GET", "/livez")
                assert connection.getresponse().status == 200


async def test_a_network_in_memory_shares_its_topology(brokers):
    options = SandboxOptions(participants=2, kafka=brokers, parameters={"static_time": True})
    async with local_network(options) as network:
        first, second = network.participants.values()
        party = await first.allocate_party("Alice")
        assert await second.catch_up()
        assert second.topology.hosting(party).nodes == {"p1"}
        assert second.static_time


async def test_a_misspelt_override_is_named():
    with pytest.raises(ConfigError, match=r"did you mean `api\.max_streams`"):
        async with local_network(SandboxOptions(settings={"api.max_stream": 1})):
            pass
