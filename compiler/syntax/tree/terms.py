"""Patterns, expressions and local declarations, which all contain each other."""

from __future__ import annotations

from privity.compiler.diagnostics import Span
from privity.compiler.exports import Fixity
from privity.compiler.names import Name
from privity.compiler.syntax.tree.types import (
    Identifier,
    Node,
    Type,
)

# Literals serve as expressions and as patterns. A minus sign before a number is folded in.


class IntLiteral(Node):
    value: int


class DecimalLiteral(Node):
    value: str  # Plain digits with a point and no exponent, such as "-1.50".


class TextLiteral(Node):
    value: str


class CharLiteral(Node):
    value: str


Constant = IntLiteral | DecimalLiteral | TextLiteral | CharLiteral


# Patterns.


class VariablePattern(Node):
    name: Identifier


class WildcardPattern(Node):
    pass


class ConstructorPattern(Node):
    constructor: Identifier
    arguments: list[Pattern]


class ConsPattern(Node):
    head: Pattern
    tail: Pattern


class FieldPattern(Node):
    label: str
    pattern: Pattern  # The parser writes a pun out.


class RecordPattern(Node):
    constructor: Identifier
    fields: list[FieldPattern]
    wildcard: bool = False  # The renamer adds the fields that are used, and clears this.


class TuplePattern(Node):
    elements: list[Pattern]  # Empty for unit.


class ListPattern(Node):
    elements: list[Pattern]


class AsPattern(Node):
    name: Identifier
    pattern: Pattern


class ViewPattern(Node):
    function: Expression
    pattern: Pattern


class TypedPattern(Node):
    pattern: Pattern
    type: Type


class PatternOperators(Node):
    """Parsed only: becomes constructor and cons patterns."""

    operands: list[Pattern]
    operators: list[Identifier]


Pattern = (
    VariablePattern
    | WildcardPattern
    | ConstructorPattern
    | ConsPattern
    | RecordPattern
    | TuplePattern
    | ListPattern
    | AsPattern
    | ViewPattern
    | TypedPattern
    | PatternOperators
    | Constant
)


# Statements, as in `do`, comprehensions and guards.


class BindStatement(Node):
    pattern: Pattern
    value: Expression


class LetStatement(Node):
    declarations: list[LocalDeclaration]


class ExpressionStatement(Node):
    value: Expression


Statement = BindStatement | LetStatement | ExpressionStatement


class Guarded(Node):
    guards: list[Statement]  # Empty if there is no guard.
    value: Expression


class Clause(Node):
    """One equation of a function or one alternative of a `case`."""

    patterns: list[Pattern]
    bodies: list[Guarded]
    where: list[LocalDeclaration] = []


# Expressions.


class Variable(Node):
    name: Identifier


class Constructor(Node):
    name: Identifier


class ConsConstructor(Node):
    """`::` as a function."""


class TupleConstructor(Node):
    arity: int  # `(,)` has 2.


class ImplicitParameter(Node):
    name: str


class Apply(Node):
    function: Expression
    argument: Expression


class ApplyType(Node):
    function: Expression
    argument: Type


class BinaryOperation(Node):
    operator: Expression  # A Variable, a Constructor or ConsConstructor.
    left: Expression
    right: Expression


class Negate(Node):
    """Parsed only: becomes a negative literal or a call of the `negate` in scope."""

    operand: Expression


class Operators(Node):
    """Parsed only: becomes binary operations. An operand that is a Negate may yet reach further."""

    operands: list[Expression]
    operators: list[Identifier]


class LeftSection(Node):
    left: Expression
    operator: Expression


class RightSection(Node):
    operator: Expression
    right: Expression


class Lambda(Node):
    patterns: list[Pattern]
    body: Expression


class LambdaCase(Node):
    clauses: list[Clause]


class Let(Node):
    declarations: list[LocalDeclaration]
    body: Expression


class If(Node):
    condition: Expression
    then: Expression
    otherwise: Expression


class MultiWayIf(Node):
    bodies: list[Guarded]


class Case(Node):
    scrutinee: Expression
    clauses: list[Clause]


class Do(Node):
    statements: list[Statement]
    # Those of ">>=", ">>", "fail", "fmap", "<*>", "join", "pure", "return" and "guard" that a local
    # binding has redefined here.
    rebound: dict[str, Name] = {}


class Comprehension(Node):
    value: Expression
    statements: list[Statement]
    rebound: dict[str, Name] = {}  # As for Do.


class Tuple(Node):
    elements: list[Expression]  # Empty for unit.


class TupleSection(Node):
    elements: list[Expression | None]


class List(Node):
    elements: list[Expression]


class Range(Node):
    """Parsed only: becomes a call of `enumFromTo` or one of its kin."""

    first: Expression
    second: Expression | None
    last: Expression | None


class Typed(Node):
    value: Expression
    type: Type


class FieldValue(Node):
    path: list[str]  # One label, or several in an update such as `r with a.b = 1`.
    value: Expression  # The parser writes a pun out.


class RecordConstruction(Node):
    constructor: Identifier
    fields: list[FieldValue]
    wildcard: bool = False  # The renamer adds the fields that are in scope, and clears this.


class RecordUpdate(Node):
    record: Expression
    fields: list[FieldValue]


class Projection(Node):
    """`record.label`. The parser writes `(.a.b)` as a lambda."""

    record: Expression
    label: str
    label_span: Span


class TryCatch(Node):
    body: Expression
    handlers: list[Clause]


Expression = (
    Variable
    | Constructor
    | ConsConstructor
    | TupleConstructor
    | ImplicitParameter
    | Apply
    | ApplyType
    | BinaryOperation
    | Negate
    | Operators
    | LeftSection
    | RightSection
    | Lambda
    | LambdaCase
    | Let
    | If
    | MultiWayIf
    | Case
    | Do
    | Comprehension
    | Tuple
    | TupleSection
    | List
    | Range
    | Typed
    | RecordConstruction
    | RecordUpdate
    | Projection
    | TryCatch
    | Constant
)


# Declarations that may be local.


class Signature(Node):
    name: Identifier  # The parser splits `a, b : T`.
    type: Type
    is_default: bool = False  # `default name : type` in a class.


class FunctionBinding(Node):
    """All the adjacent equations of one name; `x = 1` has one clause with no pattern."""

    name: Identifier
    clauses: list[Clause]


class PatternBinding(Node):
    pattern: Pattern
    clause: Clause  # With no pattern of its own.


class FixityDeclaration(Node):
    """Parsed only."""

    fixity: Fixity
    operators: list[Identifier]


LocalDeclaration = Signature | FunctionBinding | PatternBinding | FixityDeclaration
