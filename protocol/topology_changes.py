"""The signed changes to the topology. Each is the payload of an envelope to `EVERYONE`.

A serial counts the changes to one subject (a node's keys, a party, a node's vetting of one
package), so no change can be replayed and changes to different subjects never collide.
"""

from typing import Annotated, Final, TypeAlias

import msgspec

from privity.protocol.crypto import SigningKey, verify
from privity.protocol.genesis import Identity, NodeName, Positive, PublicKey
from privity.protocol.wire import Message, encode

PARTY_PATTERN: Final = r"\A(?!.*::.*::)[A-Za-z0-9:_ -]{1,185}(?<!:)::1220[0-9a-f]{64}\Z"
BARE_PARTY_PATTERN: Final = r"\A[A-Za-z0-9:_ -]{1,255}\Z"
MAX_HOSTS: Final = 64

PartyId: TypeAlias = Annotated[str, msgspec.Meta(pattern=BARE_PARTY_PATTERN)]
PackageId: TypeAlias = Annotated[str, msgspec.Meta(pattern=r"\A[A-Za-z0-9_ -]{1,64}\Z")]
Hosts: TypeAlias = Annotated[tuple[NodeName, ...], msgspec.Meta(max_length=MAX_HOSTS)]


class JoinRequest(Message, frozen=True):
    """Public. The signature, by the root key, shows that its holder wants to join."""

    identity: Identity
    signature: bytes


class Admission(Message, frozen=True, tag=1):
    """Signed by the operator. A name is admitted once, and never again after its removal."""

    request: JoinRequest


class Removal(Message, frozen=True, tag=2):
    """Signed by the operator."""

    node: NodeName


class Rotation(Message, frozen=True, tag=3):
    """Signed with the node's root key, so a stolen signing key cannot renew itself."""

    serial: Positive
    signing_key: PublicKey
    encryption_key: PublicKey


class Vetting(Message, frozen=True, tag=4):
    """An odd serial vets the package for the signer and an even one withdraws that."""

    packages: tuple[tuple[PackageId, Positive], ...]


class HostingProposal(Message, frozen=True, tag=5):
    """It takes effect once each node whose consent it needs has signed the same proposal."""

    party: PartyId
    serial: Positive
    confirmers: Hosts
    observers: Hosts
    threshold: Positive


Change: TypeAlias = Admission | Removal | Rotation | Vetting | HostingProposal


class Statement(Message, frozen=True):
    network_id: str
    signer: NodeName
    change: Change


class SignedChange(Message, frozen=True):
    statement: bytes
    signature: bytes

    def is_signed_by(self, public_key: bytes) -> bool:
        return verify(public_key, b"topology", self.statement, self.signature)


def sign_change(statement: Statement, key: SigningKey) -> bytes:
    data = encode(statement)
    return encode(SignedChange(data, key.sign(b"topology", data)))


def request_to_join(network_id: str, identity: Identity, root: SigningKey) -> JoinRequest:
    return JoinRequest(identity, root.sign(b"join", encode(identity) + network_id.encode()))


def is_genuine(request: JoinRequest, network_id: str) -> bool:
    signed = encode(request.identity) + network_id.encode()
    return verify(request.identity.root_key, b"join", signed, request.signature)
