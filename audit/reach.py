"""What an observer can open: every key that it holds or gains, tried on every envelope.

An authenticated ciphertext opens under one key only, and the auditor has found that key for each
envelope. So to try a key on all envelopes is to look it up, and the cost stays linear.
"""

from bisect import bisect_right
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import accumulate
from typing import Final

from privity.audit.exchange import Letter
from privity.audit.keyring import Keyring
from privity.audit.search import Patterns
from privity.protocol.envelope import NodeId

_LETTERS_AT_ONCE: Final = 4096


def found_in_letters(
    patterns: Patterns, letters: Sequence[Letter]
) -> Iterator[tuple[Letter, bytes]]:
    for first in range(0, len(letters), _LETTERS_AT_ONCE):
        group = letters[first : first + _LETTERS_AT_ONCE]
        ends = list(accumulate(len(letter.plaintext) for letter in group))
        for offset, pattern in patterns.find(b"".join([letter.plaintext for letter in group])):
            yield group[bisect_right(ends, offset)], pattern


class Reach:
    def __init__(self, letters: Sequence[Letter], keyring: Keyring) -> None:
        self._keyring = keyring
        self.opened_by: dict[bytes, list[Letter]] = {}
        for letter in letters:
            for key in filter(None, (letter.key, letter.session_key)):
                self.opened_by.setdefault(key, []).append(letter)
        # A private key yields the session keys of its node.
        self._owners = {secret: node for node, keys in keyring.keys.items() for secret in keys}
        # Wherever in a plaintext a key stands, and not only in the fields meant for keys.
        self.keys_inside: dict[Letter, set[bytes]] = {}
        for letter, key in found_in_letters(Patterns({*self.opened_by, *self._owners}), letters):
            self.keys_inside.setdefault(letter, set()).add(key)

    def of(self, nodes: Collection[NodeId]) -> set[Letter]:
        """Repeats with what was gained until nothing more opens."""
        opened: set[Letter] = set()
        held = {secret for node in nodes for secret in self._keyring.keys.get(node, ())}
        untried = list(held)
        while untried:
            key = untried.pop()
            gained: Iterable[bytes] = ()
            if key in self._owners:
                gained = self._keyring.sessions[self._owners[key]]
            letters = self.opened_by.get(key, ())
            opened.update(letters)
            inside = (found for letter in letters for found in self.keys_inside.get(letter, ()))
            for found in (*gained, *inside):
                if found not in held:
                    held.add(found)
                    untried.append(found)
        return opened
