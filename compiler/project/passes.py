"""Takes the modules of one package through the passes of the compiler."""

import re
from collections.abc import Iterator, Sequence
from functools import partial

from msgspec import Struct
from msgspec.structs import replace

from privity.compiler.desugar.module import desugar_module
from privity.compiler.diagnostics import NOWHERE, CompileError, Diagnostic
from privity.compiler.exports import Exports
from privity.compiler.inference.module import can_check_despite, check_module
from privity.compiler.lowering.environment import Environment
from privity.compiler.lowering.module import lower_module
from privity.compiler.project.interfaces import ModuleInterface, ModuleKey
from privity.compiler.project.options import Options, apply_warning_options
from privity.compiler.project.sources import Findings, Source, SourceSet, guarded, is_file_of
from privity.compiler.project.world import SCRIPT, World
from privity.compiler.rename.module import rename_module
from privity.compiler.rename.restrictions import check_data_types, check_extensions, check_imports
from privity.compiler.syntax import tree
from privity.compiler.typed.types import STANDARD_LIBRARY
from privity.engine.lf.definitions import LANGUAGE_VERSIONS, LanguageVersion

_UNDOCUMENTED = re.compile(r"^GHC\.|^Data\.|\.Internal\b|\.Types?$")
_IMPLICIT_IMPORTS = (
    tree.Import(NOWHERE, "DA.Internal.RebindableSyntax", package=STANDARD_LIBRARY),
    tree.Import(NOWHERE, "DA.Internal.Desugar", qualified=True, package=STANDARD_LIBRARY),
    tree.Import(NOWHERE, "GHC.Err", qualified=True, package=STANDARD_LIBRARY),
    tree.Import(NOWHERE, "GHC.Types", qualified=True, package=STANDARD_LIBRARY),
)
_FEATURES = {
    "DAML_EXCEPTIONS DAML_INTERFACE DAML_NAT_SYN DAML_RIGHT_TO_LEFT_EVALUATION": (
        "2.1",
        "2.2",
        "2.3",
    ),
    "DAML_UnsafeFromInterface": ("2.1",),
    "DAML_PV34": ("2.1", "2.2"),
    "DAML_FLATARCHIVE DAML_PackageImports": ("2.2", "2.3"),
    "DAML_CONTRACT_KEYS DAML_ExtendedCryptoPrimitives DAML_PV35": ("2.3",),
}


def feature_macros(target: str) -> dict[str, str]:
    """What CPP sees as defined for a version of Daml-LF."""
    return {name: "1" for names, at in _FEATURES.items() if target in at for name in names.split()}


def language_version(target: str) -> LanguageVersion:
    return next(version for version in LANGUAGE_VERSIONS if str(version) == target)


class CompiledModule(Struct, array_like=True):
    interface: ModuleInterface
    warnings: list[Diagnostic]


class PackageCompiler:
    """Modules must be given in import order. Their Daml-LF gathers in `environment.modules`."""

    def __init__(self, key: str, target: str, options: Options, world: World) -> None:
        self.key = key
        self.world = world
        self.options = options
        self.findings = Findings(options)
        self.sources = SourceSet(options, feature_macros(target), self.findings)
        self.modules: dict[str, CompiledModule] = {}
        self.environment = Environment(
            key, language_version(target), world.packages, world.package_ids, options.is_utility
        )

    def compile(self, source: Source) -> None:
        """A module that imports a faulty one is passed over: its errors would only be echoes."""
        if any(self._is_faulty(each) for each in source.module.imports):
            return
        diagnostics: list[Diagnostic] = []
        try:
            interface = guarded(partial(self._run_passes, source.module, diagnostics))
        except CompileError as error:
            self.findings.add_to(source, [*diagnostics, *error.diagnostics])
        else:
            self.adopt(source, CompiledModule(interface, diagnostics))

    def adopt(self, source: Source, compiled: CompiledModule) -> None:
        self.findings.add_to(source, compiled.warnings)
        self.modules[source.module.name] = compiled
        self.world.interfaces[self.key, source.module.name] = compiled.interface

    def is_own(self, wanted: tree.Import) -> bool:
        return wanted.package in ("", "this") and wanted.module in self.sources.by_name

    def _is_faulty(self, wanted: tree.Import) -> bool:
        if self.is_own(wanted):
            return wanted.module not in self.modules
        return any(is_file_of(path, wanted.module) for path in self.sources.broken)

    def _run_passes(self, module: tree.Module, diagnostics: list[Diagnostic]) -> ModuleInterface:
        def stop_at_errors(first: int = 0) -> None:
            words = [*self.options.warnings, *module.options]
            for found in diagnostics[first:]:
                kept = apply_warning_options(found, words) if found.severity == "error" else None
                if kept and kept.severity == "error":
                    raise CompileError

        diagnostics.clear()
        if self.key not in (STANDARD_LIBRARY, SCRIPT):
            diagnostics += [*check_extensions(module), *check_imports(module)]
        if self.key != STANDARD_LIBRARY:
            module = replace(module, imports=[*module.imports, *_IMPLICIT_IMPORTS])
        imported = list(self._resolve_imports(module.imports, diagnostics))
        stop_at_errors()
        # A faulty template still desugars to code that can be checked, so its errors stop nothing.
        module, ledger = desugar_module(module, self.key, diagnostics)
        first_of_renaming = len(diagnostics)
        if self.key != STANDARD_LIBRARY:
            diagnostics += check_data_types(module)
        stop_at_errors(first_of_renaming)
        offered = [interface.exports for _, interface in imported]
        module, exports = rename_module(module, self.key, offered, self._importable(), diagnostics)
        if not can_check_despite(module, diagnostics[first_of_renaming:]):
            stop_at_errors(first_of_renaming)
        imports = tuple(dict.fromkeys(key for key, _ in imported))
        typed = check_module(module, self.key, self.world.reached_from(imports), diagnostics)
        stop_at_errors()
        lower_module(self.environment, typed, ledger, exports, imports, diagnostics)
        stop_at_errors()
        return ModuleInterface(typed.types, exports, imports, module.deprecation)

    def _importable(self) -> dict[str, Exports]:
        return {
            module: interface.exports
            for (key, module), interface in self.world.interfaces.items()
            if key == self.key or (key in self.world.libraries and not _UNDOCUMENTED.search(module))
        }

    def _resolve_imports(
        self, imports: Sequence[tree.Import], diagnostics: list[Diagnostic]
    ) -> Iterator[tuple[ModuleKey, ModuleInterface]]:
        for wanted in imports:
            try:
                key = self._find(wanted)
            except CompileError as error:
                diagnostics += error.diagnostics
                continue
            if interface := self.world.interface(key):
                if interface.deprecation:
                    message, hint = f"`{wanted.module}` is deprecated", interface.deprecation
                    diagnostics.append(
                        Diagnostic(wanted.span, message, (), hint, "warning", "deprecations")
                    )
                yield key, interface

    def _find(self, wanted: tree.Import) -> ModuleKey:
        if self.is_own(wanted):
            return self.key, wanted.module
        return self.world.find(wanted, self.sources.by_name)
