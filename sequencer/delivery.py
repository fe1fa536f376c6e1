"""A group of one member's events under the sequencer's signature.

    signature (64 bytes) | EventGroup

A delivery is self-contained evidence of what the sequencer told that member.
"""

from typing import Final

from privity.protocol.crypto import SigningKey, verify
from privity.protocol.envelope import Event, NodeId
from privity.protocol.wire import Malformed, Message, decode, encode

_SIGNATURE_BYTES: Final = 64
_TAG: Final = b"delivery"


class EventGroup(Message, frozen=True):
    IS_BULKY = True

    events: tuple[Event, ...]


def sign_delivery(group: bytes, network_id: str, recipient: NodeId, key: SigningKey) -> bytes:
    return key.sign(_TAG, f"{network_id} {recipient} ".encode() + group) + group


def unsigned_delivery(event: Event) -> bytes:
    """The same form with a blank signature, for an event that came by no connection."""
    return bytes(_SIGNATURE_BYTES) + encode(EventGroup((event,)))


def open_delivery(
    delivery: bytes, network_id: str, recipient: NodeId, sequencer_key: bytes
) -> tuple[Event, ...]:
    signature, group = delivery[:_SIGNATURE_BYTES], delivery[_SIGNATURE_BYTES:]
    if not verify(sequencer_key, _TAG, f"{network_id} {recipient} ".encode() + group, signature):
        raise Malformed("a delivery is not signed by the sequencer")
    return decode(group, EventGroup).events
