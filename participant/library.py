"""The packages that a participant stores. Which of them it has vetted is in the topology."""

from collections.abc import Iterable
from functools import partial

from msgspec import msgpack

from privity.database import Database, DatabaseError
from privity.engine.identifiers import PackageId
from privity.engine.lf.stable import STABLE_MODULES
from privity.engine.packages import PackageNotFound, Packages
from privity.engine.validation.dars import CheckedDar, check_dar
from privity.errors import PrivityError
from privity.participant.history import History
from privity.protocol.envelope import NodeId
from privity.protocol.topology import Topology


class PackageMissing(PrivityError):
    """The store is older than an upload."""


class Library:
    """A package is read from the database when it is first used."""

    def __init__(self, database: Database, topology: Topology, node: NodeId) -> None:
        self._database = database
        self._topology = topology
        self._node = node
        self._dependencies: dict[PackageId, list[PackageId]] = {}
        self.packages = Packages()
        for package_id, name, version, dependencies in database.query(
            "SELECT package_id, name, version, dependencies FROM packages"
        ):
            self._register(package_id, name, version, msgpack.decode(dependencies))

    def vetted(self) -> list[PackageId]:
        return [each for each in self.packages if self._topology.has_vetted(self._node, each)]

    def check_vetted(self) -> None:
        """Without a package that it has vetted, a node would drop valid views, and fork."""
        for package_id in self._topology.vetted_packages(self._node):
            if package_id not in self._dependencies and package_id not in STABLE_MODULES:
                raise PackageMissing(
                    f"{self._node} has vetted package {package_id}, which its store lacks: start"
                    " it with --dar FILE for each DAR that was uploaded after the backup"
                )

    def preferred(self, package_name: str) -> PackageId | None:
        """The highest version that this participant has vetted."""
        versions = reversed(self.packages.version_ids(package_name))
        return next(
            (each for each in versions if self._topology.has_vetted(self._node, each)), None
        )

    def with_dependencies(self, package_ids: Iterable[PackageId]) -> list[PackageId]:
        found: dict[PackageId, None] = {}
        waiting = list(package_ids)
        while waiting:
            package_id = waiting.pop()
            if package_id in self._dependencies:
                if package_id not in found:
                    found[package_id] = None
                    waiting += self._dependencies[package_id]
            elif package_id not in STABLE_MODULES:
                raise PackageNotFound(package_id)
        return list(found)

    def check(self, dar: bytes, beside: Iterable[PackageId]) -> CheckedDar:
        """Raises unless the DAR is sound, and upgrades the versions `beside` it. It is slow."""
        known = Packages()
        for package_id in self.with_dependencies(beside):
            name, version = self.packages.name_and_version(package_id)
            known.add_stored(package_id, name, version, partial(self._load, package_id))
        return check_dar(dar, known)

    def store(self, dar: CheckedDar, now_us: int) -> None:
        new = [package for package in dar.packages if package.id not in self._dependencies]
        with self._database.transaction():
            self._database.execute_many(
                "INSERT INTO packages VALUES (?, ?, ?, ?, ?, ?)",
                [
                    (p.id, p.name, p.version, now_us, msgpack.encode(p.dependencies), p.data)
                    for p in new
                ],
            )
        for package in new:
            self._register(package.id, package.name, package.version, list(package.dependencies))

    def _register(
        self, package_id: PackageId, name: str, version: str, dependencies: list[PackageId]
    ) -> None:
        self.packages.add_stored(package_id, name, version, partial(self._load, package_id))
        self._dependencies[package_id] = dependencies

    def _load(self, package_id: PackageId) -> bytes:
        archive = History(self._database).package_archive(package_id)
        if archive is None:
            raise DatabaseError(f"package {package_id} has vanished from the database")
        return archive
