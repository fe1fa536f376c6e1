"""The names that cross the engine's boundary."""

from typing import NamedTuple, TypeAlias

PackageId: TypeAlias = str
Party: TypeAlias = str
ContractId: TypeAlias = str


class Identifier(NamedTuple):
    """A definition in a package. `module` and `name` are dotted."""

    package_id: PackageId
    module: str
    name: str

    def __str__(self) -> str:
        return f"{self.package_id}:{self.module}:{self.name}"
