"""The names that a compiled module defines, as the renamer sees them."""

from collections.abc import Iterator, Mapping

from msgspec.structs import replace

from privity.compiler.exports import Entity, Fixity, selector_name
from privity.compiler.foreign.definitions import GENERATED
from privity.compiler.names import Name
from privity.compiler.typed.interface import Constructor, DataType, ModuleTypes


def entities_of(module: ModuleTypes, fixities: Mapping[str, Fixity]) -> list[Entity]:
    return [
        replace(entity, fixity=fixities[entity.spelling]) if entity.spelling in fixities else entity
        for entity in _entities(module)
    ]


def _entities(module: ModuleTypes) -> Iterator[Entity]:
    for text in module.values:
        if not GENERATED.match(text):
            yield Entity(text, "value", Name(module.package, module.module, text))
    for text, synonym in module.synonyms.items():
        yield Entity(text, "type", synonym.name)
    for text, class_ in module.classes.items():
        yield Entity(text, "class", class_.name)
        for method in class_.methods:
            yield Entity(method.name, "method", class_.name._replace(text=method.name), class_.name)
    for data in module.data_types.values():
        yield from _data_entities(data)
    for text, pattern in module.patterns.items():
        yield Entity(text, "pattern", pattern.name, labels=pattern.labels or ())
        for label in pattern.labels or ():
            selector = pattern.name._replace(text=selector_name(label, text))
            if selector.text in module.values:
                yield Entity(label, "field", selector, pattern.name)


def _data_entities(data: DataType) -> Iterator[Entity]:
    yield Entity(data.name.text, "type", data.name)
    for each in data.constructors:
        yield Entity(each.name.text, "constructor", each.name, data.name, _labels(each))
    for label in dict.fromkeys(label for each in data.constructors for label in _labels(each)):
        selector = data.name._replace(text=selector_name(label, data.name.text))
        yield Entity(label, "field", selector, data.name)


def _labels(constructor: Constructor) -> tuple[str, ...]:
    """Without the fields that hold the dictionaries of the constructor's context."""
    return tuple(label for label in constructor.labels or () if not GENERATED.match(label))
