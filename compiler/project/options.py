"""The `build-options` of a project, and what they make of warnings."""

import re
from collections.abc import Iterator, Sequence

from msgspec import Struct
from msgspec.structs import replace

from privity.compiler.diagnostics import Diagnostic

TARGETS = ("2.1", "2.2", "2.3")

_WITH_VALUE = ("--target", "--output", "-o", "--ghc-option", "--include", "--package", "--upgrades")
_WITHOUT_EFFECT = (
    "--enable-interfaces",
    "--enable-scenarios",
    "--incremental",
    "--init-package-db",
)
_WARNING_GROUPS = {"warnings-deprecations": "deprecations"}


class Options(Struct):
    target: str = ""
    output: str = ""
    upgrades: str = ""
    includes: list[str] = []
    extensions: list[str] = []
    defines: dict[str, str] = {}
    warnings: list[str] = []  # Words such as -Wno-deprecations, in order.
    package_flags: list[str] = []
    is_utility: bool = False
    checks_upgrades: bool = True
    ignored: list[str] = []


def parse_options(words: Sequence[str]) -> Options:
    options = Options()
    for flag, value in _flags(words):
        if flag == "--target":
            options.target = value
        elif flag in ("--output", "-o"):
            options.output = value
        elif flag == "--upgrades":
            options.upgrades = value
        elif flag == "--include":
            options.includes.append(value)
        elif flag == "--package":
            options.package_flags.append(value)
        elif flag == "--force-utility-package":
            options.is_utility = _is_yes(value)
        elif flag == "--typecheck-upgrades":
            options.checks_upgrades = _is_yes(value)
        elif flag == "--explicit-serializable":
            options.extensions += ["DamlExplicitSerializable"] if _is_yes(value) else []
        elif flag == "--ghc-option":
            for word in value.split():
                _add_compiler_word(options, word)
        elif flag not in _WITHOUT_EFFECT:
            _add_compiler_word(options, f"{flag}={value}" if value else flag)
    return options


def _flags(words: Sequence[str]) -> Iterator[tuple[str, str]]:
    """A flag's value may follow `=`, follow a space, or be the next entry."""
    remaining = iter(words)
    for word in remaining:
        flag, *value = re.split(r"[= ]", word.strip(), maxsplit=1)
        if not value and flag in _WITH_VALUE:
            value = [next(remaining, "")]
        yield flag, "".join(value).strip()


def _is_yes(value: str) -> bool:
    return value.lower() not in ("no", "false")


def _add_compiler_word(options: Options, word: str) -> None:
    if word.startswith("-X"):
        options.extensions.append(word[2:])
    elif word.startswith("-D"):
        name, _, value = word[2:].partition("=")
        options.defines[name] = value or "1"
    elif word.startswith(("-W", "-fwarn-", "-fno-warn-")) or word == "-w":
        options.warnings.append(word)
    else:
        options.ignored.append(word)


def apply_warning_options(found: Diagnostic, words: Sequence[str]) -> Diagnostic | None:
    """The diagnostic with the severity that the options give it, or None if they silence it."""
    if found.severity == "error" and not found.flag:
        return found
    shown, fatal = True, found.severity == "error"
    for word in words:
        action, flag = _read_warning_option(word)
        if flag and _WARNING_GROUPS.get(flag, flag) != found.flag:
            continue
        if action in ("on", "off"):
            shown = action == "on"
        else:
            fatal = action == "error"
            shown |= fatal and bool(flag)
    return replace(found, severity="error" if fatal else "warning") if shown else None


def _read_warning_option(word: str) -> tuple[str, str]:
    """What the word does, and to which warning; "" stands for all."""
    head, _, flag = word.partition("=")
    if head in ("-Werror", "-Wwarn", "-Wno-error"):
        return ("error" if head == "-Werror" else "warn"), flag
    for prefix, action in (
        ("-Wno-", "off"),
        ("-fno-warn-", "off"),
        ("-fwarn-", "on"),
        ("-W", "on"),
    ):
        if word.startswith(prefix):
            return action, word.removeprefix(prefix) or word
    return ("off", "") if word == "-w" else ("on", word)
