"""Which build of Daml Script a project is compiled against.

Scripts can call each other only if they share one. A test library from the SDK brings the SDK's,
and then the project, and the siblings that it needs, have to take that one instead of ours.
"""

from collections.abc import Callable, Mapping
from pathlib import Path

from privity.compiler.project.config import Project
from privity.compiler.project.dependencies import add_dar, read_dependency
from privity.compiler.project.library import load_library
from privity.compiler.project.passes import language_version
from privity.compiler.project.world import SCRIPT, World
from privity.compiler.typed.types import STANDARD_LIBRARY
from privity.engine.archive.dar import Dar
from privity.engine.archive.decoder import decode_shared
from privity.engine.archive.envelope import Archive
from privity.engine.lf.names import version_key


def brought_script(
    project: Project, dars: Mapping[Path, bytes], report: Callable[[str], None]
) -> Dar | None:
    """The Daml Script that a dependency uses, unless it is ours or that of some other SDK."""
    if not project.uses_script:
        return None
    world = World([load_library(key, project.target, report) for key in (STANDARD_LIBRARY, SCRIPT)])
    versions = {
        each: decode_shared(each).version
        for path in project.dars
        for each in world.referenced_by(add_dar(world, project, path, dars[path]))
        if _is_script(each) and each.id != world.package_ids[SCRIPT]
    }
    wanted = project.sdk_version
    fitting = [each for each, version in versions.items() if not _is_other_sdk(version, wanted)]
    if not fitting:
        return None
    best = max(fitting, key=lambda each: (versions[each] == wanted, version_key(versions[each])))
    return Dar(best, tuple(world.needed_by(best)))


def needs_recompiling(sibling: Project, dar: bytes, script: Dar) -> bool:
    """Whether the sibling's DAR holds another Daml Script, and could hold this one instead."""
    if decode_shared(script.main).language_version > language_version(sibling.target):
        return False
    held = read_dependency(sibling, sibling.output, dar).dependencies
    return any(each.id != script.main.id and _is_script(each) for each in held)


def _is_script(archive: Archive) -> bool:
    return decode_shared(archive).name in (SCRIPT, "daml3-script")


def _is_other_sdk(script_version: str, sdk_version: str) -> bool:
    script, sdk = script_version.split("."), sdk_version.split(".")
    return script[0] == sdk[0] and script[1:2] != sdk[1:2]
