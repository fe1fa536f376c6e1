"""Modules, and what stands at their top level."""

from __future__ import annotations

from typing import Literal

from privity.compiler.syntax.tree.terms import (
    Clause,
    Expression,
    FixityDeclaration,
    FunctionBinding,
    LocalDeclaration,
    Pattern,
    Signature,
)
from privity.compiler.syntax.tree.types import (
    Identifier,
    Node,
    Type,
    TypeBinder,
)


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
