"""The surface syntax of Daml. Every node's first field is its span.

The parser builds the tree. Templates, interfaces and exceptions are then rewritten to ordinary
declarations, and the renamer resolves what is left. Nodes marked "parsed only" never get past it.
Parentheses leave no node, except around a chain of operators that has yet to be resolved.
"""

from __future__ import annotations

from typing import Literal

from msgspec import Struct

from privity.compiler.diagnostics import Span
from privity.compiler.exports import Fixity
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


# Types. Kinds and constraints are types too.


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


# Declarations.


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


class Field(Node):
    label: str
    type: Type


class DataConstructor(Node):
    name: Identifier
    arguments: list[Type]  # Empty if it is a record.
    fields: list[Field] | None = None  # None unless it is a record.
    existentials: list[TypeBinder] = []
    context: list[Type] = []


Strategy = Literal["", "stock", "newtype", "anyclass", "via"]


class Deriving(Node):
    """One class of a `deriving` clause."""

    head: Type
    strategy: Strategy = ""
    via: Type | None = None


class DataDeclaration(Node):
    name: Identifier
    parameters: list[TypeBinder]
    constructors: list[DataConstructor]
    deriving: list[Deriving] = []
    is_newtype: bool = False
    context: list[Type] = []
    kind: Type | None = None


class TypeSynonym(Node):
    name: Identifier
    parameters: list[TypeBinder]
    body: Type


class Dependency(Node):
    determining: list[str]
    determined: list[str]


class ClassDeclaration(Node):
    name: Identifier
    parameters: list[TypeBinder]
    context: list[Type]
    dependencies: list[Dependency]
    signatures: list[Signature]
    defaults: list[FunctionBinding]  # Each name resolves to its method.
    fixities: list[FixityDeclaration] = []
    minimal: list[list[str]] | None = None  # The MINIMAL pragma: any one of these sets will do.


Overlap = Literal["", "OVERLAPPING", "OVERLAPPABLE", "OVERLAPS", "INCOHERENT"]


class InstanceDeclaration(Node):
    context: list[Type]
    class_name: Identifier
    arguments: list[Type]
    methods: list[FunctionBinding]  # Each name resolves to the method of the class.
    signatures: list[Signature] = []
    overlap: Overlap = ""
    binders: list[TypeBinder] = []  # From an explicit `forall`.


class StandaloneDeriving(Node):
    instance: InstanceDeclaration  # With no methods.
    strategy: Strategy = ""
    via: Type | None = None


class PatternSynonym(Node):
    name: Identifier
    parameters: list[Identifier]
    pattern: Pattern
    is_record: bool = False
    # The equations that build it, or None if it only matches. For `pattern P x = ...` the parser
    # derives them from the pattern.
    builder: list[Clause] | None = None


class PatternSignature(Node):
    name: Identifier
    type: Type


class Pragma(Node):
    """DEPRECATED, WARNING or COMPLETE. With no names it concerns the module."""

    word: str
    names: list[Identifier]
    text: str = ""


# Templates, interfaces and exceptions: parsed only. A clause that lists several expressions, or
# is repeated, has them all in one list.

Consuming = Literal["consuming", "nonconsuming", "preconsuming", "postconsuming"]


class Choice(Node):
    name: Identifier
    consuming: Consuming
    result: Type
    fields: list[Field]
    controllers: list[Expression]
    observers: list[Expression] | None
    authorizers: list[Expression] | None
    body: Expression


class Key(Node):
    value: Expression
    type: Type
    maintainers: list[Expression]


class InterfaceInstance(Node):
    interface: Identifier
    template: Identifier
    methods: list[FunctionBinding]  # `view` among them.


class Template(Node):
    name: Identifier
    fields: list[Field]
    signatories: list[Expression] = []
    observers: list[Expression] = []
    ensure: Expression | None = None
    key: Key | None = None
    lets: list[LocalDeclaration] = []
    choices: list[Choice] = []
    instances: list[InterfaceInstance] = []


class Interface(Node):
    name: Identifier
    requires: list[Identifier] = []
    view: Type | None = None
    methods: list[Signature] = []
    choices: list[Choice] = []
    instances: list[InterfaceInstance] = []


class ExceptionDeclaration(Node):
    name: Identifier
    fields: list[Field]
    message: Expression | None = None


Declaration = (
    LocalDeclaration
    | DataDeclaration
    | TypeSynonym
    | ClassDeclaration
    | InstanceDeclaration
    | StandaloneDeriving
    | PatternSynonym
    | PatternSignature
    | Pragma
    | Template
    | Interface
    | ExceptionDeclaration
)


# Modules.


class Item(Node):
    """An entry of an import or export list: `x`, `T`, `T(..)`, `T(A, b)` or `module M`."""

    name: Identifier
    namespace: Literal["value", "type", "pattern", "module"]
    children: list[Identifier] | None = None
    all_children: bool = False


class Import(Node):
    module: str
    qualified: bool = False
    alias: str = ""
    package: str = ""
    hiding: bool = False
    items: list[Item] | None = None


class Module(Node):
    name: str
    exports: list[Item] | None
    imports: list[Import]  # With the implicit one of Prelude.
    declarations: list[Declaration]
    extensions: frozenset[str] = frozenset()  # Those named by pragmas and build options.
    options: list[str] = []  # The words of OPTIONS_GHC pragmas.
    deprecation: str = ""
