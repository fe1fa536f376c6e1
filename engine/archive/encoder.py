"""Syntax to bytes. The same package always gives the same bytes."""

from privity.engine.archive import tables as fields
from privity.engine.archive.envelope import Archive, faults_in, seal
from privity.engine.archive.schema_definitions import (
    FEATURE_FLAGS,
    MODULE_FLAGS,
    MODULE_NAME,
    PACKAGE_METADATA,
    SECTIONS,
)
from privity.engine.archive.schema_names import DOTTED_NAME
from privity.engine.archive.tables import Writer
from privity.engine.archive.wire import length_field, varint_field
from privity.engine.deep import with_deep_stack
from privity.engine.lf.definitions import Module, Package


def encode_package(package: Package) -> Archive:
    """References to `package.id` are written as references to the package itself.

    Names must already be escaped. Raises `DarParseError` for what the format cannot hold.
    """
    with faults_in(f"package {package.name}"):
        return seal(with_deep_stack(lambda: _package(package)), package.language_version)


def _package(package: Package) -> bytes:
    writer = Writer(package.id, package.language_version)
    modules = [_module(writer, module) for module in package.modules.values()]
    metadata = PACKAGE_METADATA.write(writer, (package.name, package.version, package.upgrades))
    parts = {**writer.tables, fields.MODULES: modules, fields.METADATA: [metadata]}
    if writer.flat:
        imports = b"".join(length_field(1, id_) for id_ in writer.tables[fields.IMPORTS])
        parts[fields.IMPORTS] = [imports]
    return b"".join(
        length_field(number, item) for number in sorted(parts) for item in parts[number]
    )


def _module(writer: Writer, module: Module) -> bytes:
    writer.module = module.name
    name_index = DOTTED_NAME.write(writer, module.name)
    parts = [varint_field(MODULE_NAME, name_index)] if name_index else []
    parts.append(length_field(MODULE_FLAGS, FEATURE_FLAGS.write(writer, (True, True, True))))
    for section in SECTIONS:
        for definition in getattr(module, section.attribute).values():
            parts.append(length_field(section.number, section.codec.write(writer, definition)))
    return b"".join(parts)
