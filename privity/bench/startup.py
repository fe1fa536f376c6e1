"""The one-process sandbox, from its start to its first commit."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, Final

import psutil

from privity.client import Client
from privity.demo.market import Dars
from privity.errors import PrivityError
from privity.sandbox.options import LOOPBACK

_RUNS: Final = 3


def measure_startup(dars: Dars) -> dict[str, Any]:
    cold, warm = [], []
    for _ in range(_RUNS):
        with tempfile.TemporaryDirectory(prefix="privity-") as name:
            (Path(name) / "model.dar").write_bytes(dars.swap)
            cold.append(_start(Path(name)))
            warm.append(_start(Path(name)))
    return {
        "first_commit_s": round(statistics.median(seconds for seconds, _ in warm), 2),
        "first_commit_with_an_empty_cache_s": round(statistics.median(s for s, _ in cold), 2),
        "memory_mb": max(memory for _, memory in cold + warm) >> 20,
    }


def _start(folder: Path) -> tuple[float, int]:
    """The package cache is in `folder`, so the first start in it finds none."""
    port_file = folder / "ports.json"
    port_file.unlink(missing_ok=True)
    command = [sys.executable, "-P", "-m", "privity", "sandbox", "--participants=4"]
    command += [f"--dar={folder / 'model.dar'}", f"--port-file={port_file}"]
    environment = {**os.environ, "XDG_CACHE_HOME": str(folder)}
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, env=environment) as sandbox:
        try:
            while not port_file.exists():
                if sandbox.poll() is not None:
                    raise PrivityError("the sandbox has stopped")
                time.sleep(0.005)
            port = json.loads(port_file.read_text())["participants"][0]["http"]
            with Client(f"http://{LOOPBACK}:{port}") as client:
                party = client.allocate_party()
                iou = {"issuer": party, "owner": party, "cash": {"currency": "USD", "amount": 1}}
                client.create("#Basic:Basic:SimpleIou", iou, act_as=party)
            return time.perf_counter() - started, psutil.Process(sandbox.pid).memory_info().rss
        finally:
            sandbox.terminate()
