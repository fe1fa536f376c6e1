"""Names and types. Kinds and constraints are types too."""

from __future__ import annotations

from msgspec import Struct

from privity.compiler.diagnostics import Span
from privity.compiler.names import Name


class Node(Struct, eq=False):
    span: Span


class Identifier(Node):
    """A use or a binding of a name. The renamer fills in `target`, and keeps one that generated
    code has set. Operators are spelled without parentheses or backticks."""

    text: str
    qualifier: str = ""
    target: Name | None = None

    def __str__(self) -> str:
        return f"{self.qualifier}.{self.text}" if self.qualifier else self.text


class TypeVariable(Node):
    name: str  # Scoped by the type checker, not by the renamer.


class TypeConstructor(Node):
    name: Identifier


class BuiltinType(Node):
    """A constructor written with punctuation: "[]", "->", "(,)", "(,,)" and so on, "*" or "~"."""

    spelling: str


class TypeApplication(Node):
    function: Type
    argument: Type


class FunctionType(Node):
    parameter: Type
    result: Type


class ListType(Node):
    element: Type


class TupleType(Node):
    elements: list[Type]  # Empty for unit.


class TypeLiteral(Node):
    value: int | str


class TypeBinder(Node):
    name: str
    kind: Type | None = None


class ForallType(Node):
    binders: list[TypeBinder]
    body: Type


class QualifiedType(Node):
    context: list[Type]
    body: Type


class KindedType(Node):
    type: Type
    kind: Type


class WildcardType(Node):
    pass


class ImplicitParameterType(Node):
    """The constraint `?name : type`."""

    name: str
    type: Type


class TypeOperators(Node):
    """Parsed only: becomes applications."""

    operands: list[Type]
    operators: list[Identifier]


Type = (
    TypeVariable
    | TypeConstructor
    | BuiltinType
    | TypeApplication
    | FunctionType
    | ListType
    | TupleType
    | TypeLiteral
    | ForallType
    | QualifiedType
    | KindedType
    | WildcardType
    | ImplicitParameterType
    | TypeOperators
)
