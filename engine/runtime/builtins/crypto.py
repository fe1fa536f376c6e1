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
# Java replaces an encoded surrogate as a whole, where Python replaces each of its bytes.
_SURROGATE = re.compile(rb"\xed[\xa0-\xbf][\x80-\xbf]?")
# A key is DER that ends in an uncompressed point. What precedes the coordinates is matched here,
# so that which keys are accepted does not depend on the version of a node's OpenSSL.
_SECP256K1_HEADER: Final = bytes.fromhex("3056301006072a8648ce3d020106052b8104000a03420004")
_P256_HEADER: Final = bytes.fromhex("3059301306072a8648ce3d020106082a8648ce3d03010703420004")
_COORDINATES_BYTES: Final = 64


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
    encoded = _bytes(run, text, "hex string argument")
    return _SURROGATE.sub(b"\xff", encoded).decode(errors="replace")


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
        raise MalformedByteEncoding("the public key is not a point on its curve", public_key)
    try:
        in_range = max(utils.decode_dss_signature(signature_bytes)) < key.curve.group_order
    except ValueError:
        in_range = False
    if not in_range:
        raise MalformedSignature("error decoding signature bytes.", signature)
    try:
        key.verify(signature_bytes, digest_bytes, ec.ECDSA(utils.Prehashed(SHA256())))
    except InvalidSignature:
        return False
    return True


def is_valid_key(run: Run, public_key: str) -> bool:
    key = _public_key(run, public_key)
    return key is not None and key.curve.name == "secp256k1"


def _public_key(run: Run, text: str) -> "EllipticCurvePublicKey | None":
    """None for a well-formed key whose point is off its curve. Canton, too, takes P-256."""
    from cryptography.hazmat.primitives.asymmetric import ec

    encoded = _bytes(run, text, "DER encoded public key hex string")
    run.charge(_CURVE_STEPS)
    for header, curve in ((_SECP256K1_HEADER, ec.SECP256K1()), (_P256_HEADER, ec.SECP256R1())):
        coordinates = encoded[len(header) : len(header) + _COORDINATES_BYTES]
        if encoded.startswith(header) and len(coordinates) == _COORDINATES_BYTES:
            try:
                return ec.EllipticCurvePublicKey.from_encoded_point(curve, b"\x04" + coordinates)
            except ValueError:
                return None
    raise MalformedKey("the public key is not a DER encoded secp256k1 key", text)


def _bytes(run: Run, text: str, what: str) -> bytes:
    pay_for_text(run, len(text))
    if len(text) % 2 or not _HEX.fullmatch(text):
        raise MalformedByteEncoding(f"can not parse {what}", text)
    return bytes.fromhex(text)
