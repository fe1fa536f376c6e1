"""Tries every private key of the network on every wrapped session key."""

from collections.abc import Iterable, Mapping
from contextlib import suppress

from privity.audit.holdings import Holding
from privity.protocol import crypto
from privity.protocol.crypto import EncryptionKey
from privity.protocol.envelope import NodeId
from privity.protocol.payloads import Sealed
from privity.protocol.sealing import WRAP_BYTES, ZERO_NONCE, wrap_key
from privity.protocol.wire import Malformed


class Keyring:
    def __init__(self, holdings: Iterable[Holding]) -> None:
        self.keys: dict[NodeId, dict[bytes, EncryptionKey]] = {}
        for holding in holdings:
            if holding.secrets is not None:
                own = self.keys.setdefault(holding.node, {})
                own.update({secret: EncryptionKey(secret) for secret in holding.secrets.encryption})
        # The session keys that each node can unwrap.
        self.sessions: dict[NodeId, set[bytes]] = {node: set() for node in self.keys}
        self._unwrapped: dict[tuple[bytes, bytes], Mapping[NodeId, bytes]] = {}

    def unwrap(self, sealed: Sealed) -> Mapping[NodeId, bytes]:
        """Each node that gets a session key out of a message's wraps, addressed to it or not."""
        header = (sealed.session_id, sealed.wraps)
        if header not in self._unwrapped:
            found = self._unwrapped[header] = {
                node: session_key
                for node, keys in self.keys.items()
                for key in keys.values()
                if (session_key := _try(key, sealed))
            }
            for node, session_key in found.items():
                self.sessions[node].add(session_key)
        return self._unwrapped[header]


def _try(key: EncryptionKey, sealed: Sealed) -> bytes | None:
    with suppress(Malformed):
        wrapping = wrap_key(key.agree(sealed.session_id), sealed.session_id, key.public)
        for start in range(0, len(sealed.wraps), WRAP_BYTES):
            with suppress(Malformed):
                return crypto.decrypt(
                    wrapping, ZERO_NONCE, sealed.wraps[start : start + WRAP_BYTES], b""
                )
    return None
