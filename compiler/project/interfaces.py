"""What a build keeps of compiled modules and packages."""

from msgspec import Struct

from privity.compiler.exports import Exports
from privity.compiler.typed.interface import ModuleTypes

ModuleKey = tuple[str, str]
"""A package's key and a module's name."""


class ModuleInterface(Struct, array_like=True):
    types: ModuleTypes
    exports: Exports
    imports: tuple[ModuleKey, ...]
    deprecation: str = ""


class Library(Struct, array_like=True):
    """The standard library or Daml Script, compiled."""

    key: str
    package_id: str
    archives: dict[str, bytes]  # By id: its own, and those that it needs.
    modules: dict[str, ModuleInterface]
