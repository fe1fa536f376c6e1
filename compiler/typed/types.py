"""Types and kinds. A kind is written as a type, so one unifier serves both."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from msgspec import Struct

from privity.compiler.names import Name


class _Node(Struct, frozen=True, array_like=True, tag=True):
    """Tagged, so that a module's interface can be stored."""


class Con(_Node, frozen=True):
    """A data type or a class with some or all of its arguments; also functions and tuples."""

    name: Name
    arguments: tuple[Type, ...] = ()


class Var(_Node, frozen=True):
    """A type variable. `level` is the depth of the signature that the checker opened for it."""

    name: str
    kind: Type
    level: int = 0


class App(_Node, frozen=True):
    """A variable applied to an argument, as in `m a`. Build it with `apply`."""

    function: Type
    argument: Type


class Forall(_Node, frozen=True):
    """`forall variables. context => body`. A value of it takes one dictionary per constraint."""

    variables: tuple[Var, ...]
    context: tuple[Type, ...]
    body: Type


class Nat(_Node, frozen=True):
    """A type-level number."""

    value: int


class Symbol(_Node, frozen=True):
    """A type-level string."""

    text: str


class Alias(_Node, frozen=True):
    """A use of a type synonym, kept so that errors speak in the user's names. Never in core."""

    name: Name
    arguments: tuple[Type, ...]
    expansion: Type


class Unknown(Struct, eq=False, array_like=True, tag=True):
    """A type that inference has yet to find. Never leaves the checker."""

    kind: Type
    level: int
    solution: Type | None = None


Type = Con | Var | App | Forall | Nat | Symbol | Alias | Unknown

STANDARD_LIBRARY = "daml-stdlib"
"""The package key of every module of the standard library."""

ARROW = Name(STANDARD_LIBRARY, "GHC.Types", "->")
LIST = Name(STANDARD_LIBRARY, "GHC.Types", "[]")
CONSTRAINTS = Name(STANDARD_LIBRARY, "GHC.Classes", "(%,%)")
"""A tuple of constraints of any length, from a constraint synonym. Fields are `s_1`, `s_2`..."""

STAR = Con(Name(STANDARD_LIBRARY, "GHC.Types", "Type"))
CONSTRAINT_KIND = Con(Name(STANDARD_LIBRARY, "GHC.Types", "Constraint"))
NAT_KIND = Con(Name(STANDARD_LIBRARY, "GHC.Types", "Nat"))
SYMBOL_KIND = Con(Name(STANDARD_LIBRARY, "GHC.Types", "Symbol"))

UNIT = Con(Name(STANDARD_LIBRARY, "GHC.Types", "()"))
BOOL = Con(Name(STANDARD_LIBRARY, "GHC.Types", "Bool"))
INT = Con(Name(STANDARD_LIBRARY, "GHC.Types", "Int"))
TEXT = Con(Name(STANDARD_LIBRARY, "GHC.Types", "Text"))
NUMERIC = Name(STANDARD_LIBRARY, "GHC.Types", "Numeric")
OPTIONAL = Name(STANDARD_LIBRARY, "DA.Internal.Prelude", "Optional")


def tuple_name(size: int) -> Name:
    """The type constructor of tuples of this size; unit for size 0."""
    return Name(STANDARD_LIBRARY, "GHC.Types", f"({',' * (size - 1)})")


def tuple_size(name: Name) -> int | None:
    """The size, 2 or more, of the tuples that `name` constructs, if it does."""
    return len(name.text) - 1 if name.text.startswith("(,") else None


def tuple_type(items: Iterable[Type]) -> Type:
    """The tuple of `items`: unit for none, the item itself for one."""
    arguments = tuple(items)
    return arguments[0] if len(arguments) == 1 else Con(tuple_name(len(arguments)), arguments)


def list_type(item: Type) -> Con:
    return Con(LIST, (item,))


def function_type(parameters: Iterable[Type], result: Type) -> Type:
    for parameter in reversed(tuple(parameters)):
        result = Con(ARROW, (parameter, result))
    return result


def quantify(variables: tuple[Var, ...], context: tuple[Type, ...], body: Type) -> Type:
    return Forall(variables, context, body) if variables or context else body


def apply(function: Type, argument: Type) -> Type:
    if type(function) is Con:
        return Con(function.name, (*function.arguments, argument))
    if type(function) is Alias:
        return apply(function.expansion, argument)
    return App(function, argument)


def substitute(type_: Type, values: Mapping[str, Type]) -> Type:
    """Replace variables by name. The free variables of `values` must not be bound in `type_`."""
    if type(type_) is Con:
        if not type_.arguments:
            return type_
        return Con(type_.name, tuple([substitute(each, values) for each in type_.arguments]))
    if type(type_) is Var:
        return values.get(type_.name, type_)
    if type(type_) is App:
        return apply(substitute(type_.function, values), substitute(type_.argument, values))
    if type(type_) is Alias:
        if not type_.arguments:
            return type_
        arguments = tuple([substitute(each, values) for each in type_.arguments])
        return Alias(type_.name, arguments, substitute(type_.expansion, values))
    if type(type_) is Forall:
        bound = {variable.name for variable in type_.variables}
        inner = {name: value for name, value in values.items() if name not in bound}
        context = tuple([substitute(each, inner) for each in type_.context])
        return Forall(type_.variables, context, substitute(type_.body, inner))
    if type(type_) is Unknown and type_.solution is not None:
        return substitute(type_.solution, values)
    return type_


def expand(type_: Type) -> Type:
    """The same type with every synonym expanded."""
    if type(type_) is Con:
        if not type_.arguments:
            return type_
        return Con(type_.name, tuple([expand(each) for each in type_.arguments]))
    if type(type_) is Alias:
        return expand(type_.expansion)
    if type(type_) is App:
        return apply(expand(type_.function), expand(type_.argument))
    if type(type_) is Forall:
        return Forall(type_.variables, tuple(map(expand, type_.context)), expand(type_.body))
    if type(type_) is Unknown and type_.solution is not None:
        return expand(type_.solution)
    return type_
