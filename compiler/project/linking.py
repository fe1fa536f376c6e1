"""Puts compiled modules together as a package, with the engine's checker as the last guard."""

from pathlib import Path

from privity.compiler.diagnostics import NOWHERE, Diagnostic, Span
from privity.compiler.project.config import Project
from privity.compiler.project.errors import BuildFailed, ProjectError
from privity.compiler.project.passes import PackageCompiler
from privity.compiler.project.world import World
from privity.engine.archive.decoder import decode_package
from privity.engine.archive.encoder import encode_package
from privity.engine.archive.envelope import Archive
from privity.engine.archive.errors import DarError
from privity.engine.lf.definitions import SELF, Package
from privity.engine.lf.expressions import Location
from privity.engine.lf.names import unescape, version_key
from privity.engine.validation.checker import check_package
from privity.engine.validation.errors import InvalidUpgrade, ValidationError
from privity.engine.validation.upgrades import check_upgrade


def link(
    compiler: PackageCompiler, name: str, version: str, upgrades: str | None = None
) -> Archive:
    if not compiler.findings.errors:
        lowered = compiler.environment
        package = Package(SELF, name, version, lowered.language_version, lowered.modules, upgrades)
        try:
            check_package(package, compiler.world.packages)
            return encode_package(package)
        except DarError as error:
            _report(
                compiler,
                error.cause,
                error.location if isinstance(error, ValidationError) else None,
            )
    raise BuildFailed(f"{name}-{version}", compiler.findings.errors)


def _report(compiler: PackageCompiler, cause: str, at: Location | None) -> None:
    sources = compiler.sources.by_name
    message = f"Daml-LF does not allow this: {cause}"
    if at and unescape(at.module) in sources:
        span = Span(at.start_line + 1, at.start_column + 1, at.end_line + 1, at.end_column + 1)
        compiler.findings.add_to(sources[unescape(at.module)], [Diagnostic(span, message)])
    else:
        compiler.findings.add(Path(compiler.key), "", [Diagnostic(NOWHERE, message)])


def check_upgrades(project: Project, world: World, earlier: Archive, built: Archive) -> None:
    old, new = world.packages.get(earlier.id), decode_package(built)
    if old.name != new.name or version_key(old.version) >= version_key(new.version):
        problem = f"{project.title} cannot upgrade {old.name}-{old.version}"
        raise ProjectError(
            project.file, problem, "`upgrades` names a lower version of this package"
        )
    world.add_archives([built])
    try:
        check_upgrade(old, new, world.packages)
    except InvalidUpgrade as error:
        raise ProjectError(project.file, error.cause, error.hint) from None
