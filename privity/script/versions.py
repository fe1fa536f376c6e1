"""Which version of a package a test ledger runs."""

from collections.abc import Mapping

from msgspec.structs import replace

from privity.engine.commands import Command, ExerciseCommand
from privity.engine.failures import UnresolvedPackageName
from privity.engine.identifiers import Identifier, PackageId
from privity.engine.packages import Packages
from privity.engine.transaction import Action, Create
from privity.script.errors import Refused
from privity.script.ledger import Request


class Versions:
    def __init__(self, packages: Packages) -> None:
        self.unvetted: set[PackageId] = set()
        self._packages = packages

    def preferred(self, package_name: str, chosen: Mapping[str, PackageId]) -> PackageId | None:
        """The version that was chosen, or else the highest that is vetted."""
        versions = reversed(self._packages.version_ids(package_name))
        highest = next((version for version in versions if version not in self.unvetted), None)
        return chosen.get(package_name, highest)

    def without(self, unvetted: set[PackageId]) -> "Versions":
        """With these packages unvetted instead."""
        versions = Versions(self._packages)
        versions.unvetted = unvetted
        return versions

    def fallbacks(self) -> dict[str, PackageId]:
        """The preferred version of each package that has an unvetted one."""
        names = {self._packages.name_and_version(each)[0] for each in self.unvetted}
        return {name: found for name in names if (found := self.preferred(name, {}))}

    def resolve(self, request: Request) -> list[Command]:
        """The commands, each with the version that is to run it."""
        return [
            command if exact else self._upgraded(command, request.preferred_packages)
            for command, exact in zip(request.commands, request.exact, strict=True)
        ]

    def _upgraded(self, command: Command, chosen: Mapping[str, PackageId]) -> Command:
        if isinstance(command, ExerciseCommand):
            return replace(command, type_id=self._version(command.type_id, chosen))
        return replace(command, template_id=self._version(command.template_id, chosen))

    def _version(self, type_id: Identifier, chosen: Mapping[str, PackageId]) -> Identifier:
        if type_id.name in self._packages.module(type_id).interfaces:
            return type_id  # An interface has no other versions.
        package_name, _ = self._packages.name_and_version(type_id.package_id)
        package_id = self.preferred(package_name, chosen)
        if package_id is None:
            raise UnresolvedPackageName(package_name)
        return type_id._replace(package_id=package_id)

    def require_vetted(self, action: Action) -> None:
        type_id = action.contract.template_id if isinstance(action, Create) else action.template_id
        if type_id.package_id in self.unvetted:
            name, version = self._packages.name_and_version(type_id.package_id)
            raise Refused(f"package {name}-{version} is not vetted")
