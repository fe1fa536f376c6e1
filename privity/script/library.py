"""The types of one version of the script library.

Questions and answers are values of that package's own types, whose fields and constructors
differ between versions. So they are read and built by name.
"""

from collections.abc import Sequence
from typing import Final

from privity.engine.identifiers import Identifier
from privity.engine.lf import definitions as d
from privity.engine.lf import types as t
from privity.engine.packages import Packages
from privity.engine.runtime.data import Datum
from privity.script.errors import UnsupportedScript

LOW_LEVEL: Final = "Daml.Script.Internal.LowLevel"
PACKAGE_NAMES: Final = ("daml-script", "daml3-script", "daml-script-lts")


def script_type(packages: Packages, type_: t.Type) -> tuple[Identifier, t.Type] | None:
    """For `Script a`, the type constructor and `a`."""
    match type_:
        case t.TApp(t.TCon(Identifier(package_id, module, "Script") as script), result):
            name, version = packages.name_and_version(package_id)
            if name in PACKAGE_NAMES and module != LOW_LEVEL:
                raise UnsupportedScript(
                    f"the DAR uses {name}-{version}, the script library of Daml 2:"
                    " build it again with `privity build`, or with SDK 3.3 or later"
                )
            if name in PACKAGE_NAMES:
                return script, result
    return None


class Library:
    def __init__(self, package: d.Package) -> None:
        self._name = f"{package.name}-{package.version}"
        self._members = {
            name: _member_names(data_type.shape)
            for module in package.modules.values()
            for name, data_type in module.data_types.items()
        }

    def defines(self, type_name: str, member: str | None = None) -> bool:
        return type_name in self._members and member in (None, *self._members[type_name])

    def members(self, type_name: str) -> Sequence[str]:
        """The fields or the constructors of a type."""
        if type_name not in self._members:
            raise UnsupportedScript(f"{self._name} is not supported: it has no type {type_name}")
        return self._members[type_name]

    def fields(self, type_name: str, record: Datum) -> dict[str, Datum]:
        return dict(zip(self.members(type_name), record, strict=True))

    def record(self, type_name: str, **fields: Datum) -> Datum:
        """Takes those of the fields that this version has."""
        return tuple(fields[name] for name in self.members(type_name))

    def rank(self, type_name: str, constructor: str) -> int:
        if not self.defines(type_name, constructor):
            raise UnsupportedScript(f"{self._name} has no {constructor} in its type {type_name}")
        return self._members[type_name].index(constructor)

    def variant(self, type_name: str, constructor: str, argument: Datum) -> Datum:
        return self.rank(type_name, constructor), argument


def _member_names(shape: d.DataShape) -> tuple[str, ...]:
    match shape:
        case d.Record(members) | d.Variant(members):
            return tuple(name for name, _ in members)
        case d.Enumeration(names):
            return names
    return ()
