"""A node's private keys."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from privity.protocol.crypto import KEY_BYTES, EncryptionKey, Randomness, SigningKey
from privity.protocol.envelope import NodeId
from privity.protocol.genesis import SERVICES, Genesis, Identity, Parameters


@dataclass
class PrivateKeys:
    """A rotation changes `signing` and `encryption` in place, so read them at each use."""

    node: NodeId
    root: SigningKey = field(repr=False)
    signing: SigningKey = field(repr=False)
    # Newest first. Replaced keys are kept, to open what was sent to them.
    encryption: Sequence[EncryptionKey] = field(repr=False)

    @classmethod
    def generate(cls, node: NodeId, randomness: Randomness) -> "PrivateKeys":
        return cls(
            node,
            SigningKey(randomness(KEY_BYTES)),
            SigningKey(randomness(KEY_BYTES)),
            (EncryptionKey(randomness(KEY_BYTES)),),
        )

    @property
    def identity(self) -> Identity:
        return Identity(self.node, self.root.public, self.signing.public, self.encryption[0].public)

    def rotated(self, randomness: Randomness) -> "PrivateKeys":
        """The keys to use once the topology has accepted their rotation."""
        encryption = (EncryptionKey(randomness(KEY_BYTES)), *self.encryption)
        return PrivateKeys(self.node, self.root, SigningKey(randomness(KEY_BYTES)), encryption)


def found_network(
    participants: int | Iterable[NodeId],
    randomness: Randomness,
    parameters: Parameters | None = None,
) -> tuple[Genesis, dict[NodeId, PrivateKeys]]:
    """A new network with all of its keys. A number of participants names them p1, p2, ..."""
    if isinstance(participants, int):
        participants = [f"p{number}" for number in range(1, participants + 1)]
    keys = {node: PrivateKeys.generate(node, randomness) for node in (*SERVICES, *participants)}
    identities = tuple(each.identity for each in keys.values())
    return Genesis(parameters or Parameters(), identities), keys
