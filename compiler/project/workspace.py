"""Finds the projects around a folder: those of a `multi-package.yaml`, and the one behind a DAR."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from privity.compiler.project.config import (
    PROJECT_FILE,
    WORKSPACE_FILE,
    Project,
    enclosing,
    load_project,
    within,
)
from privity.compiler.project.documents import Document
from privity.compiler.project.errors import ProjectError


def find_projects(
    place: Path, *, everything: bool = False, report: Callable[[str], None] = lambda _: None
) -> list[Project]:
    """The project that `place` lies in, or all those of its workspace.

    A folder with a `multi-package.yaml` and no `daml.yaml` stands for all of its projects.
    One that it lists and that is not there is passed over, with a warning to `report`.
    """
    if not place.exists():
        raise ProjectError(place, "there is no such folder", "`privity new` starts a project")
    place = place.resolve() if place.is_dir() else place.resolve().parent
    project, workspace = enclosing(place, PROJECT_FILE), enclosing(place, WORKSPACE_FILE)
    if workspace and (everything or (workspace == place and project != place)):
        if members := _members(workspace, set(), report):
            return [load_project(folder) for folder in members]
        hint = "list the folder of each under `packages`"
        raise ProjectError(workspace / WORKSPACE_FILE, "it names no package", hint)
    return [load_project(project or place)]


def _members(workspace: Path, seen: set[Path], report: Callable[[str], None]) -> list[Path]:
    seen.add(workspace)
    document = Document(workspace / WORKSPACE_FILE)

    def listed(field: str, expected: str) -> list[Path]:
        folders = {written: within(workspace, written) for written in document.texts(field)}
        present = [folder for folder in folders.values() if folder.exists()]
        for written, folder in folders.items():
            # Workspaces often list folders that version control leaves out.
            if present and folder not in present:
                report(
                    f"{workspace / WORKSPACE_FILE}: warning: skipping `{written}`: no such folder"
                )
            elif not (folder / expected).is_file():
                raise document.error(
                    f"`{written}` has no {expected}", f"mend the entry in `{field}`"
                )
        return present

    members = listed("packages", PROJECT_FILE)
    for nested in listed("projects", WORKSPACE_FILE):
        members += [] if nested in seen else _members(nested, seen, report)
    return list(dict.fromkeys(members))


class Producers:
    """Tells which project writes a DAR. It reads each workspace once."""

    def __init__(self) -> None:
        self._outputs: dict[Path, dict[Path, Project]] = {}

    def of(self, dar: Path, consumer: Project) -> Project | None:
        """None if no project does, and then the file exists."""
        hint = "correct the path, or put the file there"
        if dar.parent.parts[-2:] == (".daml", "dist") and (dar.parents[2] / PROJECT_FILE).is_file():
            sibling = load_project(dar.parents[2])
            if sibling.output == dar:
                return sibling
            hint = f"the project in {sibling.folder} builds {sibling.output.name}"
        workspace = enclosing(consumer.folder, WORKSPACE_FILE)
        member = self._by_output(workspace).get(dar) if workspace else None
        if member is None and not dar.is_file():
            raise ProjectError(consumer.file, f"the dependency {dar} does not exist", hint)
        return member

    def _by_output(self, workspace: Path) -> dict[Path, Project]:
        if workspace not in self._outputs:
            outputs = self._outputs[workspace] = {}
            # A fault in a project that is not asked for must not stop this build.
            with suppress(ProjectError):
                for folder in _members(workspace, set(), lambda _: None):
                    with suppress(ProjectError):
                        project = load_project(folder)
                        outputs[project.output] = project
        return self._outputs[workspace]
