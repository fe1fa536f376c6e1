"""Checks JSON Web Tokens against the issuer's public keys."""

import asyncio
import json
import logging
import time
from pathlib import Path
from typing import Any, Final, NamedTuple

import aiohttp
import jwt
from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.serialization import load_pem_public_key

from privity.errors import PrivityError
from privity.participant.api.errors import Refusal, unauthenticated
from privity.participant.api.schema.fields import USER_ID
from privity.participant.api.settings import AuthSettings
from privity.text_files import read_text

# No HMAC: whoever can check such a token can also make one.
ALGORITHMS: Final = (
    *("RS256", "RS384", "RS512", "PS256", "PS384", "PS512"),
    *("ES256", "ES384", "ES512", "EdDSA"),
)
KEYS_LIFETIME_SECONDS: Final = 300.0
# A stranger's unknown key id must not make the node hammer the issuer.
MIN_FETCH_INTERVAL_SECONDS: Final = 5.0
_FETCH_TIMEOUT: Final = aiohttp.ClientTimeout(total=5)
_MAX_REMEMBERED_TOKENS: Final = 1024

_log = logging.getLogger(__name__)


class Claims(NamedTuple):
    user_id: str
    expires_at: float


class _Key(NamedTuple):
    id: str | None
    key: Any


class Verifier:
    def __init__(self, settings: AuthSettings) -> None:
        self._settings = settings
        self._keys = _read_key_file(Path(settings.key_file)) if settings.key_file else []
        self._verified: dict[str, Claims] = {}
        self._tried_at = self._fetched_at = -float("inf")
        self._fetching: asyncio.Task[None] | None = None

    async def verify(self, token: str) -> Claims:
        is_stale = time.monotonic() - self._fetched_at > KEYS_LIFETIME_SECONDS
        # One call waits for a slow issuer, and the others go on with the old keys.
        if is_stale and self._fetching is None:
            await self._fetch_keys()
        claims = self._verified.get(token)
        if claims is None or claims.expires_at <= time.time():
            claims = await self._check(token)
            if len(self._verified) >= _MAX_REMEMBERED_TOKENS:
                self._verified.clear()
            self._verified[token] = claims
        return claims

    async def _check(self, token: str) -> Claims:
        try:
            key_id = jwt.get_unverified_header(token).get("kid")
        except (jwt.PyJWTError, ValueError, RecursionError):
            raise unauthenticated("the token is not a JWT") from None
        if not self._candidates(key_id):
            await self._fetch_keys()
        if not self._keys:
            raise Refusal("SERVICE_NOT_RUNNING", "the keys of the token issuer cannot be fetched")
        for key in self._candidates(key_id):
            if claims := self._decode(token, key):
                return claims
        raise unauthenticated("the token is not signed by a key that this participant trusts")

    def _candidates(self, key_id: str | None) -> list[Any]:
        return [key.key for key in self._keys if None in (key_id, key.id) or key_id == key.id]

    def _decode(self, token: str, key: Any) -> Claims | None:
        try:
            payload = jwt.decode(
                token,
                key,
                ALGORITHMS,
                audience=self._settings.audience,
                issuer=self._settings.issuer,
                # The issuer's clock may be ahead of ours.
                options={"require": ["exp", "sub"], "verify_iat": False},
            )
        except (jwt.InvalidSignatureError, jwt.InvalidAlgorithmError, jwt.InvalidKeyError):
            return None
        except jwt.PyJWTError as fault:
            raise unauthenticated(f"the token is refused: {fault}") from None
        except (TypeError, ValueError):
            # The key is not of the kind that the token's algorithm takes.
            return None
        if not USER_ID.matches(payload["sub"]):
            raise unauthenticated("the token's subject is not a user id")
        return Claims(payload["sub"], min(int(payload["exp"]), 2**40))

    async def _fetch_keys(self) -> None:
        url = self._settings.jwks_url
        is_due = time.monotonic() - self._tried_at >= MIN_FETCH_INTERVAL_SECONDS
        if url and is_due and self._fetching is None:
            self._fetching = asyncio.create_task(self._fetch_from(url))
        if self._fetching:
            # Or a caller who hangs up each time would keep a withdrawn key in use.
            await asyncio.shield(self._fetching)

    async def _fetch_from(self, url: str) -> None:
        """If the issuer cannot be reached, the keys that were fetched last stay in use."""
        try:
            async with aiohttp.request("GET", url, timeout=_FETCH_TIMEOUT) as response:
                response.raise_for_status()
                self._keys = _key_set(await response.read())
            self._fetched_at = time.monotonic()
            self._verified.clear()
        except (aiohttp.ClientError, TimeoutError, ValueError) as fault:
            _log.warning("cannot fetch the token keys from %s: %r", url, fault)
        finally:
            self._tried_at, self._fetching = time.monotonic(), None


def _key_set(document: bytes) -> list[_Key]:
    try:
        members = jwt.PyJWKSet.from_dict(json.loads(document)).keys
    except (jwt.PyJWTError, AttributeError, TypeError) as fault:
        raise ValueError(f"not a JWK set: {fault}") from None
    keys = [
        _Key(member.key_id, member.key)
        for member in members
        if member.key_type != "oct" and member.public_key_use != "enc"
    ]
    if not keys:
        raise ValueError("the JWK set holds no public key for signatures")
    return keys


def _read_key_file(path: Path) -> list[_Key]:
    try:
        content = read_text(path, "token key file").encode()
        if content.lstrip().startswith(b"{"):
            return _key_set(content)
        if b"BEGIN CERTIFICATE" in content:
            return [_Key(None, x509.load_pem_x509_certificate(content).public_key())]
        return [_Key(None, load_pem_public_key(content))]
    except (ValueError, UnsupportedAlgorithm):
        raise PrivityError(
            f"{path} is not a public key or a certificate in PEM, nor a JWK set"
        ) from None
