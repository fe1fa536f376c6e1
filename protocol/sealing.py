"""Encryption for a set of nodes, under short-lived session keys.

The X25519 key that wraps a session key is derived from that session key. So wrapping is
deterministic, and each recipient can check that every other one was given the same key.
"""

from collections.abc import Sequence
from typing import Final, TypeVar

from privity.protocol import crypto
from privity.protocol.crypto import EncryptionKey, Randomness, derive
from privity.protocol.envelope import NodeId
from privity.protocol.keys import PrivateKeys
from privity.protocol.payloads import Sealed
from privity.protocol.topology import Topology
from privity.protocol.wire import Malformed

SESSION_LIFETIME_US: Final = 10_000_000
MAX_REMEMBERED_SESSIONS: Final = 4096
WRAP_BYTES: Final = crypto.KEY_BYTES + crypto.AUTHENTICATOR_BYTES
# For a key that encrypts exactly one plaintext.
ZERO_NONCE: Final = bytes(crypto.NONCE_BYTES)

S = TypeVar("S", bound=Sealed)


def message_key(session_key: bytes, kind: type[Sealed], context: bytes, nonce: bytes) -> bytes:
    """The key of one message. For a view or a tree, `context` is the request's root hash."""
    return derive(b"message key", session_key, kind.KIND + nonce + context)


def unseal(sealed: Sealed, key: bytes, context: bytes) -> bytes:
    return crypto.unpad(crypto.decrypt(key, sealed.nonce, sealed.ciphertext, sealed.KIND + context))


def reply_key(own: EncryptionKey, session_id: bytes) -> EncryptionKey:
    """Receives rejection reasons for a session's sender, without saying who that is."""
    return EncryptionKey(derive(b"reply key", own.secret, session_id))


class Session:
    def __init__(self, key: bytes, recipients: Sequence[bytes], sender: EncryptionKey) -> None:
        wrapping = _wrapping_key(key)
        self.key = key
        self.id = wrapping.public
        self.wraps = b"".join(_wrap(key, wrapping, public) for public in recipients)
        self.reply_key = reply_key(sender, self.id).public

    def seal(
        self, kind: type[S], context: bytes, plaintext: bytes, nonce: bytes, at_least: int = 0
    ) -> tuple[S, bytes]:
        """The sealed message and its key."""
        key = message_key(self.key, kind, context, nonce)
        padded = crypto.pad(plaintext, at_least)
        ciphertext = crypto.encrypt(key, nonce, padded, kind.KIND + context)
        return kind(self.id, self.wraps, nonce, ciphertext), key


class Sealer:
    """A sender's sessions. They are never stored."""

    def __init__(self, keys: PrivateKeys, topology: Topology, randomness: Randomness) -> None:
        self._keys = keys
        self._topology = topology
        self._randomness = randomness
        self._sessions: dict[tuple[str, tuple[bytes, ...]], Session] = {}
        self._opened_at_us = 0

    def advance(self, time_us: int) -> None:
        if abs(time_us - self._opened_at_us) > SESSION_LIFETIME_US:
            self._sessions.clear()
            self._opened_at_us = time_us

    def session(self, purpose: str, nodes: Sequence[NodeId]) -> Session:
        """Each purpose has its own session, so that a signed message unmasks no anonymous one."""
        recipients = tuple(self._topology.encryption_keys(node)[0] for node in nodes)
        session = self._sessions.get((purpose, recipients))
        if session is None:
            key = self._randomness(crypto.KEY_BYTES)
            session = Session(key, recipients, self._keys.encryption[0])
            self._sessions[purpose, recipients] = session
        return session

    def nonce(self) -> bytes:
        return self._randomness(crypto.NONCE_BYTES)

    def seal_for(
        self, node: NodeId, kind: type[S], context: bytes, plaintext: bytes, at_least: int = 0
    ) -> S:
        session = self.session(kind.__name__, (node,))
        return session.seal(kind, context, plaintext, self.nonce(), at_least)[0]


class Unsealer:
    """A recipient's side. Its answers depend only on the message and the topology."""

    def __init__(self, keys: PrivateKeys, topology: Topology) -> None:
        self._keys = keys
        self._topology = topology
        self._sessions: dict[tuple[bytes, bytes, tuple[tuple[bytes, ...], ...]], bytes] = {}

    def key(self, sealed: Sealed, nodes: Sequence[NodeId], context: bytes) -> bytes:
        """The key of a message for `nodes`, once it is certain that they all can derive it."""
        accepted = tuple(self._topology.encryption_keys(node) for node in nodes)
        session = (sealed.session_id, sealed.wraps, accepted)
        session_key = self._sessions.get(session)
        if session_key is None:
            session_key = self._unwrap(sealed, nodes, accepted)
            if len(self._sessions) >= MAX_REMEMBERED_SESSIONS:
                self._sessions.clear()
            self._sessions[session] = session_key
        return message_key(session_key, type(sealed), context, sealed.nonce)

    def open(self, sealed: Sealed, context: bytes = b"") -> bytes:
        """The plaintext of a message for this node alone."""
        return unseal(sealed, self.key(sealed, (self._keys.node,), context), context)

    def _unwrap(
        self, sealed: Sealed, nodes: Sequence[NodeId], accepted: Sequence[Sequence[bytes]]
    ) -> bytes:
        if len(sealed.wraps) != WRAP_BYTES * len(nodes):
            raise Malformed("the session key is not wrapped once for each recipient")
        wraps = [sealed.wraps[i : i + WRAP_BYTES] for i in range(0, len(sealed.wraps), WRAP_BYTES)]
        key = self._unwrap_own(sealed.session_id, wraps[nodes.index(self._keys.node)])
        wrapping = _wrapping_key(key)
        if wrapping.public != sealed.session_id or not all(
            any(_wrap(key, wrapping, public) == wrap for public in publics)
            for wrap, publics in zip(wraps, accepted, strict=True)
        ):
            raise Malformed("the recipients were not all given the same session key")
        return key

    def _unwrap_own(self, session_id: bytes, wrap: bytes) -> bytes:
        for own in self._keys.encryption:
            key = wrap_key(own.agree(session_id), session_id, own.public)
            try:
                return crypto.decrypt(key, ZERO_NONCE, wrap, b"")
            except Malformed:
                continue
        raise Malformed("the session key is not wrapped for this node")


def _wrapping_key(session_key: bytes) -> EncryptionKey:
    return EncryptionKey(derive(b"wrapping key", session_key))


def wrap_key(shared: bytes, session_id: bytes, recipient: bytes) -> bytes:
    return derive(b"wrap key", shared, session_id + recipient)


def _wrap(session_key: bytes, wrapping: EncryptionKey, recipient: bytes) -> bytes:
    key = wrap_key(wrapping.agree(recipient), wrapping.public, recipient)
    return crypto.encrypt(key, ZERO_NONCE, session_key, b"")
