"""A project, as its `daml.yaml` describes it."""

import os
import re
from pathlib import Path

from msgspec import Struct

from privity.compiler.project.documents import Document
from privity.compiler.project.errors import ProjectError
from privity.compiler.project.options import TARGETS, Options, parse_options

PROJECT_FILE = "daml.yaml"
WORKSPACE_FILE = "multi-package.yaml"

_STANDARD_NAMES = ("daml-prim", "daml-stdlib")
_SCRIPT_NAMES = ("daml-script", "daml3-script", "daml-script-lts", "daml-script-lts-stable")
_NAME = re.compile(r"[A-Za-z0-9_-]{1,255}")
_VERSION = re.compile(r"(0|[1-9][0-9]*)(\.(0|[1-9][0-9]*))*")


class Project(Struct, kw_only=True):
    """Every path is absolute."""

    folder: Path
    name: str
    version: str
    source: Path  # A folder, or one file that stands for itself and all that it imports.
    target: str  # The version of Daml-LF.
    sdk_version: str = ""
    uses_script: bool = False
    dars: list[Path] = []
    module_prefixes: dict[str, str] = {}
    upgrades: Path | None = None
    options: Options
    notes: list[str] = []  # What was set aside in the file.

    @property
    def title(self) -> str:
        return f"{self.name}-{self.version}"

    @property
    def file(self) -> Path:
        return self.folder / PROJECT_FILE

    @property
    def output(self) -> Path:
        return within(self.folder, self.options.output or f".daml/dist/{self.title}.dar")


def within(folder: Path, written: str) -> Path:
    """The absolute path that a setting names, whichever slashes it was written with."""
    return Path(os.path.realpath(folder / written.replace("\\", "/")))


def enclosing(start: Path, name: str) -> Path | None:
    """The nearest folder, from `start` upwards, that holds a file of this name."""
    return next((each for each in (start, *start.parents) if (each / name).is_file()), None)


def load_project(folder: Path) -> Project:
    folder = folder.resolve()
    if not (folder / PROJECT_FILE).is_file():
        raise ProjectError(
            folder, f"there is no {PROJECT_FILE} here", "`privity new` starts a project"
        )
    document = Document(folder / PROJECT_FILE)
    options = parse_options(document.texts("build-options"))
    options.checks_upgrades &= document.text("typecheck-upgrades").lower() not in ("no", "false")
    sdk_version = document.text("sdk-version") or _workspace_sdk_version(folder)
    dependencies = document.texts("dependencies") + document.texts("data-dependencies")
    upgrades = document.text("upgrades") or options.upgrades
    notes = [f"the build option `{word}` is ignored" for word in options.ignored]
    return Project(
        folder=folder,
        name=_matching(document, "name", _NAME, "my-model", "letters, digits, `-` and `_`"),
        version=_matching(document, "version", _VERSION, "1.0.0", "numbers with dots between them"),
        source=_source(document),
        target=_target(document, options.target or _default_target(sdk_version), notes),
        sdk_version=sdk_version,
        uses_script=any(each in _SCRIPT_NAMES for each in dependencies),
        dars=_dars(document, dependencies),
        module_prefixes=document.mapping("module-prefixes"),
        upgrades=within(folder, upgrades) if upgrades else None,
        options=options,
        notes=notes,
    )


def _matching(
    document: Document, field: str, form: re.Pattern[str], example: str, rule: str
) -> str:
    value = document.required(field, example)
    if not form.fullmatch(value):
        raise document.error(f"`{value}` is not a valid {field}", f"use {rule}, as in `{example}`")
    return value


def _source(document: Document) -> Path:
    written = document.required("source", "daml")
    source = within(document.path.parent, written)
    if not source.exists():
        raise document.error(
            f"the source `{written}` does not exist", "create it, or mend `source`"
        )
    return source


def _dars(document: Document, dependencies: list[str]) -> list[Path]:
    paths = []
    for written in dependencies:
        if written.endswith((".dar", ".dalf")) and "://" not in written:
            paths.append(within(document.path.parent, written))
        elif written not in _STANDARD_NAMES + _SCRIPT_NAMES:
            hint = "a dependency is daml-prim, daml-stdlib, daml-script or the path of a .dar file"
            raise document.error(f"the dependency `{written}` is unknown", hint)
    return list(dict.fromkeys(paths))


def _workspace_sdk_version(folder: Path) -> str:
    workspace = enclosing(folder, WORKSPACE_FILE)
    return Document(workspace / WORKSPACE_FILE).text("sdk-version") if workspace else ""


def _default_target(sdk_version: str) -> str:
    """The version of Daml-LF that the named SDK writes unless it is told otherwise."""
    release = re.match(r"([1-9][0-9]?)\.([0-9]{1,2})", sdk_version)
    numbers = (int(release[1]), int(release[2])) if release else (3, 5)
    return "2.1" if numbers < (3, 4) else "2.2" if numbers < (3, 6) else "2.3"


def _target(document: Document, target: str, notes: list[str]) -> str:
    if target == "2.dev":
        notes.append(f"Daml-LF {TARGETS[-1]} is built in place of the unstable 2.dev")
        return TARGETS[-1]
    if target not in TARGETS:
        hint = f"set --target to one of {', '.join(TARGETS)}"
        raise document.error(f"Daml-LF {target} is not supported", hint)
    return target
