"""Tunes Python's cycle collector for commands that compile."""

import atexit
import gc


def collect_rarely() -> None:
    """Nearly all that a build allocates lives until it ends, so collections only cost time."""
    gc.set_threshold(2_000_000, 20, 100)
    atexit.register(gc.freeze)  # Spares the full collection at exit.
