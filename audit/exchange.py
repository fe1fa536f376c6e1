"""Opens everything in one sequenced batch, with all the keys of the network together."""

from contextlib import suppress
from dataclasses import dataclass, field

from privity.audit.hosts import Nodes
from privity.audit.keyring import Keyring
from privity.protocol import wire
from privity.protocol.envelope import NodeId, Recipients
from privity.protocol.payloads import RootHash, Sealed, SealedTree, SealedView, content_of
from privity.protocol.sealing import message_key, unseal
from privity.protocol.views import ViewMessage
from privity.protocol.wire import Malformed
from privity.sequencer.ordering import Sequenced


@dataclass(slots=True, eq=False)
class Letter:
    """A sealed envelope. It has a `key` if any key of the network opens it."""

    kind: type[Sealed]
    sender: NodeId
    update_id: str | None
    recipients: Recipients
    key: bytes | None = None
    session_key: bytes | None = None
    plaintext: bytes = b""
    # The nodes that may read it.
    entitled: Nodes = frozenset()

    @property
    def name(self) -> str:
        return f"{self.kind.__name__.removeprefix('Sealed').lower()} from {self.sender}"


@dataclass(slots=True)
class Exchange:
    batch: Sequenced
    root_hash: bytes | None = None
    announcements: list[Recipients] = field(default_factory=list)
    letters: list[tuple[Letter, Sealed]] = field(default_factory=list)
    views: list[tuple[Letter, ViewMessage]] = field(default_factory=list)
    # Payloads that are neither sealed nor a root hash.
    bare: list[bytes] = field(default_factory=list)

    @property
    def update_id(self) -> str | None:
        return self.root_hash.hex() if self.root_hash else None


def open_exchange(batch: Sequenced, keyring: Keyring) -> Exchange:
    exchange = Exchange(batch)
    sealed: list[tuple[Recipients, Sealed]] = []
    for envelope in batch.envelopes:
        try:
            content = content_of(envelope)
        except Malformed:
            exchange.bare.append(envelope.payload)
            continue
        if isinstance(content, RootHash):
            exchange.root_hash = exchange.root_hash or content.root_hash
            exchange.announcements.append(envelope.recipients)
        else:
            sealed.append((envelope.recipients, content))
    for recipients, each in sealed:
        letter = Letter(type(each), batch.sender, exchange.update_id, recipients)
        exchange.letters.append((letter, each))
        for session_key in dict.fromkeys(keyring.unwrap(each).values()):
            key = message_key(session_key, letter.kind, _context(exchange, each), each.nonce)
            if _open(exchange, letter, each, key):
                letter.session_key = session_key
                break
    _follow_links(exchange)
    return exchange


def _follow_links(exchange: Exchange) -> None:
    """A view that no wrap opens may yet open with a key that another view carries."""
    closed = [pair for pair in exchange.letters if pair[0].key is None]
    # The list of views grows as they open.
    for _, message in exchange.views if closed else ():
        for link in message.subviews:
            closed = [pair for pair in closed if not _open(exchange, *pair, link.key)]


def _open(exchange: Exchange, letter: Letter, sealed: Sealed, key: bytes) -> bool:
    try:
        letter.plaintext = unseal(sealed, key, _context(exchange, sealed))
    except Malformed:
        return False
    letter.key = key
    if isinstance(sealed, SealedView):
        with suppress(Malformed):
            exchange.views.append((letter, wire.decode(letter.plaintext, ViewMessage)))
    return True


def _context(exchange: Exchange, sealed: Sealed) -> bytes:
    return (exchange.root_hash or b"") if isinstance(sealed, SealedView | SealedTree) else b""
