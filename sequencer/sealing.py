"""The records of the ordering log, sealed so that its operator sees only padded sizes.

    version (1 byte) | nonce (24) | XChaCha20-Poly1305 of the padded Entry

Only sequencers hold the key, and they seal only submissions whose signature they have checked.
So a record that opens needs no second check, and one that does not open is skipped by all.
"""

from typing import Final

from privity.protocol.crypto import NONCE_BYTES, Randomness, decrypt, encrypt, pad, unpad
from privity.protocol.envelope import NodeId
from privity.protocol.wire import Malformed, Message, decode, encode
from privity.sequencer.log import LogBroken

_VERSION: Final = b"\x01"
_HEADER_BYTES: Final = 1 + NONCE_BYTES


class Entry(Message, frozen=True):
    IS_BULKY = True

    # How far the writer had read, and its hash of all that: two histories cannot both match.
    cited_offset: int
    cited_hash: bytes
    submissions: tuple[tuple[NodeId, bytes], ...]


def seal(entry: Entry, network_id: str, log_key: bytes, randomness: Randomness) -> bytes:
    nonce = randomness(NONCE_BYTES)
    context = b"log record " + network_id.encode()
    return b"".join((_VERSION, nonce, encrypt(log_key, nonce, pad(encode(entry)), context)))


def unseal(data: bytes, network_id: str, log_key: bytes) -> Entry:
    """Raises `Malformed` for a record that no sequencer of this network wrote."""
    if not data.startswith(_VERSION) or len(data) < _HEADER_BYTES:
        raise Malformed("a record of the ordering log is not sealed")
    context = b"log record " + network_id.encode()
    plaintext = decrypt(log_key, data[1:_HEADER_BYTES], data[_HEADER_BYTES:], context)
    try:
        return decode(unpad(plaintext), Entry)
    except Malformed:
        # A sequencer wrote it, so to skip it would be to part from that sequencer.
        raise LogBroken(
            "the ordering log has a record of a newer format: upgrade Privity"
        ) from None
