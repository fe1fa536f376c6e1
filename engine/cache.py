"""The user's cache: results that are slow to compute and safe to lose."""

import contextlib
import hashlib
import os
import threading
from pathlib import Path

from privity import __version__

_DIGEST_BYTES = 32


def cache_folder() -> Path:
    """One folder for each release, so that none trusts what another concluded."""
    root = os.environ.get("XDG_CACHE_HOME", "")
    if not os.path.isabs(root):
        root = os.path.expanduser("~/.cache")
    return Path(root, "privity", __version__)


def read_cache(section: str, key: str) -> bytes | None:
    """What `write_cache` stored, or None if that is missing or damaged."""
    try:
        stored = (cache_folder() / section / key).read_bytes()
    except OSError:
        return None
    content = stored[_DIGEST_BYTES:]
    return content if stored[:_DIGEST_BYTES] == _digest(key, content) else None


def write_cache(section: str, key: str, content: bytes) -> None:
    """Store `content` atomically under the file name `key`, or do nothing if that fails."""
    folder = cache_folder() / section
    partial = folder / f".{key}.{os.getpid()}.{threading.get_ident()}"
    try:
        cache_folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        folder.mkdir(exist_ok=True)
        partial.write_bytes(_digest(key, content) + content)
        partial.replace(folder / key)
    except OSError:
        with contextlib.suppress(OSError):
            partial.unlink()


def trim_cache(section: str, keep: int) -> None:
    """Drop all but the `keep` entries that were written last."""
    with contextlib.suppress(OSError):
        entries = list(os.scandir(cache_folder() / section))
        if len(entries) > keep:
            for entry in sorted(entries, key=lambda each: each.stat().st_mtime_ns)[:-keep]:
                os.unlink(entry)


def _digest(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + b"\0" + content).digest()
