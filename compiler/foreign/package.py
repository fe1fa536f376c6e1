"""Imports the modules of compiled packages, whichever compiler made them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from msgspec import Struct

from privity.compiler.exports import Entity, Exports
from privity.compiler.foreign.definitions import DefinitionReader
from privity.compiler.foreign.entities import entities_of
from privity.compiler.foreign.metadata import Export, Reference
from privity.compiler.foreign.naming import Naming
from privity.compiler.lowering.environment import escape_dotted
from privity.compiler.typed.interface import ModuleTypes
from privity.compiler.typed.types import STANDARD_LIBRARY
from privity.engine.identifiers import PackageId
from privity.engine.packages import Packages


class ForeignModule(Struct, array_like=True):
    """`imports` has the package key and the name of each module whose instances come with it.

    Unless it `is_complete`, it mentions a package that was not at hand.
    """

    types: ModuleTypes
    exports: Exports
    imports: tuple[tuple[str, str], ...]
    is_complete: bool


class _Definitions(NamedTuple):
    reader: DefinitionReader
    entities: list[Entity]


class Importer:
    """`package_ids` is as for lowering; `library_exports` are those of our standard library."""

    def __init__(
        self,
        packages: Packages,
        package_ids: Mapping[str, PackageId],
        library_exports: Mapping[str, Exports],
    ) -> None:
        self._packages, self._library_exports = packages, library_exports
        self._naming = Naming(packages, package_ids)
        self._is_complete = True
        self._definitions: dict[tuple[PackageId, str], _Definitions] = {}

    def module(self, package_id: PackageId, name: str, *, with_exports: bool) -> ForeignModule:
        """Exports are slow to read, and of no use in a module that no source imports."""
        reader, own = self._defined(package_id, name)
        self._is_complete = True
        metadata = reader.metadata
        if not with_exports or self._naming.is_library(package_id):
            exports = []
        elif metadata.has("$$explicitExports"):
            exports = self._resolve(metadata.exports("$$explicitExport"))
            exports += self._resolve(metadata.exports("$$export"))
        else:
            exports = own + self._resolve(metadata.exports("$$export"))
        imports = reader.reader.mentioned | {each.target[:2] for each in exports}
        imports |= {
            (self._naming.key(package), module)
            for package, module in metadata.imports()
            if not self._naming.is_library(package) and self._exists(package, module)
        }
        imports.discard((reader.result.package, name))
        outside = sorted(each for each in imports if each[0] != STANDARD_LIBRARY)
        return ForeignModule(
            reader.result, tuple(dict.fromkeys(exports)), tuple(outside), self._is_complete
        )

    def _exists(self, package_id: PackageId, module: str) -> bool:
        """A DAR may leave out a package that only its metadata mentions."""
        if package_id not in self._packages:
            self._is_complete = False
            return False
        return escape_dotted(module) in self._packages.get(package_id).modules

    def _defined(self, package_id: PackageId, name: str) -> _Definitions:
        if (package_id, name) not in self._definitions:
            module = self._packages.get(package_id).modules[escape_dotted(name)]
            reader = DefinitionReader(self._naming, package_id, module)
            entities = entities_of(reader.read(), reader.metadata.fixities())
            self._definitions[package_id, name] = _Definitions(reader, entities)
        return self._definitions[package_id, name]

    def _resolve(self, exports: Iterable[Export]) -> list[Entity]:
        resolved = []
        for subject, members in exports:
            candidates = self._candidates(subject)
            entity = _find(subject, candidates)
            if entity is not None:
                resolved.append(entity)
            if entity is not None and members:
                resolved += [
                    each
                    for each in candidates
                    if each.parent == entity.target and each.spelling in members
                ]
        return resolved

    def _candidates(self, subject: Reference) -> Sequence[Entity]:
        if self._naming.is_library(subject.package_id):
            # Our library may define in one module what another's defines in the next.
            exports = self._library_exports.get(subject.module, ())
            return exports if _find(subject, exports) else self._library_exports["Prelude"]
        if self._exists(subject.package_id, subject.module):
            return self._defined(subject.package_id, subject.module).entities
        return ()


def _find(subject: Reference, entities: Iterable[Entity]) -> Entity | None:
    for entity in entities:
        if entity.target.text == subject.text and entity.is_type == subject.is_type:
            return entity
    return None
