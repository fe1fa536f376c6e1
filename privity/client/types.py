"""The types of the values that a ledger takes and gives, read from its own packages."""

import re
from collections.abc import Callable, Sequence
from typing import Final, TypeVar

from privity.client.transport import Transport
from privity.engine.archive.decoder import decode_package
from privity.engine.archive.envelope import archive_of
from privity.engine.identifiers import Identifier, PackageId
from privity.engine.lf.definitions import Choice
from privity.engine.packages import PackageNotFound, Packages
from privity.engine.shapes import Mismatch, Shape, Shapes
from privity.participant.api.schema import operations
from privity.participant.api.schema import packages as p
from privity.participant.api.schema.fields import IDENTIFIER

T = TypeVar("T")

# A package's id is the hash of its content, so all clients can share what one has fetched.
PACKAGES: Final = Packages()
SHAPES: Final = Shapes(PACKAGES.data_type)


class Types:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self._versions: dict[str, PackageId] = {}

    async def typed(self, convert: Callable[[], T]) -> T:
        """Runs `convert`, and fetches each package that it turns out to need."""
        while True:
            try:
                return convert()
            except PackageNotFound as missing:
                request = p.GetPackageRequest(missing.package_id)
            response = await self._transport.call(operations.GET_PACKAGE, request)
            PACKAGES.add(decode_package(archive_of(request.package_id, response.archive_payload)))

    async def version(self, template: str, parties: Sequence[str]) -> PackageId:
        reference = parse_name(template).package_id
        if not reference.startswith("#"):
            if not re.fullmatch("[0-9a-f]{64}", reference):
                unknown = PackageNotFound(reference)
                unknown.hint = f"For a package's name, write #{template}"
                raise unknown
            return reference
        if (known := self._versions.get(reference)) is None:
            wanted = [p.PackageVettingRequirement(parties, reference[1:])]
            response = await self._transport.call(
                operations.GET_PREFERRED_PACKAGES, p.GetPreferredPackagesRequest(wanted)
            )
            known = self._versions[reference] = response.package_references[0].package_id
        return known

    def forget_versions(self) -> None:
        self._versions.clear()


def parse_name(name: str) -> Identifier:
    return Identifier(*IDENTIFIER.check(name).split(":"))


def key_shape(template_id: Identifier) -> Shape:
    key = PACKAGES.template(template_id).key
    if key is None:
        raise Mismatch(f"{template_id.module}:{template_id.name} has no key")
    return SHAPES.of(key.type)


def choice_owner(type_id: Identifier, name: str) -> tuple[Identifier, Choice]:
    """The template or interface that declares a choice, looking also in a template's interfaces."""
    interfaces = PACKAGES.module(type_id).interfaces
    definition = interfaces.get(type_id.name) or PACKAGES.template(type_id)
    if name in definition.choices:
        return type_id, definition.choices[name]
    implemented = () if type_id.name in interfaces else PACKAGES.template(type_id).implements
    owners = [each for each in implemented if name in PACKAGES.interface(each).choices]
    if len(owners) != 1:
        problem = "several interfaces with the" if owners else "no"
        raise Mismatch(f"{type_id.module}:{type_id.name} has {problem} choice {name}")
    return owners[0], PACKAGES.interface(owners[0]).choices[name]
