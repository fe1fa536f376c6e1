"""One signature for many statements, each of which can be checked without the others."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Annotated, Final

from msgspec import Meta

from privity.protocol import merkle
from privity.protocol.crypto import Randomness, SigningKey, digest, verify
from privity.protocol.wire import Malformed, Message

SALT_BYTES: Final = 16
MAX_PATH_BYTES: Final = 32 * merkle.STEP_BYTES


class BatchSignature(Message, frozen=True):
    """A signature on a Merkle root, and the path to it from one salted statement."""

    salt: Annotated[bytes, Meta(min_length=SALT_BYTES, max_length=SALT_BYTES)]
    path: Annotated[bytes, Meta(max_length=MAX_PATH_BYTES)]
    signature: Annotated[bytes, Meta(min_length=64, max_length=64)]


def sign_all(
    key: SigningKey, tag: bytes, statements: Sequence[bytes], randomness: Randomness
) -> list[BatchSignature]:
    salts = [randomness(SALT_BYTES) for _ in statements]
    leaves = [digest(tag, salt + text) for salt, text in zip(salts, statements, strict=True)]
    signature = key.sign(b"signed batch", merkle.root(leaves))
    return [
        BatchSignature(salt, path, signature)
        for salt, path in zip(salts, merkle.paths(leaves), strict=True)
    ]


def is_signed(keys: Iterable[bytes], tag: bytes, statement: bytes, proof: BatchSignature) -> bool:
    """Whether one of the public `keys` signed `statement`."""
    try:
        root = merkle.climb(digest(tag, proof.salt + statement), proof.path)
    except Malformed:
        return False
    return any(_signs_root(key, root, proof.signature) for key in keys)


@lru_cache(maxsize=1024)
def _signs_root(key: bytes, root: bytes, signature: bytes) -> bool:
    return verify(key, b"signed batch", root, signature)
