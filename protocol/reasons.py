"""Why a participant rejects a request, encrypted so that only the submitter can read it."""

from collections.abc import Iterable
from enum import IntEnum
from typing import Annotated, Final, TypeAlias

from msgspec import Meta

from privity.protocol import crypto, wire
from privity.protocol.crypto import EncryptionKey, Randomness, derive
from privity.protocol.sealing import ZERO_NONCE
from privity.protocol.wire import Malformed, Message

MAX_DETAIL_BYTES: Final = 200
_PADDED_BYTES: Final = 208
SEALED_REASON_BYTES: Final = crypto.KEY_BYTES + _PADDED_BYTES + crypto.AUTHENTICATOR_BYTES

SealedReason: TypeAlias = Annotated[
    bytes, Meta(min_length=SEALED_REASON_BYTES, max_length=SEALED_REASON_BYTES)
]


class Ground(IntEnum):
    MALFORMED = 0
    LOCKED_CONTRACT = 1
    INACTIVE_CONTRACT = 2
    CREATES_EXISTING_CONTRACT = 3
    LEDGER_TIME_OUT_OF_BOUND = 4


class Reason(Message, frozen=True):
    """`detail` is the contract's id where the ground concerns one, else a sentence."""

    ground: Ground
    detail: str


def seal_reason(
    reason: Reason, reply_key: bytes, root_hash: bytes, randomness: Randomness
) -> bytes | None:
    """Every sealed reason has one size. None if the submitter gave no usable reply key."""
    detail = reason.detail.encode()[:MAX_DETAIL_BYTES].decode(errors="ignore")
    padded = (wire.encode(Reason(reason.ground, detail)) + b"\x80").ljust(_PADDED_BYTES, b"\0")
    ephemeral = EncryptionKey(randomness(crypto.KEY_BYTES))
    try:
        key = _reason_key(ephemeral.agree(reply_key), ephemeral.public, reply_key)
    except Malformed:
        return None
    return ephemeral.public + crypto.encrypt(key, ZERO_NONCE, padded, root_hash)


def open_reason(
    sealed: bytes, reply_keys: Iterable[EncryptionKey], root_hash: bytes
) -> Reason | None:
    ephemeral, ciphertext = sealed[: crypto.KEY_BYTES], sealed[crypto.KEY_BYTES :]
    for own in reply_keys:
        try:
            key = _reason_key(own.agree(ephemeral), ephemeral, own.public)
            padded = crypto.decrypt(key, ZERO_NONCE, ciphertext, root_hash)
            reason = wire.decode(crypto.unpad(padded), Reason)
            # A peer wrote the text, and it reaches clients and their logs.
            return reason if reason.detail.isprintable() else None
        except Malformed:
            continue
    return None


def _reason_key(shared: bytes, ephemeral: bytes, reply_key: bytes) -> bytes:
    return derive(b"reason key", shared, ephemeral + reply_key)
