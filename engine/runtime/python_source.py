"""The source of one generated Python function, and what is known of its variables.

It holds only fixed words and numbers: every name, text and constant of a package reaches it as
an object in the function's globals.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import count
from typing import Any, NamedTuple

from privity.engine.runtime.data import Datum
from privity.engine.runtime.normal_form import UNSET

_variables_in = re.compile(r"\bv[0-9]+").findall


class Term(NamedTuple):
    """A Python name. `parts` are known if the function built this tuple or closure itself."""

    name: str
    constant: Datum = UNSET
    parts: "Sequence[Term] | None" = None


def listed(terms: Iterable[Term]) -> str:
    return ", ".join(term.name for term in terms)


class Source:
    def __init__(self, objects: Mapping[str, Any]) -> None:
        self.depth = 0
        self._objects = dict(objects)
        self._numbers = count()
        # Each line, with the variable that it assigns if it does nothing else.
        self._lines: list[tuple[str, str | None]] = []

    def variable(self) -> Term:
        return Term(f"v{next(self._numbers):d}")

    def constant(self, value: object) -> Term:
        name = f"k{next(self._numbers):d}"
        self._objects[name] = value
        return Term(name, value)

    def line(self, text: str) -> None:
        self._lines.append((" " * self.depth + text, None))

    def begin(self, header: str) -> None:
        self.line(f"{header}:")
        self.depth += 1

    def end(self) -> None:
        self.depth -= 1

    def pure(self, expression: str, parts: Sequence[Term] | None = None) -> Term:
        """Names an expression that cannot fail. It is left out if nothing uses it."""
        name = self.variable().name
        self._lines.append((f"{' ' * self.depth}{name} = {expression}", name))
        return Term(name, parts=parts)

    def parts(self, whole: Term) -> Sequence[Term] | None:
        if whole.constant is UNSET:
            return whole.parts
        return [self.constant(part) for part in whole.constant or ()]

    def part(self, whole: Term, key: int | str) -> Term:
        if whole.constant is not UNSET:
            return self.constant(whole.constant[key])
        if isinstance(key, str):
            return self.pure(f"{whole.name}[{self.constant(key).name}]")
        return whole.parts[key] if whole.parts else self.pure(f"{whole.name}[{key:d}]")

    def compile(self) -> Callable[..., Datum]:
        """The function that the lines define under the name `entry`."""
        used: set[str] = set()
        kept = []
        for text, assigned in reversed(self._lines):
            if assigned is None or assigned in used:
                used.update(_variables_in(text))
                kept.append(text)
        exec(compile("\n".join(reversed(kept)), "<daml>", "exec"), self._objects)
        entry: Callable[..., Datum] = self._objects["entry"]
        return entry
