"""Names that code generators for other languages could not tell apart."""

from collections.abc import Iterator
from typing import NamedTuple

from privity.engine.lf import definitions as d
from privity.engine.validation.errors import Invalid
from privity.engine.validation.kinding import members_of


class _Named(NamedTuple):
    sort: str
    module: str
    name: str

    def __str__(self) -> str:
        return f"the {self.sort} {self.module}:{self.name}".removesuffix(":")


# For each shape: what it is called, and what its members are called.
_SORTS = {
    d.Record: ("record", "field"),
    d.Variant: ("variant", "variant constructor"),
    d.Enumeration: ("enum", "enum constructor"),
    d.InterfaceType: ("interface", ""),
}


def check_collisions(package: d.Package) -> None:
    """Full names must differ by more than case, or than where the module's name ends."""
    seen: dict[str, list[_Named]] = {}
    for module in package.modules.values():
        for name in (*module.data_types, *module.synonyms):
            if name in module.values:
                raise Invalid(f"{module.name}:{name} names both a type and a value")
        for named in _names(module):
            earlier = seen.setdefault(f"{named.module}.{named.name}".rstrip(".").upper(), [])
            for other in earlier:
                if not _is_constructor_with_its_record(other, named):
                    raise Invalid(f"the names of {other} and {named} collide")
            earlier.append(named)


def _is_constructor_with_its_record(first: _Named, second: _Named) -> bool:
    return {first.sort, second.sort} == {"variant constructor", "record"} and first[1:] == second[
        1:
    ]


def _names(module: d.Module) -> Iterator[_Named]:
    yield _Named("module", module.name, "")
    for name in module.synonyms:
        yield _Named("type synonym", module.name, name)
    for name, definition in module.data_types.items():
        sort, member_sort = _SORTS[type(definition.shape)]
        yield _Named(sort, module.name, name)
        for member, _ in members_of(definition.shape):
            yield _Named(member_sort, module.name, f"{name}.{member}")
    for owners in (module.templates, module.interfaces):
        for name in owners:
            for choice in owners[name].choices:
                yield _Named("choice", module.name, f"{name}.{choice}")
