"""What the sequencer carries: batches of envelopes in, events out. It never opens a payload."""

from typing import Final, TypeAlias

from privity.protocol.wire import Message, Microseconds

NodeId: TypeAlias = str

# Levels of nodes, each sorted. An envelope goes to the nodes of every level. Each of them is
# shown the first level that holds it and those after, so earlier levels are blind copies.
Recipients: TypeAlias = tuple[tuple[NodeId, ...], ...]

# Every member, also those that join later. Topology changes go here, and nothing else.
EVERYONE: Final[Recipients] = (("*",),)


class Envelope(Message, frozen=True):
    recipients: Recipients
    payload: bytes


class Batch(Message, frozen=True):
    """Envelopes that are sequenced at one time, at most once, and never after the given time.

    A request says up to which time its sender knew the topology when it chose the recipients.
    """

    message_id: bytes
    max_sequencing_time_us: Microseconds
    envelopes: tuple[Envelope, ...]
    topology_time_us: Microseconds | None = None


class Event(Message, frozen=True):
    """One member's share of a batch. It never names the sender.

    The sender alone gets `message_id`, as a receipt. If `refusal` is set too, the batch went to
    nobody, for that reason. An event with no envelopes only proves that its time has come.
    """

    time_us: Microseconds
    previous_time_us: Microseconds
    envelopes: tuple[Envelope, ...]
    message_id: bytes | None = None
    refusal: str | None = None


def is_topology_change(event: Event) -> bool:
    return bool(event.envelopes) and event.envelopes[0].recipients == EVERYONE
