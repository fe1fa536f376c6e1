"""The renamer's half of a module's interface: what the module offers to its importers."""

from typing import Literal

from msgspec import Struct

from privity.compiler.names import Name


class Fixity(Struct, frozen=True, gc=False, array_like=True):
    associativity: Literal["left", "right", "none"]
    precedence: int


DEFAULT_FIXITY = Fixity("left", 9)

Sort = Literal["value", "method", "field", "constructor", "pattern", "type", "class"]


class Entity(Struct, frozen=True, array_like=True):
    """Something that can be exported, imported and named."""

    spelling: str  # As written in source: for a field, its label.
    sort: Sort
    target: Name
    parent: Name | None = None  # The type of a constructor or field, the class of a method.
    labels: tuple[str, ...] = ()  # The fields of a record constructor, in order.
    fixity: Fixity | None = None
    deprecation: str = ""

    @property
    def is_type(self) -> bool:
        return self.sort == "type" or self.sort == "class"


Exports = tuple[Entity, ...]
"""A module's exports, its re-exports included."""


def selector_name(label: str, type_name: str) -> str:
    """The name of a field's selector function. Several records of a module may share a label."""
    return f"$sel:{label}:{type_name}"
