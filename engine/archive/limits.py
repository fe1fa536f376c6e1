"""What a DAR may cost to read."""

MAX_MANIFEST_BYTES = 2**20
MAX_PACKAGE_BYTES = 32 * 2**20
MAX_DAR_BYTES = 128 * 2**20  # All of its packages, unpacked.
MAX_INFLATION = 100  # Their size over that of the DAR, once they exceed a megabyte.
MAX_TABLE_ENTRIES = 2_000_000  # Modules, definitions and interned items of one message.
MAX_NESTING = 10_000  # Levels of one expression, type or kind.
