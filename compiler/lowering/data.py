"""Data types, in the shapes that the official compiler gives them and clients expect."""

from collections.abc import Iterator, Sequence
from typing import Literal

from privity.compiler.lowering import terms
from privity.compiler.lowering.builtin_types import FAILURE_CATEGORY
from privity.compiler.lowering.environment import Environment, binders
from privity.compiler.typed import types
from privity.compiler.typed.interface import Constructor, DataType
from privity.engine.identifiers import Identifier
from privity.engine.lf import definitions as d
from privity.engine.lf import expressions as e
from privity.engine.lf import types as t
from privity.engine.lf.builtins import FailureCategory
from privity.engine.lf.names import escape


def shape_of(data: DataType) -> Literal["record", "enum", "variant"]:
    constructors = data.constructors
    if len(constructors) == 1 and (data.is_newtype or constructors[0].labels is not None):
        return "record"
    if constructors and not data.parameters and not any(each.fields for each in constructors):
        return "enum"
    return "variant"


def labels_of(constructor: Constructor) -> list[str]:
    """The fields of a constructor that becomes a record; a newtype's may go unnamed."""
    return ["unpack"] if constructor.labels is None else list(map(escape, constructor.labels))


def payload_identifier(variant: Identifier, constructor: Constructor) -> Identifier:
    """The record that holds the named fields of one constructor of a variant."""
    return variant._replace(name=f"{variant.name}.{escape(constructor.name.text)}")


def tuple_labels(size: int) -> list[str]:
    return [f"_{index}" for index in range(1, size + 1)]


def failure_category(data: DataType, constructor: Constructor) -> e.Expr:
    return e.FailureCategoryLit(FailureCategory(data.constructors.index(constructor)))


def applied(environment: Environment, type_: types.Type) -> tuple[Identifier, tuple[t.Type, ...]]:
    """A data type that is not built in, and its arguments."""
    if not isinstance(type_, types.Con):
        raise ValueError(f"expected a data type, found {type_}")
    return environment.data_identifier(type_.name), environment.type_arguments(type_.arguments)


def construct(
    environment: Environment,
    data: DataType,
    constructor: Constructor,
    type_: types.Type,
    fields: Sequence[e.Expr],
) -> e.Expr:
    if data.name == types.BOOL.name:
        return e.BoolLit(constructor.name.text == "True")
    if data.name == FAILURE_CATEGORY:
        return failure_category(data, constructor)
    identifier, arguments = applied(environment, type_)
    if data.name == types.OPTIONAL:
        return e.OptionalSome(arguments[0], fields[0]) if fields else e.OptionalNone(arguments[0])
    shape, name = shape_of(data), escape(constructor.name.text)
    if shape == "enum":
        return e.EnumCon(identifier, name)
    if shape == "variant" and not constructor.labels:
        return e.VariantCon(identifier, arguments, name, fields[0] if fields else terms.UNIT)
    labelled = tuple(zip(labels_of(constructor), fields, strict=True))
    if shape == "record":
        return e.RecCon(identifier, arguments, labelled)
    payload = e.RecCon(payload_identifier(identifier, constructor), arguments, labelled)
    return e.VariantCon(identifier, arguments, name, payload)


def define_data_type(environment: Environment, data: DataType) -> Iterator[d.DataType]:
    """The type, then the records of its constructors. None is marked serializable yet."""
    identifier, parameters = environment.identifier(data.name), binders(data.parameters)

    def record(name: str, constructor: Constructor) -> d.DataType:
        fields = zip(labels_of(constructor), map(environment.type, constructor.fields), strict=True)
        return d.DataType(name, parameters, d.Record(tuple(fields)), False)

    def payload(constructor: Constructor) -> t.Type:
        if constructor.labels:
            head = t.TCon(payload_identifier(identifier, constructor))
            return t.apply(head, *(t.TVar(name) for name, _ in parameters))
        return environment.type(constructor.fields[0]) if constructor.fields else t.UNIT

    shape = shape_of(data)
    names = tuple(escape(constructor.name.text) for constructor in data.constructors)
    if shape == "record":
        yield record(identifier.name, data.constructors[0])
    elif shape == "enum":
        yield d.DataType(identifier.name, (), d.Enumeration(names), False)
    else:
        alternatives = tuple(zip(names, map(payload, data.constructors), strict=True))
        yield d.DataType(identifier.name, parameters, d.Variant(alternatives), False)
        for constructor in data.constructors:
            if constructor.labels:
                yield record(payload_identifier(identifier, constructor).name, constructor)
