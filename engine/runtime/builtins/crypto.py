"""Hashes, hexadecimal text and secp256k1 signatures. Bytes are written in lower-case hex.

The libraries are imported on first use: few models need them, and they are slow to load.
"""

import hashlib
import re
from typing import TYPE_CHECKING, Final

from privity.engine.failures import MalformedByteEncoding, MalformedKey, MalformedSignature
from privity.engine.runtime.builtins.texts import pay_for_text
from privity.engine.runtime.run import Run

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ec import EllipticCurvePublicKey

_CURVE_STEPS: Final = 2000
_HEX = re.compile(r"[0-9a-f]*")
# DER of SubjectPublicKeyInfo, for a named curve and an uncompressed point. It is matched here so
# that which keys are accepted does not depend on the version of a node's OpenSSL.
_PUBLIC_KEY = re.compile(
    rb"\x30\x81?.\x30.\x06\x07\x2a\x86\x48\xce\x3d\x02\x01"
    rb"\x06(?:\x05.{5}|\x08.{8})\x03\x81?.\x00\x04.+",
    re.DOTALL,
)
_SECP256K1_HEADER: Final = bytes.fromhex("3056301006072a8648ce3d020106052b8104000a034200")
_SECP256K1_KEY_BYTES: Final = 88


def sha256_text(run: Run, text: str) -> str:
    pay_for_text(run, len(text))
    return hashlib.sha256(text.encode()).hexdigest()


def sha256_hex(run: Run, text: str) -> str:
    return hashlib.sha256(_bytes(run, text, "hex string")).hexdigest()


def keccak256(run: Run, text: str) -> str:
    from Crypto.Hash import keccak

    run.charge(20)
    return keccak.new(digest_bits=256, data=_bytes(run, text, "hex string")).hexdigest()


def text_to_hex(run: Run, text: str) -> str:
    encoded = text.encode()
    pay_for_text(run, 2 * len(encoded))
    return encoded.hex()


def hex_to_text(run: Run, text: str) -> str:
    return _bytes(run, text, "hex string argument").decode(errors="replace")


def verify_message(run: Run, signature: str, message: str, public_key: str) -> bool:
    digest = hashlib.sha256(_bytes(run, message, "message hex string")).hexdigest()
    return verify_digest(run, signature, digest, public_key)


def verify_digest(run: Run, signature: str, digest: str, public_key: str) -> bool:
    from cryptography.exceptions import InvalidSignature
    from cryptography.hazmat.primitives.asymmetric import ec, utils
    from cryptography.hazmat.primitives.hashes import SHA256

    signature_bytes = _bytes(run, signature, "signature hex string")
    # ECDSA reads a digest of any length as the number in its first 256 bits.
    digest_bytes = _bytes(run, digest, "message hex string")[:32].rjust(32, b"\0")
    key = _public_key(run, public_key)
    if key is None:
        raise MalformedKey("the public key is not a point on secp256k1", public_key)
    try:
        utils.decode_dss_signature(signature_bytes)
    except ValueError:
        raise MalformedSignature("error decoding signature bytes.", signature) from None
    try:
        key.verify(signature_bytes, digest_bytes, ec.ECDSA(utils.Prehashed(SHA256())))
    except InvalidSignature:
        return False
    return True


def is_valid_key(run: Run, public_key: str) -> bool:
    return _public_key(run, public_key) is not None


def _public_key(run: Run, text: str) -> "EllipticCurvePublicKey | None":
    """None for a well-formed key that is on another curve, or on none."""
    from cryptography.hazmat.primitives.asymmetric import ec

    encoded = _bytes(run, text, "DER encoded public key hex string")
    run.charge(_CURVE_STEPS)
    ours = encoded.startswith(_SECP256K1_HEADER)
    if not _PUBLIC_KEY.fullmatch(encoded) or (ours and len(encoded) != _SECP256K1_KEY_BYTES):
        raise MalformedKey("the public key is not a DER encoded elliptic curve key", text)
    if not ours:
        return None
    try:
        point = encoded.removeprefix(_SECP256K1_HEADER)
        return ec.EllipticCurvePublicKey.from_encoded_point(ec.SECP256K1(), point)
    except ValueError:
        return None


def _bytes(run: Run, text: str, what: str) -> bytes:
    pay_for_text(run, len(text))
    if len(text) % 2 or not _HEX.fullmatch(text):
        raise MalformedByteEncoding(f"can not parse {what}", text)
    return bytes.fromhex(text)
