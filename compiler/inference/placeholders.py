"""Core expressions that cannot be written until inference is over. `Finisher` removes them.

Each derives from a form of core only so that it can stand where core is expected.
"""

from collections.abc import Callable, Sequence

from privity.compiler.diagnostics import Span
from privity.compiler.typed import core
from privity.compiler.typed.types import Type


class Hole(core.Local):
    """A dictionary, or a recursive use of a function whose type is still being inferred."""

    value: core.Expression | None = None


class Builder(core.Local):
    """A function, such as a constructor, that is a form of core once it has all its arguments."""

    parameters: Sequence[Type]
    build: Callable[[list[core.Expression]], core.Expression]


class Generic(core.Local):
    """A polymorphic value that is a form of core once it has its type arguments."""

    build: Callable[[tuple[Type, ...]], core.Expression]


class Decimal(core.Local):
    """A decimal literal, whose scale is not known yet. Its `name` is its digits."""

    scale: Type
    span: Span
    definition: int
    may_default: bool = False


class LiteralPattern(core.WildcardPattern):
    """A literal pattern, whose literal may be a `Decimal`."""

    literal: core.Expression


BROKEN = core.Local("$error")
"""Stands for an expression that has an error, so that checking can go on."""
