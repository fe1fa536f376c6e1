"""Loads what a project depends on, and decides which modules it may import."""

import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from pathlib import Path

from privity.compiler.project.config import Project
from privity.compiler.project.errors import ProjectError
from privity.compiler.project.library import load_library
from privity.compiler.project.passes import language_version
from privity.compiler.project.world import SCRIPT, World
from privity.compiler.typed.types import STANDARD_LIBRARY
from privity.engine.archive.dar import Dar, read_dar
from privity.engine.archive.decoder import decode_shared
from privity.engine.archive.envelope import Archive, read_archive
from privity.errors import LedgerError

_PACKAGE_FLAG = re.compile(r"\s*([^\s(]+)\s*(with)?\s*(?:\((.*)\))?\s*")


def load_world(
    project: Project, dars: Mapping[Path, bytes], report: Callable[[str], None], script: Dar | None
) -> World:
    """`script` is the build of Daml Script to use instead of ours."""
    keys = [STANDARD_LIBRARY, SCRIPT] if project.uses_script else [STANDARD_LIBRARY]
    world = World([load_library(key, project.target, report) for key in keys])
    direct = list(dict.fromkeys(add_dar(world, project, path, dars[path]) for path in project.dars))
    world.expose_all(STANDARD_LIBRARY)
    if project.uses_script:
        world.add_archives(script.archives if script else ())
        world.expose_all(script.main.id if script else SCRIPT)
    by_title = {world.title(archive.id): archive.id for archive in direct}
    for title in project.module_prefixes:
        if title not in by_title:
            hint = f"the dependencies are: {', '.join(by_title) or 'none'}"
            raise ProjectError(project.file, f"`module-prefixes` names the unknown `{title}`", hint)
    restricted = {
        _obey_package_flag(world, each, by_title) for each in project.options.package_flags
    }
    for archive in direct:
        _check_language_version(world, project, archive)
        if archive.id not in restricted:
            world.expose_all(archive.id, project.module_prefixes.get(world.title(archive.id), ""))
    return world


# The projects of a workspace mostly depend on the same DARs.
_read_once = lru_cache(maxsize=32)(read_dar)


def read_dependency(project: Project, path: Path, content: bytes) -> Dar:
    try:
        dar = Dar(read_archive(content), ()) if path.suffix == ".dalf" else _read_once(content)
        for archive in dar.archives:
            decode_shared(archive)
    except LedgerError as error:
        problem = f"the dependency {path} cannot be used: {error.cause}"
        raise ProjectError(
            project.file, problem, "replace it with a DAR built for Daml 3"
        ) from None
    return dar


def add_dar(world: World, project: Project, path: Path, content: bytes) -> Archive:
    """Add the packages of a DAR, and return its main one."""
    dar = read_dependency(project, path, content)
    world.add_archives(dar.archives)
    return dar.main


def _check_language_version(world: World, project: Project, archive: Archive) -> None:
    version = world.packages.get(archive.id).language_version
    if version > language_version(project.target):
        problem = f"{world.title(archive.id)} is in Daml-LF {version}, newer than {project.target}"
        raise ProjectError(project.file, problem, f"add `--target={version}` to `build-options`")


def _obey_package_flag(world: World, flag: str, by_title: Mapping[str, str]) -> str:
    """For `--package "name-1.0.0 (A as B, C)"`. Returns the package, if it shows nothing else."""
    parts = _PACKAGE_FLAG.fullmatch(flag.strip("'\""))
    if parts is None or parts[3] is None or parts[1] not in by_title:
        return ""
    key = by_title[parts[1]]
    for words in (entry.split() for entry in parts[3].split(",")):
        if words and words[0] in world.module_names(key):
            world.expose(key, words[0], words[-1])
    return "" if parts[2] else key
