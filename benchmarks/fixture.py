"""How long the pytest fixture takes to give a fresh network of four participants.

Run from the repository: `python benchmarks/fixture.py`.
"""

import statistics
import time
from pathlib import Path

from privity.sandbox.options import SandboxOptions
from privity.testing import Network, build_dars

ROUNDS = 20


def measure() -> tuple[float, float, float]:
    """Seconds to start, of which CPU, and seconds to stop."""
    started, cpu = time.perf_counter(), time.process_time()
    dars = build_dars(Path(__file__).parents[1] / "examples" / "swap")
    with Network(SandboxOptions(participants=4, dars=dars, keep_log=True)):
        ready, cpu = time.perf_counter(), time.process_time() - cpu
    return ready - started, cpu, time.perf_counter() - ready


if __name__ == "__main__":
    print(f"first: {measure()[0]:.3f} s")
    start, cpu, stop = map(statistics.median, zip(*(measure() for _ in range(ROUNDS)), strict=True))
    print(
        f"median of the next {ROUNDS}: {start:.3f} s ({cpu:.3f} s of CPU), and {stop:.3f} s to stop"
    )
