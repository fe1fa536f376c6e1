"""Checks a whole DAR, and remembers by its hash each package that passed."""

import threading
from graphlib import TopologicalSorter
from typing import NamedTuple

import msgspec

from privity.engine.archive.dar import read_dar
from privity.engine.archive.envelope import Archive
from privity.engine.cache import read_cache, write_cache
from privity.engine.identifiers import PackageId
from privity.engine.lf.definitions import LF_2_2, LanguageVersion
from privity.engine.lf.stable import STABLE_MODULES
from privity.engine.packages import PackageNotFound, Packages
from privity.engine.validation.checker import check_package
from privity.engine.validation.errors import InconsistentDependencies, ReservedPackageName
from privity.engine.validation.upgrades import check_lineages, is_utility

# Raise the number when a rule gets stricter or `_Findings` changes.
_CACHE_SECTION = "checked-1"
_BASE_STEPS = 500_000
_STEPS_PER_BYTE = 4  # Packages from the Daml SDK take up to 0.2.
_MAX_STEPS = 20_000_000
_LIBRARY_NAMES = ("daml-prim", "daml-stdlib")


class _Findings(NamedTuple):
    name: str
    version: str
    language_version: LanguageVersion
    dependencies: tuple[PackageId, ...]


class CheckedPackage(NamedTuple):
    """`data` is the content of its .dalf file. `dependencies` need not list indirect ones."""

    id: PackageId
    name: str
    version: str
    language_version: LanguageVersion
    dependencies: tuple[PackageId, ...]
    data: bytes

    def add_to(self, packages: Packages) -> None:
        packages.add_stored(self.id, self.name, self.version, lambda: self.data)


class CheckedDar(NamedTuple):
    """`packages` includes `main`, and has each package after its dependencies."""

    main: CheckedPackage
    packages: tuple[CheckedPackage, ...]

    def add_to(self, packages: Packages) -> None:
        for package in self.packages:
            package.add_to(packages)


# The nodes of a sandbox get the same DAR at once. The first checks it, and the others wait.
_checking = threading.Lock()
_findings: dict[PackageId, _Findings] = {}


def check_dar(data: bytes, known: Packages | None = None) -> CheckedDar:
    """Raises a `DarError` unless the DAR is sound, and fit to stand beside the `known` packages.

    `known` stays as it is. A first check takes seconds, so a server calls this in a thread.
    """
    archives = read_dar(data).archives
    with _checking:
        _find(archives)
    by_id = {
        archive.id: CheckedPackage(archive.id, *_findings[archive.id], archive.data)
        for archive in archives
    }
    main = by_id[archives[0].id]
    _check_closure(main, by_id)
    order = TopologicalSorter({id_: package.dependencies for id_, package in by_id.items()})
    dar = CheckedDar(main, tuple(by_id[id_] for id_ in order.static_order() if id_ in by_id))
    together = Packages(including=known)
    dar.add_to(together)
    candidates = [package.id for package in dar.packages if package.name not in _LIBRARY_NAMES]
    check_lineages(candidates, known or (), together)
    return dar


def _find(archives: tuple[Archive, ...]) -> None:
    for archive in archives:
        if archive.id not in _findings and (stored := read_cache(_CACHE_SECTION, archive.id)):
            _findings[archive.id] = msgspec.json.decode(stored, type=_Findings)
    unchecked = [archive for archive in archives if archive.id not in _findings]
    # Checking decodes everything, so it gets packages of its own, which are then dropped.
    packages = Packages(archives if unchecked else ())
    found = {archive.id: _check(archive, packages) for archive in unchecked}
    # Only now: each check took the types of the package's dependencies on trust.
    for package_id, findings in found.items():
        _findings[package_id] = findings
        write_cache(_CACHE_SECTION, package_id, msgspec.json.encode(findings))


def _check(archive: Archive, packages: Packages) -> _Findings:
    package = packages.get(archive.id)
    steps = min(_BASE_STEPS + _STEPS_PER_BYTE * len(archive.data), _MAX_STEPS)
    try:
        used = check_package(package, packages, steps)
    except PackageNotFound as missing:
        raise _lacking(missing.package_id, package.name) from None
    if package.name in _LIBRARY_NAMES and not is_utility(package):
        raise ReservedPackageName(
            f"a package named {package.name} can have no template, interface or serializable type"
        )
    return _Findings(package.name, package.version, package.language_version, tuple(sorted(used)))


def _lacking(package_id: PackageId, user: str) -> InconsistentDependencies:
    return InconsistentDependencies(f"the DAR lacks the package {package_id}, which {user} needs")


def _check_closure(main: CheckedPackage, packages: dict[PackageId, CheckedPackage]) -> None:
    for package in packages.values():
        for package_id in package.dependencies:
            if package_id not in packages and package_id not in STABLE_MODULES:
                raise _lacking(package_id, package.name)
    unused = packages.keys() - STABLE_MODULES.keys() - {main.id}
    pending = [main]
    while pending:
        for package_id in unused.intersection(pending.pop().dependencies):
            unused.remove(package_id)
            pending.append(packages[package_id])
    if unused and main.language_version >= LF_2_2:
        extra = packages[min(unused)]
        raise InconsistentDependencies(
            f"the DAR holds {extra.name}-{extra.version} ({extra.id}), which nothing uses"
        )
