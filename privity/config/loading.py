"""Reads a node's TOML file, and says exactly what is wrong with one."""

import difflib
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Final, Literal, TypeVar, get_args, get_origin

import msgspec

from privity.config.files import ConfigError, check_version
from privity.config.settings import ROLES, NodeSettings, ParticipantSettings, Secret
from privity.text_files import read_text

CONFIG_FILE: Final = "config.toml"
CONFIG_VERSION: Final = 1
_MOST_SUGGESTED: Final = 8

S = TypeVar("S", bound=NodeSettings)


def load_settings(path: Path, kind: type[S], overrides: Mapping[str, object] | None = None) -> S:
    """`path` is the file or its folder. `overrides` has dotted names, such as `api.http_port`."""
    path = _file_in(path) if path.is_dir() else path
    try:
        table = tomllib.loads(read_text(path, "configuration", ConfigError))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ConfigError(f"{path} is not valid TOML: {error}") from error
    try:
        version, role = table.pop("version", None), table.pop("role", None)
        if not isinstance(role, str) or role not in ROLES:
            raise ValueError(f"`role` must be one of {', '.join(ROLES)}")
        check_version(path, version, CONFIG_VERSION)
        actual = ROLES[role]
        if not issubclass(actual, kind):
            wanted = " or ".join(name for name, each in ROLES.items() if issubclass(each, kind))
            raise ValueError(f"its role is {role}, and this needs the role {wanted}")
        return _convert(table, overrides or {}, actual, path.absolute().parent)
    except (ValueError, msgspec.ValidationError) as error:
        raise ConfigError(f"{path}: {_in_toml_words(str(error))}") from error


def _file_in(folder: Path) -> Path:
    """A network's folder is easily given in place of a node's."""
    if not os.path.exists(folder / CONFIG_FILE):
        inside = [
            *folder.glob("*.toml"),
            *(each.parent for each in folder.glob(f"*/{CONFIG_FILE}")),
        ]
        if inside:
            names = ", ".join(map(str, sorted(inside)[:_MOST_SUGGESTED]))
            raise ConfigError(
                f"{folder} has no {CONFIG_FILE}\nhint: name one node, such as {names}"
            )
    return folder / CONFIG_FILE


def participant_defaults(overrides: Mapping[str, object]) -> ParticipantSettings:
    """The settings of a participant that has no file, and shares a process with its sequencer."""
    table: dict[str, Any] = {"sequencers": {"addresses": ["localhost:1"]}}
    try:
        return _convert(table, overrides, ParticipantSettings, Path.cwd())
    except (ValueError, msgspec.ValidationError) as error:
        raise ConfigError(_in_toml_words(str(error))) from error


def parse_override(text: str) -> tuple[str, object]:
    """From NAME=VALUE, where VALUE is TOML or else plain text."""
    name, equals, value = text.partition("=")
    if not equals:
        raise ConfigError(f"{text!r} is not of the form NAME=VALUE")
    try:
        return name.strip(), tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return name.strip(), value


def _convert(
    table: dict[str, Any], overrides: Mapping[str, object], kind: type[S], folder: Path
) -> S:
    for name, value in overrides.items():
        _override(table, name, value)
    return msgspec.convert(_checked(table, kind, folder, ""), kind)


def _override(table: dict[str, Any], name: str, value: object) -> None:
    *outer, last = name.split(".")
    for part in outer:
        table = table.setdefault(part, {})
        if not isinstance(table, dict):
            raise ValueError(f"cannot set `{name}`: `{part}` is not a table")
    table[last] = value


def _checked(
    table: Mapping[str, Any], kind: type[msgspec.Struct], folder: Path, prefix: str
) -> dict[str, Any]:
    """The table with its paths made absolute. Raises for a name that is no setting."""
    fields = {field.name: field for field in msgspec.structs.fields(kind)}
    for name in table:
        if name not in fields:
            raise ValueError(f"unknown setting `{prefix}{name}`; {_nearest(name, kind, prefix)}")
    checked = dict(table)
    for name, field in fields.items():
        value = table.get(name, field.default)
        if isinstance(value, dict) and (inner := _table_type(field.type)):
            checked[name] = _checked(value, inner, folder, f"{prefix}{name}.")
        elif isinstance(value, str) and (name == "file" or name.endswith(("_file", "_dir"))):
            checked[name] = _absolute(value, folder)
        elif value is not msgspec.NODEFAULT:
            _check_form(f"{prefix}{name}", value, field.type)
    return checked


def _absolute(path: str, folder: Path) -> str:
    # A node that has its data in a folder named `~` keeps using that.
    if path.startswith("~/") and not os.path.exists(folder / "~"):
        path = os.path.expanduser(path)
    return str(folder / path)


def _check_form(name: str, value: object, annotation: object) -> None:
    """The mistakes for which msgspec's message does not say what would be right."""
    if get_origin(annotation) is Literal and value not in get_args(annotation):
        raise ValueError(f"`{name}` must be one of {', '.join(get_args(annotation))}")
    if isinstance(value, str) and _table_type(annotation) is Secret:
        raise ValueError(
            f'`{name}` names where its secret is: {{ file = "PATH" }} or {{ env = "VARIABLE" }}'
        )


def _table_type(annotation: object) -> type[msgspec.Struct] | None:
    for option in (annotation, *get_args(annotation)):
        if isinstance(option, type) and issubclass(option, msgspec.Struct):
            return option
    return None


def _nearest(name: str, kind: type[msgspec.Struct], prefix: str) -> str:
    """Looks into inner tables too, as a setting is often written above its table's heading."""
    candidates = {field: field for field in kind.__struct_fields__}
    for field in msgspec.structs.fields(kind):
        if inner := _table_type(field.type):
            for each in inner.__struct_fields__:
                candidates.setdefault(each, f"{field.name}.{each}")
    for match in difflib.get_close_matches(name, candidates, n=1):
        return f"did you mean `{prefix}{candidates[match]}`?"
    return f"the settings here are {', '.join(kind.__struct_fields__)}"


def _in_toml_words(message: str) -> str:
    message = message.replace("Object missing required field", "missing setting")
    message = message.replace("`object", "`table").replace(" | null", "")
    return re.sub(r"(?s)(.*) - at `\$\.(.*)`", r"`\2`: \1", message)
