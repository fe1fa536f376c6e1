"""The message ids that one sender has used, each until its batch's maximum sequencing time."""

import heapq
from hashlib import blake2b
from typing import Final

# An entry is one integer, the expiry above the id's hash, to keep a busy sender's cost low.
# Only a sender's own ids can collide, so 64 bits are enough.
_HASH_BITS: Final = 64
_HASH_MASK: Final = (1 << _HASH_BITS) - 1
_ENTRY_BYTES: Final = 16


class UsedIds:
    def __init__(self) -> None:
        self._hashes: set[int] = set()
        self._by_expiry: list[int] = []
        self._unsaved: list[int] = []

    def claim(self, message_id: bytes, time_us: int, expiry_us: int, limit: int) -> bool:
        """Use an id. False if it is in use, or if `limit` ids are."""
        expired_below = time_us << _HASH_BITS
        while self._by_expiry and self._by_expiry[0] < expired_below:
            self._hashes.remove(heapq.heappop(self._by_expiry) & _HASH_MASK)
        hashed = int.from_bytes(blake2b(message_id, digest_size=8, person=b"message id").digest())
        if hashed in self._hashes or len(self._hashes) >= limit:
            return False
        entry = expiry_us << _HASH_BITS | hashed
        self._add(entry)
        self._unsaved.append(entry)
        return True

    def take_unsaved(self) -> tuple[int, bytes] | None:
        """The ids claimed since the last call, with the time at which the last one expires."""
        entries, self._unsaved = self._unsaved, []
        if not entries:
            return None
        packed = b"".join([entry.to_bytes(_ENTRY_BYTES) for entry in entries])
        return max(entries) >> _HASH_BITS, packed

    def restore(self, packed: bytes, time_us: int) -> None:
        for start in range(0, len(packed), _ENTRY_BYTES):
            entry = int.from_bytes(packed[start : start + _ENTRY_BYTES])
            if entry >> _HASH_BITS >= time_us:
                self._add(entry)

    def _add(self, entry: int) -> None:
        self._hashes.add(entry & _HASH_MASK)
        heapq.heappush(self._by_expiry, entry)
