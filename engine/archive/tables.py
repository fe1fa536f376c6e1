"""The state of reading and of writing a package: mostly its tables of interned items."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from privity.engine.archive.errors import Malformed
from privity.engine.archive.limits import MAX_NESTING
from privity.engine.archive.wire import Outline, read_packed
from privity.engine.deep import TooDeep
from privity.engine.identifiers import PackageId
from privity.engine.lf.definitions import LF_2_2, LanguageVersion
from privity.engine.lf.names import MAX_NAME_LENGTH, NAME

T = TypeVar("T")

# The fields of a package.
MODULES, STRINGS, DOTTED_NAMES, METADATA, TYPES, KINDS, EXPRESSIONS, NO_IMPORTS, IMPORTS = range(
    1, 10
)


def checked_name(name: str) -> str:
    if len(name) > MAX_NAME_LENGTH or not NAME.fullmatch(name):
        raise Malformed(f"{name[:80]!r} is not a Daml-LF name")
    return name


class _Memo(dict[int, T]):
    def __init__(self, compute: Callable[[int], T]) -> None:
        self._compute = compute

    def __missing__(self, index: int) -> T:
        value = self[index] = self._compute(index)
        return value


class Tables:
    """A package's tables. Each entry is decoded when it is first used."""

    def __init__(
        self, package_id: PackageId, version: LanguageVersion, data: bytes, outline: Outline
    ) -> None:
        self.package_id = package_id
        self.version = version
        self.data = data
        self.spans = {
            table: outline.spans(table)
            for table in (STRINGS, DOTTED_NAMES, TYPES, KINDS, EXPRESSIONS)
        }
        self.imports: tuple[PackageId, ...] = ()
        self.strings = _Memo(self._string)
        self.names = _Memo(lambda index: checked_name(self.strings[index]))
        self.dotted_names = _Memo(self._dotted_name)
        self.memos: dict[Hashable, dict[Any, Any]] = {}

    def span(self, table: int, index: int) -> tuple[int, int]:
        if index >= len(self.spans[table]):
            raise Malformed(f"the index {index} lies outside its table")
        return self.spans[table][index]

    def _string(self, index: int) -> str:
        start, end = self.span(STRINGS, index)
        return self.data[start:end].decode()

    def _dotted_name(self, index: int) -> str:
        outline = Outline("a dotted name", self.data, *self.span(DOTTED_NAMES, index))
        outline.allow(spans=(1,))
        start, end = outline.span(1)
        if end - start <= 5 * MAX_NAME_LENGTH:
            name = ".".join([self.names[segment] for segment in read_packed(self.data, start, end)])
            if 0 < len(name) <= MAX_NAME_LENGTH:
                return name
        raise Malformed(f"a dotted name must have 1 to {MAX_NAME_LENGTH} characters")


class Reader:
    """Decodes one definition. Threads share the tables, but never a reader."""

    def __init__(self, tables: Tables, module: str) -> None:
        self.tables = tables
        self.data = tables.data
        self.module = module
        self.flat = tables.version >= LF_2_2
        # The tallest node among the children read so far.
        self.height = 0
        # While an entry is read: its index. It may refer only to earlier ones.
        self._entries: dict[int, int] = {}

    def nested(self, read: Callable[["Reader", int, int], T], start: int, end: int) -> T:
        """Read one level of an expression, type or kind."""
        siblings, self.height = self.height, 0
        node = read(self, start, end)
        height = self.height + 1
        if height > MAX_NESTING:
            raise TooDeep
        self.height = height if height > siblings else siblings
        return node

    def entry(self, table: int, index: int, read: Callable[["Reader", int, int], T]) -> T:
        outer = self._entries.get(table, 2**64)
        if index >= outer:
            raise Malformed(f"the interned item {outer} refers to itself or to a later one")
        # An expression's locations may leave out the module, which is then that of its user.
        section = (table, self.module) if table == EXPRESSIONS else table
        memo: dict[int, tuple[T, int]] = self.tables.memos.setdefault(section, {})
        if index not in memo:
            siblings, self.height, self._entries[table] = self.height, 0, index
            start, end = self.tables.span(table, index)
            memo[index] = read(self, start, end), self.height
            self.height, self._entries[table] = siblings, outer
        node, height = memo[index]
        # The reference counts as a level of its own, which the entry replaces.
        self.height = max(self.height, height - 1)
        return node


class Writer:
    """Encodes one package, and interns each item at its first use."""

    def __init__(self, package_id: PackageId, version: LanguageVersion) -> None:
        self.package_id = package_id
        self.version = version
        self.flat = version >= LF_2_2
        self.module = ""
        self.depth = 0
        self.tables: dict[int, dict[bytes, int]] = {
            table: {} for table in (STRINGS, DOTTED_NAMES, TYPES, KINDS, EXPRESSIONS, IMPORTS)
        }
        self.memos: dict[Hashable, dict[Any, Any]] = {}

    def intern(self, table: int, item: bytes) -> int:
        items = self.tables[table]
        return items.setdefault(item, len(items))
