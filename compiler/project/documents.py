"""Reads `daml.yaml` and `multi-package.yaml` into plain text values."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

import yaml

from privity.compiler.diagnostics import CompileError
from privity.compiler.project.errors import ProjectError
from privity.compiler.syntax.source import decode_source

_VARIABLE = re.compile(r"(\\*)\$(?:\{([^}]*)\}|([A-Za-z_]\w*))")
_NOTHING = ("", "~", "null")


class Document:
    """Every scalar stays as it was written, so that `version: 1.10` is not the number 1.1."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._fields = self._load()
        self._interpolates = self._fields.get("environment-variable-interpolation") != "false"

    def _load(self) -> Mapping[str, object]:
        try:
            fields = yaml.load(decode_source(self.path.read_bytes()), yaml.BaseLoader)
        except CompileError as error:
            found = error.diagnostics[0]
            raise ProjectError(
                f"{self.path}:{found.span.line}", found.message, found.hint
            ) from None
        except yaml.MarkedYAMLError as error:
            mark = error.problem_mark
            place = f"{self.path}:{mark.line + 1}:{mark.column + 1}" if mark else self.path
            hint = "indent with spaces, and put a value that holds `:` or `#` in quotes"
            raise ProjectError(place, f"this is not valid YAML: {error.problem}", hint) from None
        except (yaml.YAMLError, RecursionError):
            raise ProjectError(self.path, "this is not valid YAML", "write plain text") from None
        if not isinstance(fields, dict):
            raise self.error("it holds no settings", "write one `field: value` on each line")
        return fields

    def error(self, problem: str, hint: str) -> ProjectError:
        return ProjectError(self.path, problem, hint)

    def text(self, field: str) -> str:
        """The value of the field, or "" if it has none."""
        value = self._fields.get(field, "")
        return "" if value in _NOTHING else self._scalar(field, value)

    def nested_text(self, section: str, field: str) -> str:
        """The value of a field within a section, or "" if it has none."""
        fields = self._fields.get(section)
        return self._scalar(field, fields.get(field, "")) if isinstance(fields, dict) else ""

    def required(self, field: str, example: str) -> str:
        if value := self.text(field):
            return value
        raise self.error(
            f"the field `{field}` is missing", f"add a line such as `{field}: {example}`"
        )

    def texts(self, field: str) -> list[str]:
        values = self._fields.get(field, "")
        if values in _NOTHING:
            return []
        if not isinstance(values, list):
            raise self.error(
                f"`{field}` must be a list", "start each entry on a new line with `- `"
            )
        return [self._scalar(field, value) for value in values]

    def mapping(self, field: str) -> dict[str, str]:
        values = self._fields.get(field, "")
        if values in _NOTHING:
            return {}
        if not isinstance(values, dict):
            raise self.error(f"`{field}` must be a mapping", "write one `key: value` on each line")
        return {self._scalar(field, key): self._scalar(field, each) for key, each in values.items()}

    def _scalar(self, field: str, value: object) -> str:
        if not isinstance(value, str) or "\0" in value:
            hint = "put a value that holds `:` or brackets in quotes"
            raise self.error(f"`{field}` has a value that is not plain text", hint)
        return _VARIABLE.sub(self._substitute, value) if self._interpolates else value

    def _substitute(self, use: re.Match[str]) -> str:
        pairs, escaped = divmod(len(use[1]), 2)
        if escaped:
            return "\\" * pairs + use[0].lstrip("\\")
        name = (use[2] or use[3] or "").replace(".", "_")
        if name not in os.environ:
            raise self.error(
                f"the environment variable {name} is not set", "set it, or write `\\$`"
            )
        return "\\" * pairs + os.environ[name]
