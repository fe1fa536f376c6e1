"""Finds what a client's identifiers name, and the types of the values that go with them."""

from collections.abc import Collection, Iterable

from privity.engine.identifiers import Identifier, PackageId
from privity.engine.lf.definitions import Choice, Interface, Package, Template
from privity.engine.lf.types import TCon
from privity.engine.shapes import Mismatch, Shape, Shapes
from privity.engine.transaction import Contract
from privity.participant.api.errors import Refusal
from privity.participant.node import Participant
from privity.protocol.envelope import NodeId


class Catalog:
    def __init__(self, participant: Participant) -> None:
        self._packages = participant.packages
        self._topology = participant.topology
        self._node = participant.name
        self.package = self._packages.get
        self.shapes = Shapes(self._packages.data_type)

    def versions(self, name: str) -> list[Package]:
        """Highest first."""
        versions = self._packages.versions(name)
        if not versions:
            cause = f"no package named {name} has been uploaded to this participant"
            raise Refusal("PACKAGE_NAMES_NOT_FOUND", cause, ("PACKAGE_NAME", name))
        return versions[::-1]

    def vetted_versions(self, name: str, others: Collection[NodeId] = ()) -> list[Package]:
        """Those that this participant and the `others` have all vetted, highest first."""
        return [
            package
            for package in self.versions(name)
            if all(self._topology.has_vetted(node, package.id) for node in (self._node, *others))
        ]

    def definition(self, type_id: Identifier) -> Template | Interface | None:
        return definition_in(self.package(type_id.package_id), type_id)

    def implementers(self, contract: Contract) -> dict[Identifier, PackageId]:
        """The interfaces of any version of a template, each with the version to compute it by."""
        name, template_id = contract.package_name, contract.template_id
        best_last: Iterable[Package] = reversed(self.vetted_versions(name) + self.versions(name))
        return {
            interface_id: package.id
            for package in best_last
            if isinstance(template := definition_in(package, template_id), Template)
            for interface_id in template.implements
        }

    def payload(self, template_id: Identifier) -> Shape:
        return self.shapes.of(TCon(template_id))

    def key(self, template_id: Identifier) -> Shape:
        template = self.definition(template_id)
        if not isinstance(template, Template) or template.key is None:
            raise Mismatch(f"{template_id.module}:{template_id.name} has no key")
        return self.shapes.of(template.key.type)

    def choice(self, type_id: Identifier, name: str) -> Choice:
        definition = self.definition(type_id)
        if definition is None or name not in definition.choices:
            raise Mismatch(f"{type_id.module}:{type_id.name} has no choice {name}")
        return definition.choices[name]

    def view(self, interface_id: Identifier) -> Shape:
        return self.shapes.of(self._packages.interface(interface_id).view)


def definition_in(package: Package, type_id: Identifier) -> Template | Interface | None:
    module = package.modules.get(type_id.module)
    if module is None:
        return None
    return module.templates.get(type_id.name) or module.interfaces.get(type_id.name)
