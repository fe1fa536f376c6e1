"""Reads CBOR from anyone, in bounded time and memory: no tags, and no item of unstated length.

cbor2 defines the encoding, and alone reads foreign bytes. libipld writes arrays ten times as fast.
"""

from collections.abc import Iterator, Mapping
from typing import Any, Final, NoReturn

import cbor2
from libipld import encode_dag_cbor

# One byte can stand for an item that takes 64 in memory.
MAX_ITEMS: Final = 1 << 20

_STRINGS: Final = (2, 3)
_ARRAY: Final = 4
_MAP: Final = 5
# libipld puts this tag before bytes that happen to look like one of its links.
_LINK_TAG: Final = b"\xd8\x2a"


def dumps(plain: Any) -> bytes:
    """For data with no maps. It is quickest if the arrays are lists."""
    try:
        data = encode_dag_cbor(plain)
    except ValueError:
        return cbor2.dumps(plain)
    return cbor2.dumps(plain) if _LINK_TAG in data else data


def is_canonical(data: bytes, plain: Any) -> bool:
    """Whether `data`, which `loads` has read as `plain`, is what that encodes to."""
    try:
        if encode_dag_cbor(plain) == data:
            return True
    except ValueError:
        pass
    return cbor2.dumps(plain) == data


def loads(data: bytes, max_depth: int) -> Any:
    """Raises `ValueError` for all that it refuses."""
    if len(data) > MAX_ITEMS and has_too_many_items(data):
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
