"""The modules of other packages that a package can reach."""

from collections.abc import Iterable, Sequence
from functools import cached_property

from msgspec import msgpack

from privity.compiler.diagnostics import did_you_mean, error_at
from privity.compiler.foreign.package import Importer
from privity.compiler.lowering.environment import escape_dotted
from privity.compiler.project.fingerprints import compiler_fingerprint, digest
from privity.compiler.project.interfaces import Library, ModuleInterface, ModuleKey
from privity.compiler.syntax import tree
from privity.compiler.typed.interface import ModuleTypes
from privity.compiler.typed.types import STANDARD_LIBRARY
from privity.engine.archive.decoder import decode_shared
from privity.engine.archive.envelope import Archive
from privity.engine.archive.references import referenced_ids
from privity.engine.archive.stable_packages import stable_archive
from privity.engine.cache import read_cache, write_cache
from privity.engine.lf.names import unescape
from privity.engine.lf.stable import STABLE_MODULES
from privity.engine.packages import Packages

SCRIPT = "daml-script"


class World:
    def __init__(self, libraries: Sequence[Library]) -> None:
        self.libraries = {library.key: library for library in libraries}
        self.package_ids = {library.key: library.package_id for library in libraries}
        self.packages = Packages()
        self.archives: dict[str, Archive] = {}
        self.interfaces: dict[ModuleKey, ModuleInterface] = {
            (library.key, name): interface
            for library in libraries
            for name, interface in library.modules.items()
        }
        self._without_exports: dict[ModuleKey, ModuleInterface | None] = {}
        self._exposed: dict[str, list[ModuleKey]] = {}
        for library in libraries:
            self.add_archives(Archive(*pair) for pair in library.archives.items())
        if not libraries:
            self.add_archives(map(stable_archive, STABLE_MODULES.values()))

    def add_archives(self, archives: Iterable[Archive]) -> None:
        for archive in archives:
            if archive.id not in self.archives:
                self.archives[archive.id] = archive
                self.packages.add(decode_shared(archive))

    def module_names(self, key: str) -> Iterable[str]:
        library = self.libraries.get(key)
        return library.modules if library else map(unescape, self.packages.get(key).modules)

    def expose(self, key: str, module: str, name: str) -> None:
        """Let the module be imported under `name`."""
        providers = self._exposed.setdefault(name, [])
        if (key, module) not in providers:
            providers.append((key, module))

    def expose_all(self, key: str, prefix: str = "") -> None:
        for module in self.module_names(key):
            self.expose(key, module, f"{prefix}.{module}" if prefix else module)

    def interface(self, module: ModuleKey) -> ModuleInterface | None:
        """None for a module of a foreign library that ours stands in for."""
        is_unread = module not in self.interfaces and module[0] in self.archives
        if is_unread and (foreign := self._foreign(*module, with_exports=True)):
            self.interfaces[module] = foreign
        return self.interfaces.get(module)

    def reached_from(self, imports: Sequence[ModuleKey]) -> list[ModuleTypes]:
        """The whole standard library, and all that the imports reach."""
        reached = {
            key: each.types for key, each in self.interfaces.items() if key[0] == STANDARD_LIBRARY
        }
        imported, behind = list(imports), list[ModuleKey]()
        while imported or behind:
            read = self.interface if imported else self._behind
            key = (imported or behind).pop()
            if key not in reached and (interface := read(key)):
                reached[key] = interface.types
                (behind if key[0] in self.archives else imported).extend(interface.imports)
        return list(reached.values())

    def _behind(self, module: ModuleKey) -> ModuleInterface | None:
        """A module that only a dependency imports: its types and instances count, its names not."""
        if module[0] not in self.archives:
            return self.interfaces.get(module)
        if module not in self._without_exports:
            self._without_exports[module] = self._foreign(*module, with_exports=False)
        return self._without_exports[module]

    def _foreign(self, package_id: str, name: str, *, with_exports: bool) -> ModuleInterface | None:
        """Reading Daml-LF takes far longer than loading what was read before."""
        setting = compiler_fingerprint(), *self.package_ids.values(), str(with_exports)
        entry = digest(*setting, package_id, name)
        if stored := read_cache("interfaces", entry):
            return msgpack.decode(stored, type=ModuleInterface)
        if escape_dotted(name) not in self.packages.get(package_id).modules:
            return None
        foreign = self._importer.module(package_id, name, with_exports=with_exports)
        interface = ModuleInterface(foreign.types, foreign.exports, foreign.imports)
        if foreign.is_complete:
            write_cache("interfaces", entry, msgpack.encode(interface))
        return interface

    @cached_property
    def _importer(self) -> Importer:
        modules = self.libraries[STANDARD_LIBRARY].modules
        exports = {name: interface.exports for name, interface in modules.items()}
        return Importer(self.packages, self.package_ids, exports)

    def title(self, key: str) -> str:
        package = self.packages.get(self.package_ids.get(key, key))
        return f"{package.name}-{package.version}"

    def find(self, wanted: tree.Import, own: Iterable[str]) -> ModuleKey:
        """The module of another package that the import means."""
        found = [
            each for each in self._exposed.get(wanted.module, ()) if self._fits(wanted, each[0])
        ]
        if len(found) == 1:
            return found[0]
        if found:
            notes = [f"it is in {self.title(key)}" for key, _ in found]
            hint = 'name the package, as in `import "name" Module`, or set `module-prefixes`'
            raise error_at(
                wanted.span, f"the module `{wanted.module}` is ambiguous", *notes, hint=hint
            )
        hint = self._where_else(wanted.module) or did_you_mean(
            wanted.module, [*own, *self._exposed]
        )
        where = f' in the package "{wanted.package}"' if wanted.package else ""
        raise error_at(wanted.span, f"there is no module `{wanted.module}`{where}", hint=hint)

    def _fits(self, wanted: tree.Import, key: str) -> bool:
        if key == STANDARD_LIBRARY:
            return wanted.package in ("", "daml-prim", "daml-stdlib")
        return not wanted.package or wanted.package in (
            self.title(key),
            self.title(key).rpartition("-")[0],
        )

    def _where_else(self, module: str) -> str:
        if module.startswith("Daml.Script") and "Daml.Script" not in self._exposed:
            return "add `daml-script` to the `dependencies` in daml.yaml"
        for key in self.archives:
            if module not in self._exposed and module in self.packages.get(key).modules:
                return f"it is in {self.title(key)}: add that DAR to the `data-dependencies`"
        return ""

    def referenced_by(self, archive: Archive) -> list[Archive]:
        ids = referenced_ids(archive)
        return [self.archives[each] for each in ids if each in self.archives and each != archive.id]

    def needed_by(self, archive: Archive) -> list[Archive]:
        """Every package that this one refers to, directly or not."""
        needed: dict[str, Archive] = {}
        pending = [archive]
        while pending:
            for each in self.referenced_by(pending.pop()):
                if each.id not in needed:
                    needed[each.id] = each
                    pending.append(each)
        return sorted(needed.values())
