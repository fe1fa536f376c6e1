"""The primitives: BLAKE2b-256, Ed25519, X25519 and XChaCha20-Poly1305, and padding.

Every hash, key derivation and signature takes a domain tag of at most 16 bytes, so that bytes
made for one purpose are never accepted for another. BLAKE2b comes from `hashlib`, where it is
the same function as libsodium's and cheaper to call; the rest is libsodium, through PyNaCl.
"""

from collections.abc import Callable
from hashlib import blake2b
from typing import Final, TypeAlias

from nacl import bindings
from nacl.exceptions import CryptoError

from privity.protocol.wire import Malformed

# Returns that many random bytes: `os.urandom`, or a seeded generator in a simulation.
Randomness: TypeAlias = Callable[[int], bytes]

KEY_BYTES: Final = 32
NONCE_BYTES: Final = 24
AUTHENTICATOR_BYTES: Final = 16
SMALLEST_BUCKET_BYTES: Final = 512
LARGEST_DOUBLING_BYTES: Final = 1 << 20


def digest(tag: bytes, data: bytes) -> bytes:
    return blake2b(data, digest_size=32, person=tag).digest()


def derive(tag: bytes, key: bytes, context: bytes = b"") -> bytes:
    """A key that reveals nothing of `key`, nor of those derived with another tag or context."""
    return blake2b(context, digest_size=KEY_BYTES, person=tag, key=key).digest()


class SigningKey:
    def __init__(self, seed: bytes) -> None:
        self.seed = seed
        self.public, self._secret = bindings.crypto_sign_seed_keypair(seed)

    def sign(self, tag: bytes, data: bytes) -> bytes:
        return bindings.crypto_sign(digest(tag, data), self._secret)[: bindings.crypto_sign_BYTES]


def verify(public: bytes, tag: bytes, data: bytes, signature: bytes) -> bool:
    if len(signature) != bindings.crypto_sign_BYTES or len(public) != KEY_BYTES:
        return False
    try:
        bindings.crypto_sign_open(signature + digest(tag, data), public)
    except CryptoError:
        return False
    return True


class EncryptionKey:
    def __init__(self, secret: bytes) -> None:
        self.secret = secret
        self.public = bindings.crypto_scalarmult_base(secret)

    def agree(self, public: bytes) -> bytes:
        """The secret shared with the holder of `public`. Derive a key from it before use."""
        if len(public) != KEY_BYTES:
            raise Malformed("an X25519 public key has the wrong length")
        try:
            return bindings.crypto_scalarmult(self.secret, public)
        except CryptoError:
            raise Malformed("an X25519 public key has low order") from None


def encrypt(key: bytes, nonce: bytes, plaintext: bytes, context: bytes) -> bytes:
    return bindings.crypto_aead_xchacha20poly1305_ietf_encrypt(plaintext, context, nonce, key)


def decrypt(key: bytes, nonce: bytes, ciphertext: bytes, context: bytes) -> bytes:
    if len(ciphertext) < AUTHENTICATOR_BYTES:
        raise Malformed("a ciphertext is cut short")
    try:
        return bindings.crypto_aead_xchacha20poly1305_ietf_decrypt(ciphertext, context, nonce, key)
    except CryptoError:
        raise Malformed("a ciphertext does not open with its key") from None


def bucket(size: int) -> int:
    """The size that hides `size`: a power of two from 512 bytes to 1 MiB, then whole MiB."""
    if size > LARGEST_DOUBLING_BYTES:
        return -(-size // LARGEST_DOUBLING_BYTES) * LARGEST_DOUBLING_BYTES
    return max(SMALLEST_BUCKET_BYTES, 1 << (size - 1).bit_length())


def pad(data: bytes, at_least: int = 0) -> bytes:
    """ISO/IEC 7816-4 padding, to the bucket that holds both `data` and `at_least` bytes."""
    return (data + b"\x80").ljust(bucket(max(len(data) + 1, at_least)), b"\0")


def unpad(padded: bytes) -> bytes:
    end = padded.rfind(b"\x80")
    if end < 0 or padded[end + 1 :] != bytes(len(padded) - end - 1):
        raise Malformed("the padding is damaged")
    return padded[:end]
