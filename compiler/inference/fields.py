"""Reading and replacing the fields of records and tuples, in core."""

from msgspec import Struct

from privity.compiler.inference.environment import Environment
from privity.compiler.inference.polymorphism import bindings_of
from privity.compiler.inference.unification import resolve
from privity.compiler.names import Name
from privity.compiler.typed import core
from privity.compiler.typed import types as t
from privity.compiler.typed.interface import Constructor, DataType

DICTIONARY_LABEL = "$dictionary"

# Its unit is no part of the language: DA.Time has functions to convert it.
_RELATIVE_TIME = Name(t.STANDARD_LIBRARY, "DA.Time.Types", "RelTime")


def dictionary_count(constructor: Constructor) -> int:
    """A constructor's constraints are its first fields."""
    return sum(label.startswith(DICTIONARY_LABEL) for label in constructor.labels or ())


def field_types(data: DataType, constructor: Constructor, type_: t.Con) -> list[t.Type]:
    if not type_.arguments:
        return list(constructor.fields)
    values = bindings_of(data.parameters, type_.arguments)
    return [t.substitute(each, values) for each in constructor.fields]


def variable_pattern(name: str, type_: t.Type) -> core.Pattern:
    return core.BindPattern(name, type_, core.WildcardPattern())


class Field(Struct):
    """A field of the type `record`. `variants` is set if that has several constructors."""

    record: t.Con
    label: str
    type: t.Type
    variants: DataType | None = None

    def get(self, record: core.Expression) -> core.Expression:
        if self.variants is None:
            return core.Project(self.record, self.label, record)
        return self._match(self.variants, record, None)

    def set(self, value: core.Expression, record: core.Expression) -> core.Expression:
        if self.variants is None:
            return core.Update(self.record, record, [(self.label, value)])
        return self._match(self.variants, record, value)

    def _match(
        self, data: DataType, record: core.Expression, value: core.Expression | None
    ) -> core.Expression:
        clauses = []
        for constructor in data.constructors:
            if constructor.labels is None or self.label not in constructor.labels:
                continue
            position = constructor.labels.index(self.label)
            types = field_types(data, constructor, self.record)
            patterns = [variable_pattern(f"$f{index}", each) for index, each in enumerate(types)]
            fields: list[core.Expression] = [core.Local(f"$f{each}") for each in range(len(types))]
            result = fields[position]
            if value is not None:
                fields[position] = value
                result = core.Construct(data, constructor, self.record, fields)
            pattern = core.ConstructorPattern(data, constructor, self.record, patterns)
            clauses.append(core.Clause([pattern], core.Result(result)))
        result_type = self.type if value is None else self.record
        description = f"field {self.label}"
        return core.Match([(record, self.record)], clauses, result_type, description, None)


def find_field(environment: Environment, record: t.Type, label: str) -> Field | None:
    record = resolve(record)
    if type(record) is not t.Con:
        return None
    if record.name == _RELATIVE_TIME and environment.own.package != t.STANDARD_LIBRARY:
        return None
    data = environment.data_type(record.name)
    if data is None:
        labels = labels_of(environment, record)
        if label not in labels:
            return None
        return Field(record, label, record.arguments[labels.index(label)])
    for constructor in data.constructors:
        if constructor.labels and label in constructor.labels:
            declared = constructor.fields[constructor.labels.index(label)]
            type_ = t.substitute(declared, bindings_of(data.parameters, record.arguments))
            return Field(record, label, type_, data if len(data.constructors) > 1 else None)
    return None


def labels_of(environment: Environment, record: t.Con) -> list[str]:
    if data := environment.data_type(record.name):
        return list({label: None for each in data.constructors for label in each.labels or ()})
    return [f"_{number + 1}" for number in range(t.tuple_size(record.name) or 0)]
