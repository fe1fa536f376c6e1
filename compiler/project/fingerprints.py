"""Hashes that tell whether what was built before still holds."""

import hashlib
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from privity import compiler, engine


def digest(*parts: str | bytes) -> str:
    hasher = hashlib.sha256()
    for part in parts:
        data = part if isinstance(part, bytes) else part.encode(errors="surrogateescape")
        hasher.update(b"%d:%b" % (len(data), data))
    return hasher.hexdigest()


def files_under(folder: Path, suffixes: tuple[str, ...]) -> Iterator[Path]:
    """In a fixed order, and without hidden files. Links are followed, but not in circles."""
    visited = set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        real = os.path.realpath(parent)
        if real in visited:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__pycache__")))
        for name in sorted(names):
            if name.endswith(suffixes) and not name.startswith("."):
                yield Path(parent, name)


@cache
def compiler_fingerprint() -> str:
    """Covers all the code that a DAR's bytes depend on, so that no stale result is ever used."""
    own, lf = Path(compiler.__file__).parent, Path(engine.__file__).parent
    folders = own, lf / "lf", lf / "archive"
    paths = (path for folder in folders for path in files_under(folder, (".py", ".daml")))
    return digest(*(path.read_bytes() for path in paths))
