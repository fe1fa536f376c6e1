"""The encoding of a module's definitions, and of a package's metadata."""

from collections.abc import Iterable
from typing import Any, NamedTuple, TypeVar

from privity.engine.archive.codec import (
    Codec,
    many,
    message,
    node,
    one,
    one_of,
    optional,
    row,
    wrapper,
)
from privity.engine.archive.errors import Malformed
from privity.engine.archive.schema_expressions import EXPR, with_keys
from privity.engine.archive.schema_names import (
    BOOLEAN,
    DOTTED_NAME,
    IDENTIFIER,
    LOCATION,
    NAME,
    PACKAGE_ID,
    matching,
    packed_names,
)
from privity.engine.archive.schema_types import TYPE, TYPE_BINDER, TYPED_NAME
from privity.engine.archive.tables import Reader
from privity.engine.archive.wire import LENGTH, read_packed
from privity.engine.lf import definitions as d
from privity.engine.lf import names
from privity.engine.lf.expressions import BoolLit

K = TypeVar("K")
V = TypeVar("V")


def unique(what: str, entries: Iterable[tuple[K, V]]) -> dict[K, V]:
    found: dict[K, V] = {}
    for name, entry in entries:
        if name in found:
            raise Malformed(f"the {what} {name} is defined twice")
        found[name] = entry
    return found


def _by_name(choices: Iterable[d.Choice]) -> dict[str, d.Choice]:
    return unique("choice", ((choice.name, choice) for choice in choices))


def _read_names(reader: Reader, start: int, end: int) -> tuple[str, ...]:
    return tuple(reader.tables.names[index] for index in read_packed(reader.data, start, end))


_SHAPES = {
    5: node(d.Record, many(1, TYPED_NAME)),
    6: node(d.Variant, many(1, TYPED_NAME)),
    7: message(
        "an enum",
        lambda constructors: d.Enumeration(constructors or ()),
        lambda shape: (shape.constructors,),
        optional(2, Codec(LENGTH, _read_names, packed_names)),
    )._replace(classes=(d.Enumeration,)),
    8: node(d.InterfaceType),
}
_DATA_TYPE = message(
    "a data type",
    lambda at, name, params, serializable, shape: d.DataType(name, params, shape, serializable, at),
    lambda it: (it.location, it.name, it.params, it.serializable, it.shape),
    optional(1, LOCATION),
    one(2, DOTTED_NAME),
    many(3, TYPE_BINDER),
    one(4, BOOLEAN),
    one_of(_SHAPES),
)
_SYNONYM = node(
    d.TypeSynonym, one(2, DOTTED_NAME), many(3, TYPE_BINDER), one(4, TYPE), optional(1, LOCATION)
)
VALUE_BINDER = row("a value's name", one(1, DOTTED_NAME), one(2, TYPE))
_VALUE = message(
    "a value",
    lambda at, binder, expr: d.ValueDefinition(binder[0], binder[1], expr, at),
    lambda it: (it.location, (it.name, it.type), it.expr),
    optional(1, LOCATION),
    one(2, VALUE_BINDER),
    one(3, EXPR),
)
_EXCEPTION = node(d.ExceptionDefinition, one(1, DOTTED_NAME), one(3, EXPR), optional(2, LOCATION))
_CHOICE = message(
    "a choice",
    lambda name, consuming, self_name, arg, *rest: d.Choice(
        name, consuming, self_name, *arg, *rest
    ),
    lambda it: (
        *(it.name, it.consuming, it.self_name, (it.arg_name, it.arg_type), it.return_type),
        *(it.controllers, it.observers, it.update, it.location),
    ),
    one(2, NAME),
    one(3, BOOLEAN),
    one(10, NAME),
    one(6, TYPED_NAME),
    one(8, TYPE),
    one(4, EXPR),
    one(5, EXPR),
    one(9, EXPR),
    optional(1, LOCATION),
)
_INSTANCE = message(
    "an interface instance",
    lambda id_, body, at: d.InterfaceInstance(id_, unique("method", body[0]), body[1], at),
    lambda it: (it.interface, (it.methods.items(), it.view), it.location),
    one(1, IDENTIFIER),
    one(2, row("an instance", many(1, row("a method", one(1, NAME), one(2, EXPR))), one(2, EXPR))),
    optional(3, LOCATION),
)


def _template(*values: Any) -> d.Template:
    name, param, precondition, signatories, observers, choices, key, instances, location = values
    return d.Template(
        name,
        param,
        precondition or BoolLit(True),
        signatories,
        observers,
        _by_name(choices),
        key,
        unique("instance of", ((instance.interface, instance) for instance in instances)),
        location,
    )


_TEMPLATE = message(
    "a template",
    _template,
    lambda it: (
        *(it.name, it.param, it.precondition, it.signatories, it.observers),
        *(it.choices.values(), it.key, it.implements.values(), it.location),
    ),
    one(1, DOTTED_NAME),
    one(2, NAME),
    optional(3, EXPR),
    one(4, EXPR),
    one(7, EXPR),
    many(6, _CHOICE),
    optional(9, with_keys(node(d.TemplateKey, one(1, TYPE), one(4, EXPR), one(3, EXPR)))),
    many(10, _INSTANCE),
    optional(8, LOCATION),
)
_METHOD = message(
    "a method",
    lambda _, name, type_: (name, type_),
    lambda method: (None, *method),
    optional(1, LOCATION),
    one(2, NAME),
    one(3, TYPE),
)
_INTERFACE = message(
    "an interface",
    lambda name, param, view, methods, choices, requires, at: d.Interface(
        name, param, view, unique("method", methods), _by_name(choices), requires, at
    ),
    lambda it: (
        *(it.name, it.param, it.view, it.methods.items(), it.choices.values()),
        *(it.requires, it.location),
    ),
    one(2, DOTTED_NAME),
    one(4, NAME),
    one(6, TYPE),
    many(3, _METHOD),
    many(5, _CHOICE),
    many(7, IDENTIFIER),
    optional(1, LOCATION),
)


class Section(NamedTuple):
    """One sort of definition. `name_path` leads to its name through the field numbers."""

    attribute: str
    number: int
    codec: Codec
    name_path: tuple[int, ...]


MODULE_NAME, MODULE_FLAGS = 1, 2
VALUES = Section("values", 5, _VALUE, (2, 1))
SECTIONS = (
    Section("synonyms", 3, _SYNONYM, (2,)),
    Section("data_types", 4, _DATA_TYPE, (2,)),
    VALUES,
    Section("templates", 6, _TEMPLATE, (1,)),
    Section("exceptions", 7, _EXCEPTION, (1,)),
    Section("interfaces", 8, _INTERFACE, (2,)),
)
# Three flags that have long been mandatory.
FEATURE_FLAGS = row("the feature flags", one(1, BOOLEAN), one(2, BOOLEAN), one(3, BOOLEAN))
PACKAGE_METADATA = row(
    "the package's metadata",
    one(1, matching("package name", names.PACKAGE_NAME)),
    one(2, matching("package version", names.PACKAGE_VERSION)),
    optional(3, wrapper("the upgraded package", one(1, PACKAGE_ID))),
)
