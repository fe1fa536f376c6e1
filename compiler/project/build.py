"""Builds projects, each after those that it depends on, and only where something has changed."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec import Raw, Struct, msgpack

from privity.compiler.project.config import Project, load_project
from privity.compiler.project.errors import Finding, ProjectError
from privity.compiler.project.fingerprints import compiler_fingerprint, digest, files_under
from privity.compiler.project.workspace import Producers
from privity.engine.cache import read_cache, trim_cache, write_cache

if TYPE_CHECKING:
    from privity.engine.archive.dar import Dar

_BUILDS_KEPT = 300


class Built(Struct):
    project: Project
    path: Path  # Where the DAR was written.
    dar: bytes
    files: dict[str, Path]  # The source file of each module.
    warnings: list[Finding]


class _Record(Struct, array_like=True):
    """What the user's cache holds of a project's last build."""

    settings: str  # The hash of the compiler, the configuration and the dependencies.
    sources: str
    dar: bytes
    files: dict[str, str]
    warnings: list[Finding]
    reusable: Raw  # Decoded only if there is something to compile.


def build_project(folder: Path, *, output: Path | None = None) -> Built:
    """Build the project in `folder`, and first the siblings that it needs.

    Raises ProjectError or BuildFailed, whose messages are fit to show.
    """
    return Builder().build(load_project(folder), output)


class Builder:
    """Builds each project at most once. `report` is given lines of progress, and the warnings."""

    def __init__(self, report: Callable[[str], None] = lambda _: None) -> None:
        self._report = report
        self._producers = Producers()
        self._built: dict[Path, Built] = {}
        self._waiting: list[Project] = []

    def build(self, project: Project, output: Path | None = None) -> Built:
        if output is None and project.folder in self._built:
            return self._built[project.folder]
        record = self._bring_up_to_date(project, self._dependencies(project))
        files = {name: Path(path) for name, path in record.files.items()}
        built = Built(project, output or project.output, record.dar, files, record.warnings)
        _write_if_changed(built.path, built.dar)
        self._built[project.folder] = built
        return built

    def all_built(self) -> list[Built]:
        """Also the siblings that were built only because another needed them."""
        return list(self._built.values())

    def _dependencies(self, project: Project) -> dict[Path, bytes]:
        folders = [each.folder for each in self._waiting]
        if project.folder in folders:
            cycle = [*self._waiting[folders.index(project.folder) :], project]
            problem = "the packages form a cycle: " + " needs ".join(each.title for each in cycle)
            raise ProjectError(project.file, problem, "move what they share into a new package")
        self._waiting.append(project)
        try:
            paths = [*project.dars, *([project.upgrades] if project.upgrades else [])]
            producers = {path: self._producers.of(path, project) for path in paths}
            return {
                path: self.build(producer).dar if producer else path.read_bytes()
                for path, producer in producers.items()
            }
        finally:
            self._waiting.pop()

    def _bring_up_to_date(
        self, project: Project, dars: Mapping[Path, bytes], script: "Dar | None" = None
    ) -> _Record:
        """With `script`, it is a second build, for a project that needs this Daml Script."""
        variant = script.main.id if script else ""
        entry = digest(compiler_fingerprint(), str(project.source), project.title, variant)
        stored = read_cache("builds", entry)
        record = msgpack.decode(stored, type=_Record) if stored else None
        settings = digest(repr(project), *dars.values())
        paths = list(files_under(project.source, (".daml",))) or [project.source]
        files = {path: path.read_bytes() for path in paths if path.is_file()}
        if record and record.settings != settings:
            record = None
        if record and record.sources == _sources_digest(files, record.files):
            return record
        for note in project.notes:
            self._report(f"{project.file}: note: {note}")
        record = self._compile(project, files, dars, settings, record, script)
        write_cache("builds", entry, msgpack.encode(record))
        trim_cache("builds", _BUILDS_KEPT)
        return record

    def _compile(
        self,
        project: Project,
        files: Mapping[Path, bytes],
        dars: Mapping[Path, bytes],
        settings: str,
        record: _Record | None,
        script: "Dar | None",
    ) -> _Record:
        # Imported late: a build with nothing to do takes less time than loading the compiler.
        from privity.compiler.project.compilation import Reusable, compile_project
        from privity.compiler.project.script_library import brought_script, needs_recompiling

        purpose = " again, with a dependency's Daml Script" if script else ""
        script, dars = script or brought_script(project, dars, self._report), dict(dars)
        for path in project.dars:
            sibling = self._producers.of(path, project)
            if script and sibling and needs_recompiling(sibling, dars[path], script):
                dars[path] = self._bring_up_to_date(
                    sibling, self._dependencies(sibling), script
                ).dar
        self._report(f"Compiling {project.title}{purpose}")
        earlier = msgpack.decode(record.reusable, type=Reusable) if record else None
        result = compile_project(project, files, dars, self._report, earlier, script)
        for warning in result.warnings:
            self._report(f"{warning.rendered}\n")
        sources, reusable = (
            _sources_digest(files, result.files),
            Raw(msgpack.encode(result.reusable)),
        )
        return _Record(settings, sources, result.dar, result.files, result.warnings, reusable)


def _sources_digest(files: Mapping[Path, bytes], modules: Mapping[str, str]) -> str:
    """Covers also the modules that were reached only by following imports."""
    reached = (path for path in map(Path, modules.values()) if path not in files)
    contents = {**files, **{path: path.read_bytes() for path in reached if path.is_file()}}
    return digest(*(part for path, content in contents.items() for part in (str(path), content)))


def _write_if_changed(path: Path, content: bytes) -> None:
    """A reader never sees half a file."""
    if path.is_dir():
        raise ProjectError(path, "this is a folder", "give the name of the DAR to write")
    if path.is_file() and path.read_bytes() == content:
        return
    if path.exists() and not path.is_file():
        path.write_bytes(content)  # A pipe or a device, which must not be replaced.
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    partial.write_bytes(content)
    partial.replace(path)
