"""The names that a compiled module defines, as the renamer sees them."""

from collections.abc import Iterator, Mapping

from msgspec.structs import replace

from privity.compiler.exports import Entity, Fixity, selector_name
from privity.compiler.foreign.definitions import GENERATED
from privity.compiler.names import Name
from privity.compiler.typed.interface import DataType, ModuleTypes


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


def _data_entities(data: DataType) -> Iterator[Entity]:
    yield Entity(data.name.text, "type", data.name)
    for each in data.constructors:
        yield Entity(each.name.text, "constructor", each.name, data.name, each.labels or ())
    for label in dict.fromkeys(label for each in data.constructors for label in each.labels or ()):
        selector = data.name._replace(text=selector_name(label, data.name.text))
        yield Entity(label, "field", selector, data.name)
