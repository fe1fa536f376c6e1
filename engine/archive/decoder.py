"""Bytes to syntax, on demand.

A command uses a few hundred of the ten thousand definitions in a DAR, so each module and each
definition is decoded when it is first looked up. That lookup raises `DarParseError` if the
definition is malformed, which a package that has been checked never is.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache, partial
from typing import Any, TypeVar

from privity.engine.archive import tables as fields
from privity.engine.archive.codec import Codec
from privity.engine.archive.envelope import Archive, faults_in, unseal
from privity.engine.archive.errors import Malformed
from privity.engine.archive.schema_definitions import (
    FEATURE_FLAGS,
    MODULE_FLAGS,
    MODULE_NAME,
    PACKAGE_METADATA,
    SECTIONS,
    VALUE_BINDER,
    VALUES,
    unique,
)
from privity.engine.archive.tables import Reader, Tables
from privity.engine.archive.wire import LENGTH, VARINT, Outline, Spans, first_field, tag
from privity.engine.deep import with_deep_stack
from privity.engine.identifiers import PackageId
from privity.engine.lf.definitions import LF_2_1, Module, Package, ValueDefinition
from privity.engine.lf.names import PACKAGE_ID
from privity.engine.lf.types import Type

T = TypeVar("T")
V = TypeVar("V")


class _Lazy(Mapping[str, V]):
    def __init__(self, sources: dict[str, T], decode: Callable[[str, T], V]) -> None:
        self._sources = sources
        self._decode = decode
        self._decoded: dict[str, V] = {}

    def __getitem__(self, name: str) -> V:
        if name not in self._decoded:
            self._decoded.setdefault(name, self._decode(name, self._sources[name]))
        return self._decoded[name]

    def __contains__(self, name: object) -> bool:
        return name in self._sources

    def __iter__(self) -> Iterator[str]:
        return iter(self._sources)

    def __len__(self) -> int:
        return len(self._sources)


class _Values(_Lazy[ValueDefinition]):
    def __init__(self, tables: Tables, module: str, spans: dict[str, tuple[int, int]]) -> None:
        def type_of(name: str, span: tuple[int, int]) -> Any:
            binder = _inner(tables, span, VALUES.name_path[0])
            return _definition(tables, module, VALUE_BINDER, name, binder)[1]

        super().__init__(spans, partial(_definition, tables, module, VALUES.codec))
        self.types: Mapping[str, Type] = _Lazy(spans, type_of)


def value_type(module: Module, name: str) -> Type:
    """Leaves the value's code undecoded, which is most of a package."""
    values = module.values
    return values.types[name] if isinstance(values, _Values) else values[name].type


def decode_package(archive: Archive) -> Package:
    with faults_in(f"package {archive.id}"):
        version, span = unseal(archive)
        outline = Outline("the package", archive.data, *span)
        last_field = fields.TYPES if version == LF_2_1 else fields.IMPORTS
        outline.allow(spans=tuple(range(1, last_field + 1)))
        tables = Tables(archive.id, version, archive.data, outline)
        tables.imports = _imports(archive.data, outline)
        if not outline.spans(fields.METADATA):
            raise Malformed("the package has no name and version")
        name, package_version, upgrades = PACKAGE_METADATA.read(
            Reader(tables, ""), *outline.span(fields.METADATA)
        )
        sources = _index("module", tables, outline.spans(fields.MODULES), (MODULE_NAME,))
    modules = _Lazy(sources, partial(_module, tables))
    return Package(archive.id, name, package_version, version, modules, upgrades, tables.imports)


@lru_cache(maxsize=256)
def decode_shared(archive: Archive) -> Package:
    """For tools that meet the same packages again and again, as a build of many projects does."""
    return decode_package(archive)


def _imports(data: bytes, package: Outline) -> tuple[PackageId, ...]:
    outline = Outline("the table of imports", data, *package.span(fields.IMPORTS))
    outline.allow(spans=(1,))
    imports = tuple(data[start:end].decode() for start, end in outline.spans(1))
    if not all(PACKAGE_ID.fullmatch(package_id) for package_id in imports):
        raise Malformed("the table of imports holds something that is no package id")
    return imports


def _index(
    what: str, tables: Tables, spans: Spans, name_path: tuple[int, ...]
) -> dict[str, tuple[int, int]]:
    def name(span: tuple[int, int]) -> str:
        for number in name_path[:-1]:
            span = _inner(tables, span, number)
        return tables.dotted_names[first_field(tables.data, *span, tag(name_path[-1], VARINT))[0]]

    return unique(what, ((name(span), span) for span in spans))


def _inner(tables: Tables, span: tuple[int, int], number: int) -> tuple[int, int]:
    length, start = first_field(tables.data, *span, tag(number, LENGTH))
    return start, min(start + length, span[1])


def _module(tables: Tables, name: str, span: tuple[int, int]) -> Module:
    with faults_in(f"package {tables.package_id}, module {name}"):
        outline = Outline("the module", tables.data, *span)
        numbers = tuple(section.number for section in SECTIONS)
        outline.allow(numbers=(MODULE_NAME,), spans=(MODULE_FLAGS, *numbers))
        if not all(FEATURE_FLAGS.read(Reader(tables, name), *outline.span(MODULE_FLAGS))):
            raise Malformed("the module asks for retired feature flags")
        spans = {
            section: _index("definition", tables, outline.spans(section.number), section.name_path)
            for section in SECTIONS
        }
    sections: dict[str, Any] = {
        section.attribute: _Lazy(spans[section], partial(_definition, tables, name, section.codec))
        for section in SECTIONS
    }
    sections["values"] = _Values(tables, name, spans[VALUES])
    return Module(name, **sections)


def _definition(tables: Tables, module: str, codec: Codec, name: str, span: tuple[int, int]) -> Any:
    with faults_in(f"package {tables.package_id}, {module}:{name}"):
        return with_deep_stack(lambda: codec.read(Reader(tables, module), *span))
