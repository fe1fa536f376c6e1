"""The packages that a node or a tool knows, and the definitions in them."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from typing import NamedTuple, TypeVar

from privity.engine.archive.decoder import decode_package, value_type
from privity.engine.archive.envelope import Archive
from privity.engine.archive.stable_packages import stable_archive
from privity.engine.identifiers import Identifier, PackageId
from privity.engine.lf import definitions as d
from privity.engine.lf.names import version_key
from privity.engine.lf.stable import STABLE_MODULES
from privity.engine.lf.types import Type
from privity.errors import Category, LedgerError

T = TypeVar("T")


class PackageNotFound(LedgerError):
    code = "PACKAGE_NOT_FOUND"
    category = Category.NOT_FOUND
    hint = "Upload a DAR that holds the package."

    def __init__(self, package_id: PackageId) -> None:
        super().__init__(
            f"the package {package_id} is unknown", resources=[("PACKAGE", package_id)]
        )
        self.package_id = package_id


class DefinitionNotFound(LedgerError):
    code = "COMMAND_PREPROCESSING_FAILED"
    category = Category.INVALID_ARGUMENT


class _Entry(NamedTuple):
    name: str
    version: str
    load: Callable[[], d.Package]


@cache
def _stable_package(package_id: PackageId) -> d.Package:
    return decode_package(stable_archive(STABLE_MODULES[package_id]))


class Packages:
    """Trusts what it is given: `privity.engine.validation.dars.check_dar` comes first.

    The stable packages can always be looked up, but are listed only once they have been added.
    A lookup by identifier raises `PackageNotFound` or `DefinitionNotFound`.
    """

    def __init__(
        self, archives: Iterable[Archive] = (), including: "Packages | None" = None
    ) -> None:
        """Starts from what `including` holds now, and never changes that."""
        # Names first: another thread may be adding, and it enters a package before its name.
        self._ids_by_name: dict[str, tuple[PackageId, ...]] = (
            dict(including._ids_by_name) if including else {}
        )
        self._entries: dict[PackageId, _Entry] = dict(including._entries) if including else {}
        self._loaded: dict[PackageId, d.Package] = dict(including._loaded) if including else {}
        for archive in archives:
            self.add(decode_package(archive))

    def add(self, package: d.Package) -> None:
        self._register(package.id, _Entry(package.name, package.version, lambda: package))

    def add_stored(
        self, package_id: PackageId, name: str, version: str, load: Callable[[], bytes]
    ) -> None:
        """`load` gives the content of the .dalf file. It is called at the first lookup."""
        entry = _Entry(name, version, lambda: decode_package(Archive(package_id, load())))
        self._register(package_id, entry)

    def _register(self, package_id: PackageId, entry: _Entry) -> None:
        if package_id not in self._entries:
            self._entries[package_id] = entry
            ids = (*self.version_ids(entry.name), package_id)
            self._ids_by_name[entry.name] = tuple(
                sorted(ids, key=lambda id_: (version_key(self._entries[id_].version), id_))
            )

    def __contains__(self, package_id: object) -> bool:
        return package_id in self._entries or package_id in STABLE_MODULES

    def __iter__(self) -> Iterator[PackageId]:
        return iter(list(self._entries))

    def get(self, package_id: PackageId) -> d.Package:
        if package_id not in self._loaded:
            if package_id in self._entries:
                self._loaded.setdefault(package_id, self._entries[package_id].load())
            elif package_id in STABLE_MODULES:
                self._loaded[package_id] = _stable_package(package_id)
            else:
                raise PackageNotFound(package_id)
        return self._loaded[package_id]

    def name_and_version(self, package_id: PackageId) -> tuple[str, str]:
        """Without loading the package."""
        known = self._entries.get(package_id) or self.get(package_id)
        return known.name, known.version

    def version_ids(self, name: str) -> tuple[PackageId, ...]:
        """The packages of this name, from the lowest version to the highest."""
        return self._ids_by_name.get(name, ())

    def versions(self, name: str) -> list[d.Package]:
        return [self.get(package_id) for package_id in self.version_ids(name)]

    def module(self, identifier: Identifier) -> d.Module:
        """The module that `identifier` points into, or an empty one if the package has none."""
        modules = self.get(identifier.package_id).modules
        name = identifier.module
        return modules[name] if name in modules else d.Module(name)

    def value(self, identifier: Identifier) -> d.ValueDefinition:
        return _find("value", identifier, self.module(identifier).values)

    def value_type(self, identifier: Identifier) -> Type:
        module = self.module(identifier)
        if identifier.name in module.values:
            return value_type(module, identifier.name)
        return self.value(identifier).type  # Raises.

    def data_type(self, identifier: Identifier) -> d.DataType:
        return _find("data type", identifier, self.module(identifier).data_types)

    def synonym(self, identifier: Identifier) -> d.TypeSynonym:
        return _find("type synonym", identifier, self.module(identifier).synonyms)

    def template(self, identifier: Identifier) -> d.Template:
        return _find("template", identifier, self.module(identifier).templates)

    def interface(self, identifier: Identifier) -> d.Interface:
        return _find("interface", identifier, self.module(identifier).interfaces)

    def exception(self, identifier: Identifier) -> d.ExceptionDefinition:
        return _find("exception", identifier, self.module(identifier).exceptions)


def _find(what: str, identifier: Identifier, definitions: Mapping[str, T]) -> T:
    if identifier.name not in definitions:
        raise DefinitionNotFound(f"there is no {what} {identifier}")
    return definitions[identifier.name]
