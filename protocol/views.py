"""A view as it travels: enough to run its action again and to find its place in the tree."""

from collections.abc import Sequence
from typing import Annotated, TypeAlias

from msgspec import Meta

from privity.engine.commands import (
    ActionCommand,
    Replay,
)
from privity.engine.identifiers import ContractId, PackageId, Party
from privity.engine.transaction import Contract
from privity.protocol import merkle, tree
from privity.protocol.crypto import digest
from privity.protocol.envelope import NodeId
from privity.protocol.signatures import BatchSignature
from privity.protocol.wire import Digest, Message, Microseconds

# The rollback nodes around an action, outermost first, each under a name that reveals nothing.
Scope: TypeAlias = tuple[bytes, ...]


class Context(Message, frozen=True):
    """What every informee of a transaction learns, and the mediator does not."""

    salt: bytes
    ledger_time_us: Microseconds
    workflow_id: Annotated[str, Meta(max_length=255)]


class Body(Message, frozen=True):
    """The root action of a view, and what its core reads. Only a root view names the submitter."""

    salt: bytes
    submitter: NodeId | None
    command: ActionCommand
    authority: tuple[Party, ...]
    seed: Digest
    scope: Scope
    inputs: tuple[Contract, ...]
    key_results: tuple[tuple[bytes, tuple[ContractId, ...]], ...]
    preferred_packages: tuple[tuple[str, PackageId], ...]


class Disclosure(Message, frozen=True):
    """One view's share of the Merkle tree. The first four fields are encoded messages."""

    header: bytes
    context: bytes
    roster: bytes
    body: bytes
    subview_hashes: tuple[Digest, ...]
    path: bytes

    def hashes(self) -> tuple[bytes, bytes]:
        """The view's hash, and the root hash that its path leads to."""
        content = tree.content_hash(self.roster, tree.body_hash(self.body))
        own = merkle.view_hash(content, merkle.root(self.subview_hashes))
        views_root = merkle.climb(own, self.path)
        return own, tree.root_hash(self.header, tree.context_hash(self.context), views_root)


class SubviewLink(Message, frozen=True):
    """Finds a subview's envelope, fixes every byte of it, and opens it."""

    payload_hash: Digest
    key: Digest


class ViewMessage(Message, frozen=True):
    """The plaintext of a sealed view. A root view has the submitter's signature on the root."""

    disclosure: Disclosure
    subviews: tuple[SubviewLink, ...]
    reply_key: Digest
    signature: BatchSignature | None


def payload_hash(payload: bytes) -> bytes:
    return digest(b"view payload", payload)


def replay_of(bodies: Sequence[Body], ledger_time_us: int) -> Replay:
    """From the body of a view, followed by those of all its descendants."""
    top = bodies[0]
    return Replay(
        top.command,
        frozenset(top.authority),
        top.seed,
        ledger_time_us,
        {contract.id: contract for body in bodies for contract in body.inputs},
        {seed: found for body in bodies for seed, found in body.key_results},
        {name: chosen for body in bodies for name, chosen in body.preferred_packages},
    )
