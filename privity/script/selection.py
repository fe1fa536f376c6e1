"""Which scripts `privity test` is to run: those of a DAR, or of projects that it builds first."""

import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from privity.compiler.project.build import Builder, Built
from privity.compiler.project.config import PROJECT_FILE, WORKSPACE_FILE, Project, enclosing
from privity.compiler.project.documents import Document
from privity.compiler.project.fingerprints import files_under
from privity.engine.archive.dar import read_sdk_version
from privity.engine.commands import Compat
from privity.engine.validation.dars import check_dar
from privity.errors import PrivityError
from privity.script import sources
from privity.script.explanation import Sources
from privity.script.rules import Rules, rules_for


class Selection(NamedTuple):
    """`modules` is None for all of the DAR's main package. `own` names the packages under test."""

    dar: bytes
    rules: Rules
    sources: Sources
    modules: frozenset[str] | None
    own: frozenset[str] | None


def of_dar(path: Path, compat: Compat | None) -> Selection:
    try:
        dar = path.read_bytes()
    except OSError as error:
        raise PrivityError(f"cannot read {path}: {error.strerror}") from None
    main = check_dar(dar).main
    found = sources.in_dar(dar, f"{main.name}-{main.version}")
    return Selection(dar, rules_for(compat, read_sdk_version(dar)), found, None, None)


def of_projects(
    projects: Sequence[Project], files: Sequence[Path], compat: Compat | None
) -> Iterator[Selection]:
    """With `files`, only their scripts. One that lies in no project is built as the first's."""
    builder = Builder(lambda line: print(line, file=sys.stderr))
    wanted = {_existing(file) for file in files}
    left = set(wanted)
    for project in projects:
        if files and not any(file.is_relative_to(project.source) for file in wanted):
            continue
        built = builder.build(project)
        modules = {name for name, path in built.files.items() if path.resolve() in wanted}
        left -= {built.files[name].resolve() for name in modules}
        yield _select(builder, built, frozenset(modules) if files else None, compat)
    for file in sorted(left):
        with tempfile.TemporaryDirectory() as folder:
            built = builder.build(replace(projects[0], source=file), Path(folder, "alone.dar"))
        modules = {name for name, path in built.files.items() if path.resolve() == file}
        yield _select(builder, built, frozenset(modules), compat)


def _existing(file: Path) -> Path:
    if not file.is_file():
        raise PrivityError(f"there is no file {file}")
    return file.resolve()


def _select(
    builder: Builder, built: Built, modules: frozenset[str] | None, compat: Compat | None
) -> Selection:
    project = built.project
    files = {each.project.title: each.files for each in builder.all_built()}
    rules = rules_for(
        compat or _configured_compat(project),
        project.sdk_version,
        _dependency_sdk_versions(builder, project),
        Document(project.file).nested_text("script-service", "protocol-version"),
    )
    found = sources.in_files(files, project.title)
    return Selection(built.dar, rules, found, modules, frozenset(files))


def _dependency_sdk_versions(builder: Builder, project: Project) -> Iterator[str]:
    """Of the DARs that the project, or a sibling that it needs, takes ready built."""
    siblings = {each.path: each.project for each in builder.all_built()}
    paths = list(project.dars)
    for path in paths:
        if path in siblings:
            paths += [each for each in siblings[path].dars if each not in paths]
        elif path.suffix == ".dar" and path.is_file():
            yield read_sdk_version(path.read_bytes())


def _configured_compat(project: Project) -> Compat | None:
    document = Document(project.file)
    match written := document.text("compat"):
        case "":
            return None
        case "paper" | "canton":
            return "paper" if written == "paper" else "canton"
    raise document.error(f"`{written}` is not a valid compat", "use `paper` or `canton`")


def inputs(dar: Path | None, place: Path, files: Sequence[Path]) -> list[Path]:
    """What a test run reads. A broken project has to be watched too, so this loads none."""
    if dar:
        return [dar]
    place = place.resolve()
    root = enclosing(place, WORKSPACE_FILE) or enclosing(place, PROJECT_FILE) or place
    return [*files, *files_under(root, (".daml", ".yaml", ".dar"))]
