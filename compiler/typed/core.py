"""The typed core: System F with nested patterns and explicit dictionaries.

A constraint is the type of its dictionary, and a value of type `Forall(variables, context, body)`
is a `TypeLambda` around a `Lambda` with a parameter per constraint. Types here hold no `Alias` and
no `Unknown`. Local variables may shadow each other; made-up ones contain a `$`. Local definitions
are never recursive.
"""

from __future__ import annotations

from msgspec import Struct

from privity.compiler.diagnostics import Span
from privity.compiler.names import Name
from privity.compiler.typed.interface import Constructor, DataType, ModuleTypes
from privity.compiler.typed.types import Type, Var


class Local(Struct):
    name: str


class Global(Struct):
    """A top-level value or an instance's dictionary. Never a method or a constructor."""

    name: Name
    span: Span | None = None


class Literal(Struct):
    """An Int, a Text, or a Numeric as its decimal digits (`-1.5`), known to fit its type."""

    value: int | str
    type: Type


class Apply(Struct):
    function: Expression
    arguments: list[Expression]


class TypeApply(Struct):
    function: Expression
    arguments: list[Type]


class Lambda(Struct):
    parameters: list[tuple[str, Type]]
    body: Expression


class TypeLambda(Struct):
    variables: tuple[Var, ...]
    body: Expression


class Let(Struct):
    name: str
    type: Type
    value: Expression
    body: Expression


class If(Struct):
    condition: Expression
    then: Expression
    otherwise: Expression


class Construct(Struct):
    """A constructor with all of its fields. `type` is the `Con` that it builds."""

    data: DataType
    constructor: Constructor
    type: Type
    fields: list[Expression]


class Tuple(Struct):
    """A tuple of the `Con` `type`; unit if there are no items."""

    type: Type
    items: list[Expression]


class List(Struct):
    """`items` in front of `tail`, or of the empty list."""

    item_type: Type
    items: list[Expression]
    tail: Expression | None = None


class Project(Struct):
    """A field of a tuple (`_1`...) or of a data type with one constructor; `type` is the record's.

    The checker turns field access on a type with several constructors into a `Match`.
    """

    type: Type
    label: str
    record: Expression


class Update(Struct):
    """A copy of a record, as in `Project`, with new values for some fields and the same type."""

    type: Type
    record: Expression
    fields: list[tuple[str, Expression]]


class Dictionary(Struct):
    """The dictionary of the constraint `type`, with its fields (`s_1`, `m_show`) in order.

    A class's fields are delayed: each is evaluated when it is selected.
    """

    type: Type
    fields: list[tuple[str, Expression]]


class Select(Struct):
    """A superclass or a method out of `dictionary`, whose constraint is `type`."""

    type: Type
    label: str
    dictionary: Expression
    span: Span | None = None


class Match(Struct):
    """The first clause whose patterns match and whose guards hold; an error if there is none.

    `description` says what was matched, for that error and for warnings: `function f`, `case`,
    `lambda`, `pattern binding`, `field x`. With no `span` the match is the compiler's own, and
    earns no warning. There may be no scrutinees, as for a guarded value.
    """

    scrutinees: list[tuple[Expression, Type]]
    clauses: list[Clause]
    type: Type
    description: str
    span: Span | None


Expression = (
    Local
    | Global
    | Literal
    | Apply
    | TypeApply
    | Lambda
    | TypeLambda
    | Let
    | If
    | Construct
    | Tuple
    | List
    | Project
    | Update
    | Dictionary
    | Select
    | Match
)


class Clause(Struct):
    patterns: list[Pattern]
    body: Guarded
    span: Span | None = None


class Result(Struct):
    """The clause is chosen."""

    value: Expression


class Condition(Struct):
    """Go on if a Bool holds, else fall through."""

    condition: Expression
    then: Guarded


class PatternGuard(Struct):
    """Go on if `value` matches, else fall through."""

    pattern: Pattern
    value: Expression
    type: Type
    then: Guarded


class GuardedLet(Struct):
    """A definition (of a `where`, say) that guards can see."""

    name: str
    type: Type
    value: Expression
    then: Guarded


class Alternatives(Struct):
    """Each in turn, until one does not fall through."""

    options: list[Guarded]


Guarded = Result | Condition | PatternGuard | GuardedLet | Alternatives


class WildcardPattern(Struct):
    pass


class BindPattern(Struct):
    """`name@pattern`; a plain variable has a wildcard there."""

    name: str
    type: Type
    pattern: Pattern


class LiteralPattern(Struct):
    literal: Literal


class ConstructorPattern(Struct):
    """A constructor of the `Con` `type`, with a pattern for each field."""

    data: DataType
    constructor: Constructor
    type: Type
    fields: list[Pattern]


class TuplePattern(Struct):
    """A tuple of the `Con` `type`; unit if there are no items."""

    type: Type
    items: list[Pattern]


class ListPattern(Struct):
    """`items` in front of `tail`, or of the empty list."""

    item_type: Type
    items: list[Pattern]
    tail: Pattern | None = None


class ViewPattern(Struct):
    """Matches if `pattern` matches the result, of type `type`, of applying `function`.

    A pattern synonym is a view too: `synonym` names it, for the check of missing patterns.
    """

    function: Expression
    type: Type
    pattern: Pattern
    synonym: Name | None = None


Pattern = (
    WildcardPattern
    | BindPattern
    | LiteralPattern
    | ConstructorPattern
    | TuplePattern
    | ListPattern
    | ViewPattern
)


class Definition(Struct):
    """A top-level value: a function, a default method (`$dm`) or an instance (`$f`)."""

    name: str
    type: Type
    value: Expression
    span: Span


class Module(Struct):
    types: ModuleTypes
    definitions: list[Definition]
