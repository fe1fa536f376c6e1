"""Keys and signatures on the curve secp256k1, for tests. `cryptography` is slow to import."""

import hashlib

from privity.engine.runtime.data import Datum
from privity.script.errors import Refused
from privity.script.session import Fields, Session


def generate_key_pair(session: Session, question: Fields) -> Datum:
    from cryptography.hazmat.primitives import serialization as forms
    from cryptography.hazmat.primitives.asymmetric import ec

    key = ec.generate_private_key(ec.SECP256K1())
    der = forms.Encoding.DER
    private = key.private_bytes(der, forms.PrivateFormat.PKCS8, forms.NoEncryption())
    public = key.public_key().public_bytes(der, forms.PublicFormat.SubjectPublicKeyInfo)
    return private.hex(), public.hex()


def sign_message(session: Session, question: Fields) -> Datum:
    return _sign(question, hashlib.sha256(_bytes(question, "message")).digest())


def sign_digest(session: Session, question: Fields) -> Datum:
    return _sign(question, _bytes(question, "message"))


def _sign(question: Fields, digest: bytes) -> str:
    """The same key and digest always give the same signature."""
    from cryptography.exceptions import UnsupportedAlgorithm
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec, utils

    try:
        key = serialization.load_der_private_key(_bytes(question, "privateKey"), None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, ec.EllipticCurvePrivateKey):
        raise Refused("the private key is not an elliptic-curve key in PKCS #8 form")
    # ECDSA reads a digest as a number, from its first 256 bits if it has more.
    number = digest[:32].rjust(32, b"\0")
    scheme = ec.ECDSA(utils.Prehashed(hashes.SHA256()), deterministic_signing=True)
    return key.sign(number, scheme).hex()


def _bytes(question: Fields, field: str) -> bytes:
    try:
        return bytes.fromhex(question[field])
    except ValueError:
        raise Refused(f"the {field} to sign with is not hexadecimal") from None
