"""Finds the source text that a failure points into."""

import os
from collections.abc import Mapping
from pathlib import Path

from privity.engine.archive.dar import read_source
from privity.script.explanation import Source, Sources


def in_dar(dar: bytes, main_package: str) -> Sources:
    """A DAR carries the sources of its main package at most."""

    def find(package: str | None, module: str) -> Source | None:
        path = module.replace(".", "/") + ".daml"
        content = read_source(dar, path) if package in (None, main_package) else None
        return None if content is None else Source(path, _text(content))

    return find


def in_files(files_by_package: Mapping[str, Mapping[str, Path]], main_package: str) -> Sources:
    def find(package: str | None, module: str) -> Source | None:
        for candidate in [package] if package else [main_package, *files_by_package]:
            path = files_by_package.get(candidate, {}).get(module)
            if path and path.is_file():
                return Source(os.path.relpath(path), _text(path.read_bytes()))
        return None

    return find


def _text(content: bytes) -> str:
    return content.decode("utf-8-sig", errors="replace")
