"""What desugaring tells lowering about a module's templates, interfaces and exceptions.

Their code becomes top-level values, which are renamed and checked like any other. These records
hold the names of those values; lowering reads the resolved types off their definitions.
"""

from msgspec import Struct

from privity.compiler.diagnostics import Span
from privity.compiler.syntax.tree import Consuming


class Choice(Struct):
    name: str
    span: Span
    result_span: Span
    consuming: Consuming
    controllers: str  # contract -> argument -> [Party]
    observers: str | None  # Likewise.
    body: str  # ContractId contract -> contract -> argument -> Update result


class Key(Struct):
    span: Span
    value: str  # contract -> key
    maintainers: str  # key -> [Party]


class InterfaceInstance(Struct):
    span: Span
    conversion: str  # template -> interface
    view: str  # template -> view
    methods: dict[str, str]  # Each takes the contract first.


class Template(Struct):
    name: str
    span: Span
    signatories: str  # contract -> [Party]
    observers: str | None  # Likewise.
    ensure: str | None  # contract -> Bool
    show: str | None  # contract -> Text, for the error that `ensure` raises.
    key: Key | None
    choices: list[Choice]
    instances: list[InterfaceInstance]


class Interface(Struct):
    name: str
    span: Span
    view: str  # interface -> view
    methods: list[str]  # Each takes the interface first, and bears the method's own name.
    requires: list[str]  # interface -> required interface
    choices: list[Choice]


class ExceptionType(Struct):
    name: str
    span: Span
    message: str  # exception -> Text


class LedgerDeclarations(Struct):
    templates: list[Template] = []
    interfaces: list[Interface] = []
    exceptions: list[ExceptionType] = []
    spans: dict[str, Span] = {}  # Of the module's types and classes, in the order of the source.
    # Set if serializability is explicit: the types that may be stored, each with the place where
    # it claims so. The records of templates, choices and exceptions need make no claim.
    serializable: dict[str, Span | None] | None = None
