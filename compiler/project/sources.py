"""Reads a package's files, parses them, and orders the modules by their imports."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar
from unicodedata import normalize

from privity.compiler.diagnostics import NOWHERE, CompileError, Diagnostic, error_at, render
from privity.compiler.project.errors import Finding
from privity.compiler.project.options import Options, apply_warning_options
from privity.compiler.syntax import tree
from privity.compiler.syntax.module import parse_module
from privity.compiler.syntax.source import decode_source
from privity.engine.deep import TooDeep, with_deep_stack
from privity.errors import PrivityError

T = TypeVar("T")


@dataclass
class Source:
    path: Path
    text: str
    module: tree.Module


class Findings:
    """The diagnostics of one package, after its warning options."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self.errors: list[Finding] = []
        self.warnings: list[Finding] = []

    def add(
        self, path: Path, text: str, found: Iterable[Diagnostic], words: Sequence[str] = ()
    ) -> None:
        lines = text.split("\n")
        for each in sorted(dict.fromkeys(found), key=lambda each: each.span):
            if kept := apply_warning_options(each, [*self._options.warnings, *words]):
                finding = Finding(str(path), kept, render(kept, _shown(path), lines))
                (self.errors if kept.severity == "error" else self.warnings).append(finding)

    def add_to(self, source: Source, found: Iterable[Diagnostic]) -> None:
        self.add(source.path, source.text, found, source.module.options)


def _shown(path: Path) -> str:
    shown = path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
    return os.fsencode(shown).decode(errors="replace")


def guarded(work: Callable[[], T]) -> T:
    """Run a pass. However it fails, the failure is a CompileError."""
    try:
        return with_deep_stack(work)
    except TooDeep:
        raise error_at(NOWHERE, "this module is nested too deeply to compile") from None
    except (PrivityError, OSError):
        raise
    except Exception as error:
        if os.environ.get("PRIVITY_DEBUG"):
            raise
        message = f"the compiler failed on this module: {type(error).__name__}: {error}"
        hint = "this is a bug in Privity; PRIVITY_DEBUG=1 shows where"
        raise error_at(NOWHERE, message, hint=hint) from error


class SourceSet:
    def __init__(self, options: Options, defines: Mapping[str, str], findings: Findings) -> None:
        self._options = options
        self._defines = {**defines, **options.defines}
        self._findings = findings
        self.by_name: dict[str, Source] = {}
        self.broken: list[Path] = []

    def add(self, path: Path, content: bytes) -> Source | None:
        text = content.decode(errors="replace")  # To show, if it cannot be decoded.
        try:
            text = decode_source(content)
            extensions = self._options.extensions
            module = guarded(
                lambda: parse_module(text, defines=self._defines, extensions=extensions)
            )
        except CompileError as error:
            self._findings.add(path, text, error.diagnostics)
            self.broken.append(path)
            return None
        source = Source(path, text, module)
        first = self.by_name.setdefault(module.name, source)
        if first is not source:
            # The SDK builds such a package, and folders that are shared by links lead to them.
            message = f"this file is left out: {_shown(first.path)} also defines `{module.name}`"
            hint = "rename one of the modules"
            warning = Diagnostic(module.span, message, (), hint, "warning", "duplicate-modules")
            self._findings.add_to(source, [warning])
        elif not is_file_of(path, module.name):
            message = f"the module `{module.name}` belongs in a file named {file_of(module.name)}"
            hint = "rename the file or the module"
            self._findings.add_to(source, [Diagnostic(module.span, message, hint=hint)])
        return source

    def add_imported(self, folders: Sequence[Path]) -> None:
        """Add the files in these folders that the modules import, directly or not."""
        pending = list(self.by_name.values())
        while pending and folders:
            for name in (each.module for each in pending.pop().module.imports):
                paths = (folder / file_of(name) for folder in folders)
                path = next((each for each in paths if each.is_file()), None)
                if path and name not in self.by_name and path not in self.broken:
                    known = any(each.path == path for each in self.by_name.values())
                    added = None if known else self.add(path, path.read_bytes())
                    pending += [added] if added else []

    def in_import_order(self) -> list[Source]:
        """Each module after those that it imports. One that closes a cycle is reported."""
        ordered: dict[str, Source] = {}
        closing: set[str] = set()

        def visit(trail: list[str]) -> None:
            source = self.by_name[trail[-1]]
            for each in source.module.imports:
                if each.package not in ("", "this") or each.module not in self.by_name:
                    continue
                if each.module in trail:
                    closing.add(trail[-1])
                    self._report_cycle(source, each, trail[trail.index(each.module) :])
                elif each.module not in ordered:
                    visit([*trail, each.module])
            ordered[trail[-1]] = source

        def visit_all() -> None:
            for name in sorted(self.by_name):
                if name not in ordered:
                    visit([name])

        with_deep_stack(visit_all)
        return [source for name, source in ordered.items() if name not in closing]

    def _report_cycle(self, source: Source, closer: tree.Import, cycle: list[str]) -> None:
        note = " imports ".join([*cycle, cycle[0]])
        hint = "move what the modules share into a module of its own"
        error = Diagnostic(closer.span, "the imports form a cycle", (note,), hint)
        self._findings.add_to(source, [error])


def file_of(module: str) -> str:
    return module.replace(".", "/") + ".daml"


def is_file_of(path: Path, module: str) -> bool:
    # Some file systems store an accented letter as two characters.
    return normalize("NFC", path.as_posix()).endswith(normalize("NFC", f"/{file_of(module)}"))
