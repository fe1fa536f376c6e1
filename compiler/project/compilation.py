"""Compiles a project to a DAR, reusing the modules that have not changed since its last build."""

from collections.abc import Callable, Mapping
from pathlib import Path

from msgspec import Struct

from privity.compiler.lowering.environment import escape_dotted
from privity.compiler.project.config import Project, within
from privity.compiler.project.dependencies import add_dar, load_world
from privity.compiler.project.errors import Finding, ProjectError
from privity.compiler.project.fingerprints import digest
from privity.compiler.project.linking import check_upgrades, link
from privity.compiler.project.passes import CompiledModule, PackageCompiler
from privity.compiler.project.sources import Source, file_of
from privity.engine.archive.dar import Dar, write_dar
from privity.engine.archive.decoder import decode_package
from privity.engine.archive.envelope import Archive
from privity.engine.lf.definitions import SELF


class Reusable(Struct, array_like=True):
    """The modules of a build, each with the hash of all that went into it, and their Daml-LF."""

    modules: dict[str, tuple[str, CompiledModule]]
    package: bytes


class Compilation(Struct):
    dar: bytes
    files: dict[str, str]  # The path of each module.
    warnings: list[Finding]
    reusable: Reusable


def compile_project(
    project: Project,
    files: Mapping[Path, bytes],
    dars: Mapping[Path, bytes],
    report: Callable[[str], None],
    earlier: Reusable | None = None,
    script: Dar | None = None,
) -> Compilation:
    """`earlier` must come from a build with the same compiler, settings and dependencies."""
    world = load_world(project, dars, report, script)
    upgraded = project.upgrades and add_dar(
        world, project, project.upgrades, dars[project.upgrades]
    )
    compiler = PackageCompiler(project.title, project.target, project.options, world)
    sources = _read_sources(project, compiler, files)
    hashes = _compile_modules(compiler, sources, earlier)
    archive = link(compiler, project.name, project.version, upgraded.id if upgraded else None)
    if upgraded and project.options.checks_upgrades:
        check_upgrades(project, world, upgraded, archive)
    texts = {file_of(source.module.name): source.text.encode() for source in sources}
    modules = {name: (hashes[name], compiled) for name, compiled in compiler.modules.items()}
    return Compilation(
        write_dar(Dar(archive, tuple(world.needed_by(archive))), texts),
        {source.module.name: str(source.path) for source in sources},
        compiler.findings.warnings,
        Reusable(modules, archive.data),
    )


def _read_sources(
    project: Project, compiler: PackageCompiler, files: Mapping[Path, bytes]
) -> list[Source]:
    if not files:
        hint = "add a module, or mend `source`"
        raise ProjectError(project.file, f"there is no .daml file in {project.source}", hint)
    folders = [within(project.folder, each) for each in project.options.includes]
    for path, content in files.items():
        source = compiler.sources.add(path, content)
        if source and path == project.source:
            depth = min(source.module.name.count("."), len(path.parents) - 1)
            folders.append(path.parents[depth])
    compiler.sources.add_imported(folders)
    return compiler.sources.in_import_order()


def _compile_modules(
    compiler: PackageCompiler, sources: list[Source], earlier: Reusable | None
) -> dict[str, str]:
    kept = earlier.modules if earlier else {}
    lowered = decode_package(Archive(SELF, earlier.package)).modules if earlier else {}
    hashes: dict[str, str] = {}
    for source in sources:
        name, escaped = source.module.name, escape_dotted(source.module.name)
        imported = (hashes.get(each.module, "") for each in source.module.imports)
        hashes[name] = digest(source.text, *imported)
        if name in kept and kept[name][0] == hashes[name] and escaped in lowered:
            compiler.environment.modules[escaped] = lowered[escaped]
            compiler.adopt(source, kept[name][1])
        else:
            compiler.compile(source)
    return hashes
