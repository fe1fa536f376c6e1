"""Finds any of very many byte strings in very many bytes, in time linear in both.

A pattern of at least 11 bytes covers a whole 8-byte word at an offset divisible by 4, wherever it
stands. So only those words are tested, against a table of hashes, and only what passes is looked
at in Python. An Aho-Corasick automaton of this size misses the processor's cache at every byte.
"""

import base64
import json
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from typing import Final, TypeAlias

import numpy as np
from numpy.typing import NDArray

MIN_PATTERN_BYTES: Final = 11
_WORD: Final = 8
_STRIDE: Final = 4
_BLOCK_BYTES: Final = 1 << 20
_MULTIPLIER: Final = np.uint64(0x9E3779B97F4A7C15)
_URL_SAFE: Final = bytes.maketrans(b"+/", b"-_")

_Words: TypeAlias = NDArray[np.uint64]


def spellings(value: bytes) -> set[bytes]:
    """As it is, in hexadecimal, in base64 at each alignment, and with JSON's escapes."""
    found = {value, value.hex().encode(), value.hex().upper().encode()}
    for skip in range(3):
        # Only the characters that depend on no neighbour of the value.
        encoded = base64.b64encode(bytes(skip) + value)[
            (0, 2, 3)[skip] : (skip + len(value)) * 4 // 3
        ]
        found.update((encoded, encoded.translate(_URL_SAFE)))
    if not value.isalnum():
        with suppress(UnicodeDecodeError):
            found.add(json.dumps(value.decode())[1:-1].encode())
    return found


class _Table:
    """Holds every word that it was given, and about one other in thirty."""

    def __init__(self, words: _Words) -> None:
        bits = max(16, (16 * len(words)).bit_length())
        self._shift = np.uint64(64 - bits)
        self._slots = np.zeros(1 << bits, dtype=np.bool_)
        self._slots[self._hash(words)] = True

    def may_hold(self, words: _Words) -> NDArray[np.bool_]:
        return self._slots.take(self._hash(words))

    def _hash(self, words: _Words) -> NDArray[np.int64]:
        return ((words * _MULTIPLIER) >> self._shift).view(np.int64)


class Patterns:
    def __init__(self, patterns: Collection[bytes]) -> None:
        """Each has at least `MIN_PATTERN_BYTES`."""
        self._patterns = patterns
        self._lengths: dict[bytes, tuple[int, ...]] = {}
        for pattern in patterns:
            lengths = self._lengths.get(pattern[:_WORD], ())
            if len(pattern) not in lengths:
                self._lengths[pattern[:_WORD]] = (*lengths, len(pattern))
        self._longest = max(map(len, patterns), default=0)
        heads = b"".join([pattern[:MIN_PATTERN_BYTES] for pattern in patterns])
        words = [_words(heads)[shift::MIN_PATTERN_BYTES] for shift in range(_STRIDE)]
        self._first_words = _Table(words[0])
        self._any_words = _Table(np.concatenate(words))

    def find(self, data: bytes) -> Iterator[tuple[int, bytes]]:
        """Each occurrence, with its offset, in no order."""
        words = _words(data)
        for block in range(0, len(words), _BLOCK_BYTES):
            tested = words[block : block + _BLOCK_BYTES : _STRIDE]
            offsets = np.flatnonzero(self._any_words.may_hold(tested)) * _STRIDE + block
            starts = (offsets[:, None] - np.arange(_STRIDE)).ravel()
            starts = starts[starts >= 0]
            for start in starts[self._first_words.may_hold(words[starts])].tolist():
                for length in self._lengths.get(data[start : start + _WORD], ()):
                    if (candidate := data[start : start + length]) in self._patterns:
                        yield start, candidate

    def found_in(self, pieces: Iterable[bytes]) -> set[bytes]:
        """The patterns in the pieces of one stream, also those that cross a seam."""
        found: set[bytes] = set()
        tail = b""
        for piece in pieces:
            data = tail + piece
            found.update(pattern for _, pattern in self.find(data))
            tail = data[-self._longest :] if self._longest else b""
        return found


def _words(data: bytes) -> _Words:
    """The word that starts at each offset."""
    return np.ndarray((max(0, len(data) - _WORD + 1),), np.uint64, data, strides=(1,))
