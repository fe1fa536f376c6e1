"""A node's private keys on disk: for their owner alone, and encrypted if there is a passphrase."""

import logging
import os
from pathlib import Path
from typing import Annotated, Final, TypeAlias

import msgspec
from nacl import bindings

from privity.config.files import ConfigError, read_document, write_document
from privity.protocol.crypto import (
    KEY_BYTES,
    NONCE_BYTES,
    EncryptionKey,
    SigningKey,
    decrypt,
    encrypt,
)
from privity.protocol.genesis import NodeName
from privity.protocol.keys import PrivateKeys
from privity.protocol.wire import Malformed

_logger = logging.getLogger(__name__)

# Argon2id at 64 MiB, which fits a daemon's memory, with more passes to make up for that.
_ARGON2_MEMORY_BYTES: Final = 64 << 20
_ARGON2_PASSES: Final = 4

_Secret: TypeAlias = Annotated[bytes, msgspec.Meta(min_length=KEY_BYTES, max_length=KEY_BYTES)]


class Secrets(msgspec.Struct, frozen=True, omit_defaults=True):
    root: _Secret
    signing: _Secret
    # Newest first.
    encryption: Annotated[tuple[_Secret, ...], msgspec.Meta(min_length=1)]
    # Set while a rotation is under way. It goes with the newest encryption key.
    next_signing: _Secret | None = None
    # Only sequencers have it.
    log_key: _Secret | None = None

    def __repr__(self) -> str:
        return "Secrets(...)"

    @classmethod
    def of(cls, keys: PrivateKeys, log_key: bytes | None = None) -> "Secrets":
        encryption = tuple(key.secret for key in keys.encryption)
        return cls(keys.root.seed, keys.signing.seed, encryption, log_key=log_key)

    def keys(self, node: str) -> PrivateKeys:
        encryption = tuple(map(EncryptionKey, self.encryption))
        return PrivateKeys(node, SigningKey(self.root), SigningKey(self.signing), encryption)


class _Locked(msgspec.Struct):
    salt: Annotated[bytes, msgspec.Meta(min_length=16, max_length=16)]
    nonce: Annotated[bytes, msgspec.Meta(min_length=NONCE_BYTES, max_length=NONCE_BYTES)]
    ciphertext: bytes


class _Document(msgspec.Struct, omit_defaults=True):
    node: NodeName
    secrets: Secrets | None = None
    encrypted: _Locked | None = None


def write_keys(path: Path, node: str, secrets: Secrets, passphrase: str | None = None) -> None:
    document = _Document(node, secrets)
    if passphrase is not None:
        salt, nonce = os.urandom(16), os.urandom(NONCE_BYTES)
        plaintext = msgspec.json.encode(secrets)
        ciphertext = encrypt(_stretch(passphrase, salt), nonce, plaintext, _context(node))
        document = _Document(node, encrypted=_Locked(salt, nonce, ciphertext))
    write_document(path, "key file", document, mode=0o600)


class KeyFile:
    """`keys` stays the same object, and follows the file at each `refresh`."""

    def __init__(self, path: Path, passphrase: str | None = None) -> None:
        self.path = path
        self.is_encrypted = False
        self._passphrase = passphrase
        self._stamp = self._current_stamp()
        node, self.secrets = self._read()
        self.keys = self.secrets.keys(node)

    def refresh(self) -> None:
        """Take up a rotation that another process has written. A fault keeps the keys in use."""
        stamp = self._current_stamp()
        if stamp != self._stamp:
            self._stamp = stamp
            try:
                self._adopt(self._read()[1])
            except ConfigError as error:
                _logger.warning("%s; keeping the keys in use", error)

    def replace(self, secrets: Secrets) -> None:
        write_keys(self.path, self.keys.node, secrets, self._passphrase)
        self._adopt(secrets)

    def _adopt(self, secrets: Secrets) -> None:
        if secrets.root != self.secrets.root:
            raise ConfigError(f"the key file {self.path} now holds another node's keys")
        self.secrets, fresh = secrets, secrets.keys(self.keys.node)
        self.keys.signing, self.keys.encryption = fresh.signing, fresh.encryption

    def _current_stamp(self) -> tuple[int, int] | None:
        try:
            status = self.path.stat()
        except OSError:
            return None
        return status.st_ino, status.st_mtime_ns

    def _read(self) -> tuple[str, Secrets]:
        document = read_document(self.path, "key file", _Document)
        if self.path.stat().st_mode & 0o077:
            raise ConfigError(f"others can read the key file: run chmod 600 {self.path}")
        self.is_encrypted = document.encrypted is not None
        if document.encrypted is not None:
            return document.node, self._unlock(document.node, document.encrypted)
        if document.secrets is None:
            raise ConfigError(f"the key file {self.path} holds no keys")
        return document.node, document.secrets

    def _unlock(self, node: str, locked: _Locked) -> Secrets:
        if self._passphrase is None:
            raise ConfigError(f"the key file {self.path} is encrypted: set `passphrase`")
        key = _stretch(self._passphrase, locked.salt)
        try:
            plaintext = decrypt(key, locked.nonce, locked.ciphertext, _context(node))
        except Malformed:
            raise ConfigError(f"the passphrase does not open the key file {self.path}") from None
        return msgspec.json.decode(plaintext, type=Secrets)


def _context(node: str) -> bytes:
    return b"key file " + node.encode()


def _stretch(passphrase: str, salt: bytes) -> bytes:
    return bindings.crypto_pwhash_alg(
        KEY_BYTES,
        os.fsencode(passphrase),
        salt,
        _ARGON2_PASSES,
        _ARGON2_MEMORY_BYTES,
        bindings.crypto_pwhash_ALG_ARGON2ID13,
    )
