"""The typed half of a module's interface: all that the module defines, exported or not.

Only `ModuleTypes.values` and `Synonym.expansion` may mention type synonyms.
"""

from typing import Literal

from msgspec import Struct, field

from privity.compiler.names import Name
from privity.compiler.typed.types import Type, Var


class Constructor(Struct, array_like=True):
    """A data constructor. `labels` is None unless it was declared with record syntax."""

    name: Name
    fields: tuple[Type, ...]
    labels: tuple[str, ...] | None


class DataType(Struct, array_like=True):
    """A `data` or `newtype` declaration. An opaque type has no constructors."""

    name: Name
    parameters: tuple[Var, ...]
    constructors: tuple[Constructor, ...]
    is_newtype: bool = False


class Synonym(Struct, array_like=True):
    """A type synonym. `kind` is the kind of its expansion."""

    name: Name
    parameters: tuple[Var, ...]
    expansion: Type
    kind: Type


class Method(Struct, array_like=True):
    """A class method; its type mentions the class's parameters, but not the class itself.

    `default` names a value of type `forall class parameters. class => type`, or of the type of its
    default signature; `ModuleTypes.values` has that type.
    """

    name: str
    type: Type
    default: Name | None = None


class Class(Struct, array_like=True):
    """A class. Its dictionary has a field `s_N` per superclass, then `m_NAME` per method.

    A dependency `(left, right)` lists parameters by position. `minimal` lists the sets of methods
    of which an instance must define one, where a MINIMAL pragma says so.
    """

    name: Name
    parameters: tuple[Var, ...]
    superclasses: tuple[Type, ...]
    methods: tuple[Method, ...]
    dependencies: tuple[tuple[tuple[int, ...], tuple[int, ...]], ...] = ()
    minimal: tuple[tuple[str, ...], ...] | None = None


Overlap = Literal["none", "overlappable", "overlapping", "overlaps", "incoherent"]


class Instance(Struct, array_like=True):
    """An instance: the value `name` has type `forall variables. context => class arguments`."""

    name: Name
    variables: tuple[Var, ...]
    context: tuple[Type, ...]
    class_name: Name
    arguments: tuple[Type, ...]
    overlap: Overlap = "none"


class PatternSynonym(Struct, array_like=True):
    """`pattern name : forall variables. context => fields -> result`.

    Its matcher is the value `$mNAME`, and its builder, if it has one, `$bNAME`.
    """

    name: Name
    variables: tuple[Var, ...]
    context: tuple[Type, ...]
    fields: tuple[Type, ...]
    result: Type
    labels: tuple[str, ...] | None = None


class ModuleTypes(Struct, array_like=True):
    """Definitions by their unqualified names.

    `values` holds neither constructors, field selectors, methods nor instances: their types
    follow from their declarations.
    """

    package: str
    module: str
    values: dict[str, Type] = field(default_factory=dict)
    data_types: dict[str, DataType] = field(default_factory=dict)
    synonyms: dict[str, Synonym] = field(default_factory=dict)
    classes: dict[str, Class] = field(default_factory=dict)
    instances: list[Instance] = field(default_factory=list)
    patterns: dict[str, PatternSynonym] = field(default_factory=dict)
