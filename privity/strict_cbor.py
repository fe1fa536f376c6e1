"""Reads CBOR from anyone, in bounded time and memory: no tags, and no item of unstated length."""

from collections.abc import Iterator, Mapping
from typing import Any, Final, NoReturn

import cbor2

# One byte can stand for an item that takes 64 in memory.
MAX_ITEMS: Final = 1 << 20

_STRINGS: Final = (2, 3)
_ARRAY: Final = 4
_MAP: Final = 5


def loads(data: bytes, max_depth: int) -> Any:
    """Raises `ValueError` for all that it refuses."""
    if has_too_many_items(data):
        raise ValueError(f"more than {MAX_ITEMS} items")
    try:
        return cbor2.loads(
            data,
            semantic_decoders=_NO_TAGS,
            max_depth=max_depth,
            allow_indefinite=False,
            strict_hashable_types=True,
        )
    except (cbor2.CBORError, OverflowError) as error:
        raise ValueError("not well-formed") from error


def has_too_many_items(data: bytes) -> bool:
    """Adds up the stated lengths, and builds nothing."""
    size, offset, promised = len(data), 0, 1
    if size <= MAX_ITEMS:
        return False
    for seen in range(MAX_ITEMS):
        if seen == promised or offset >= size:
            return False
        kind, argument = divmod(data[offset], 32)
        offset += 1
        if argument >= 24:
            start, offset = offset, offset + (1 << (argument - 24))
            argument = int.from_bytes(data[start:offset])
        if kind in _STRINGS:
            offset += argument
        elif kind in (_ARRAY, _MAP):
            promised += argument if kind == _ARRAY else 2 * argument
            if promised > MAX_ITEMS:
                return True
    return False


class _NoTags(Mapping[int, Any]):
    """Stands in for cbor2's tag decoders, which compile patterns and expand shared references."""

    def __getitem__(self, tag: int) -> NoReturn:
        raise cbor2.CBORDecodeError("tags are not allowed")

    def __iter__(self) -> Iterator[int]:
        return iter(())

    def __len__(self) -> int:
        return 1


_NO_TAGS: Final = _NoTags()
