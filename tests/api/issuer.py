"""Makes the keys and the tokens of an identity provider."""

import time
from pathlib import Path
from typing import Any

import jwt
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec

AUDIENCE = "https://ledger.example"


class Issuer:
    def __init__(self, key_id: str = "one") -> None:
        self.key_id = key_id
        self.key = ec.generate_private_key(ec.SECP256R1())

    def token(self, user: str, seconds: float = 3600, **claims: Any) -> str:
        """A claim that is None is left out."""
        claims = {"sub": user, "aud": AUDIENCE, "exp": int(time.time() + seconds)} | claims
        present = {name: value for name, value in claims.items() if value is not None}
        return jwt.encode(present, self.key, "ES256", {"kid": self.key_id})

    def jwk(self) -> dict[str, Any]:
        public = jwt.algorithms.ECAlgorithm.to_jwk(self.key.public_key(), as_dict=True)
        return public | {"kid": self.key_id}

    def settings(self, folder: Path) -> dict[str, object]:
        """Writes the public key, and gives a participant's settings for it."""
        path = folder / "issuer.pem"
        path.write_bytes(
            self.key.public_key().public_bytes(
                serialization.Encoding.PEM, serialization.PublicFormat.SubjectPublicKeyInfo
            )
        )
        return {"api.auth": {"audience": AUDIENCE, "key_file": str(path)}}
