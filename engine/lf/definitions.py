"""Definitions, modules and packages.

Every mapping is keyed by name and keeps the order of the source. In a decoded package some are
filled on first use, so look up what you need rather than walk over all of it.
"""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from msgspec import Struct, field

from privity.engine.identifiers import Identifier, PackageId
from privity.engine.lf.expressions import Expr, Location
from privity.engine.lf.types import Kind, Type

# A package's id is the hash of its encoding, so one under construction goes by this id instead.
# The decoder puts the real id in its place.
SELF: PackageId = "-self-"


class LanguageVersion(NamedTuple):
    major: int
    minor: int

    def __str__(self) -> str:
        return f"{self.major}.{self.minor}"


LF_2_1 = LanguageVersion(2, 1)
LF_2_2 = LanguageVersion(2, 2)
LF_2_3 = LanguageVersion(2, 3)
LANGUAGE_VERSIONS = (LF_2_1, LF_2_2, LF_2_3)


class Record(Struct, frozen=True):
    fields: tuple[tuple[str, Type], ...]


class Variant(Struct, frozen=True):
    constructors: tuple[tuple[str, Type], ...]


class Enumeration(Struct, frozen=True):
    constructors: tuple[str, ...]


class InterfaceType(Struct, frozen=True):
    """Each interface has a data type of its name: not serializable, and without parameters."""


DataShape: TypeAlias = Record | Variant | Enumeration | InterfaceType


class DataType(Struct, frozen=True):
    name: str
    params: tuple[tuple[str, Kind], ...]
    shape: DataShape
    serializable: bool
    location: Location | None = None


class TypeSynonym(Struct, frozen=True):
    name: str
    params: tuple[tuple[str, Kind], ...]
    type: Type
    location: Location | None = None


class ValueDefinition(Struct, frozen=True):
    name: str
    type: Type
    expr: Expr
    location: Location | None = None


class Choice(Struct, frozen=True):
    """`controllers` and `observers` see the contract and `arg_name`; `update` also `self_name`."""

    name: str
    consuming: bool
    self_name: str
    arg_name: str
    arg_type: Type
    return_type: Type
    controllers: Expr
    observers: Expr
    update: Expr
    location: Location | None = None


class TemplateKey(Struct, frozen=True):
    """`body` sees the contract. `maintainers` is a closed function from the key to parties."""

    type: Type
    body: Expr
    maintainers: Expr


class InterfaceInstance(Struct, frozen=True):
    """The methods and the view see the contract, under the template's `param`."""

    interface: Identifier
    methods: Mapping[str, Expr]
    view: Expr
    location: Location | None = None


class Template(Struct, frozen=True):
    """Its payload is the record of the same name, which its expressions see as `param`."""

    name: str
    param: str
    precondition: Expr
    signatories: Expr
    observers: Expr
    choices: Mapping[str, Choice]
    key: TemplateKey | None = None
    implements: Mapping[Identifier, InterfaceInstance] = field(default_factory=dict)
    location: Location | None = None


class Interface(Struct, frozen=True):
    name: str
    param: str
    view: Type
    methods: Mapping[str, Type]
    choices: Mapping[str, Choice]
    requires: tuple[Identifier, ...] = ()
    location: Location | None = None


class ExceptionDefinition(Struct, frozen=True):
    """Makes the record of the same name throwable. `message` is a function from it to Text."""

    name: str
    message: Expr
    location: Location | None = None


class Module(Struct, frozen=True):
    name: str
    synonyms: Mapping[str, TypeSynonym] = field(default_factory=dict)
    data_types: Mapping[str, DataType] = field(default_factory=dict)
    values: Mapping[str, ValueDefinition] = field(default_factory=dict)
    templates: Mapping[str, Template] = field(default_factory=dict)
    interfaces: Mapping[str, Interface] = field(default_factory=dict)
    exceptions: Mapping[str, ExceptionDefinition] = field(default_factory=dict)


class Package(Struct, frozen=True):
    """`imports` is what a decoded package declares, from Daml-LF 2.2. The encoder ignores it."""

    id: PackageId
    name: str
    version: str
    language_version: LanguageVersion
    modules: Mapping[str, Module]
    upgrades: PackageId | None = None
    imports: tuple[PackageId, ...] = ()
