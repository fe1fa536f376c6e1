"""Checks what needs no ledger model: nonces, keys, sizes, and that records are sealed."""

import re
from collections.abc import Collection
from typing import Final

from privity.audit.exchange import Letter
from privity.audit.notes import Notes
from privity.protocol.crypto import AUTHENTICATOR_BYTES, NONCE_BYTES
from privity.protocol.envelope import NodeId
from privity.protocol.genesis import MEDIATOR
from privity.protocol.payloads import Sealed
from privity.protocol.sealing import WRAP_BYTES
from privity.protocol.wire import Malformed, decode
from privity.sequencer.log import Record
from privity.sequencer.sealing import Entry, unseal

LOG_OPERATOR: Final = "log operator"

_RECORD_HEADER_BYTES: Final = 1 + NONCE_BYTES
# By chance, one byte in a million million of ciphertext starts such a run.
_READABLE: Final = re.compile(rb"[ -~]{28}|\A[ -~\n]{8,}\Z|" + MEDIATOR.encode())


def is_bucket(size: int) -> bool:
    """A power of two from 512 bytes, or a whole number of MiB."""
    return size >= 512 and (size.bit_count() == 1 or size % 2**20 == 0)


class Hygiene:
    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        # The authenticator of the first ciphertext under each. A mere copy of it is no reuse.
        self._nonces: dict[bytes, bytes] = {}
        self._keys: dict[bytes, bytes] = {}
        self._session_readers: dict[bytes, tuple[NodeId, ...]] = {}

    def check_letter(self, letter: Letter, sealed: Sealed) -> None:
        find, nodes = self._notes.find, letter.recipients[-1]
        mark = sealed.ciphertext[-AUTHENTICATOR_BYTES:]
        if self._nonces.setdefault(sealed.nonce, mark) != mark:
            find("reused-nonce", None, letter, f"a {letter.name} has a nonce that was used before")
        if letter.key and self._keys.setdefault(letter.key, mark) != mark:
            find("reused-key", None, letter, f"a {letter.name} has the key of another message")
        if (
            letter.session_key
            and self._session_readers.setdefault(letter.session_key, nodes) != nodes
        ):
            find(
                "reused-key",
                None,
                letter,
                f"a {letter.name} has the session key of other recipients",
            )
        size = len(sealed.ciphertext) - AUTHENTICATOR_BYTES
        if not is_bucket(size):
            find("unpadded", None, letter, f"a {letter.name} has {size} bytes, which is no bucket")
        if len(sealed.wraps) != WRAP_BYTES * len(nodes):
            find(
                "malformed",
                None,
                letter,
                f"a {letter.name} has not one wrapped key for each recipient",
            )

    def check_record(self, record: Record, network_id: str, log_keys: Collection[bytes]) -> bool:
        """False if the record does not open."""
        data, name = record.data, f"record {record.offset} of the ordering log"
        if not any(_opens(data, network_id, key) for key in log_keys):
            if _is_readable(data):
                self._notes.find("unsealed-record", LOG_OPERATOR, None, f"{name} is not sealed")
            elif log_keys:
                self._notes.not_checked.append(f"{name} is damaged, or is sealed with another key")
            return False
        mark = data[-AUTHENTICATOR_BYTES:]
        if self._nonces.setdefault(data[1:_RECORD_HEADER_BYTES], mark) != mark:
            self._notes.find("reused-nonce", LOG_OPERATOR, None, f"{name} repeats a nonce")
        if not is_bucket(len(data) - _RECORD_HEADER_BYTES - AUTHENTICATOR_BYTES):
            self._notes.find("unpadded", LOG_OPERATOR, None, f"{name} is not padded to a bucket")
        return True


def _opens(data: bytes, network_id: str, key: bytes) -> bool:
    try:
        unseal(data, network_id, key)
    except Malformed:
        return False
    return True


def _is_readable(data: bytes) -> bool:
    if _READABLE.search(data):
        return True
    unpadded = data.rstrip(b"\0").removesuffix(b"\x80")
    for candidate in (data, unpadded, unpadded[_RECORD_HEADER_BYTES:]):
        try:
            decode(candidate, Entry)
        except Malformed:
            continue
        return True
    return False
