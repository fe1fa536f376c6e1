"""Tunes Python's cycle collector for commands that keep what they allocate."""

import atexit
import gc


def collect_rarely() -> None:
    """Nearly all that a build or a load allocates lives until it ends, so collecting is waste."""
    gc.set_threshold(2_000_000, 20, 100)
    atexit.register(gc.freeze)  # Spares the full collection at exit.
