"""A member's group of batches under one signature.

    signature (64 bytes) | number of batches (4) | outline's size (4) | outline | payloads

Only the outline is CBOR. Its size is capped apart from the payloads', since parsing costs far
more per byte than carrying, and the fixed header lets a sequencer price a submission unparsed.
"""

import struct
from collections.abc import Iterator, Sequence
from typing import Annotated, Final, NamedTuple, TypeAlias

import msgspec

from privity.protocol.crypto import verify
from privity.protocol.envelope import Batch, Envelope, NodeId, Recipients
from privity.protocol.genesis import Parameters
from privity.protocol.keys import PrivateKeys
from privity.protocol.wire import Malformed, Message, Microseconds, decode, encode

MAX_OUTLINE_BYTES: Final = 1 << 20
_SIGNATURE_BYTES: Final = 64
_COUNTS: Final = struct.Struct(">II")
_HEADER_BYTES: Final = _SIGNATURE_BYTES + _COUNTS.size
_TAG: Final = b"submission"

_Size: TypeAlias = Annotated[int, msgspec.Meta(ge=0)]


class BatchOutline(Message, frozen=True):
    message_id: bytes
    max_sequencing_time_us: Microseconds
    # None stands for a batch too large to send. Its sender needs the refusal as an event.
    envelopes: tuple[tuple[Recipients, _Size], ...] | None
    topology_time_us: Microseconds | None = None


class Outline(Message, frozen=True):
    # The sender has stored its events up to this time, so they may be pruned.
    acknowledged_us: Microseconds
    # The sender waits for a time to come, and asks for an event even if nothing is for it.
    tick: bool
    batches: tuple[BatchOutline, ...]


class Weight(NamedTuple):
    batches: int
    outline_bytes: int
    total_bytes: int


def max_submission_bytes(parameters: Parameters) -> int:
    return _HEADER_BYTES + MAX_OUTLINE_BYTES + parameters.max_batch_bytes


def pack(
    batches: Sequence[Batch],
    parameters: Parameters,
    *,
    acknowledged_us: int = 0,
    tick: bool = False,
) -> list[bytes]:
    """The unsigned bodies that carry `batches` in order: one, unless that is too large."""
    outlines = tuple(map(_outline, batches))
    outline = encode(Outline(acknowledged_us, tick, outlines))
    payloads = [envelope.payload for batch in batches for envelope in batch.envelopes]
    if len(outline) <= MAX_OUTLINE_BYTES and sum(map(len, payloads)) <= parameters.max_batch_bytes:
        return [b"".join((_COUNTS.pack(len(batches), len(outline)), outline, *payloads))]
    if len(batches) == 1:
        withheld = msgspec.structs.replace(outlines[0], envelopes=None)
        outline = encode(Outline(acknowledged_us, tick, (withheld,)))
        return [_COUNTS.pack(1, len(outline)) + outline]
    half = len(batches) // 2
    first = pack(batches[:half], parameters, acknowledged_us=acknowledged_us, tick=tick)
    return first + pack(batches[half:], parameters)


def _outline(batch: Batch) -> BatchOutline:
    sizes = tuple([(envelope.recipients, len(envelope.payload)) for envelope in batch.envelopes])
    return BatchOutline(
        batch.message_id, batch.max_sequencing_time_us, sizes, batch.topology_time_us
    )


def sign(body: bytes, network_id: str, keys: PrivateKeys) -> bytes:
    return keys.signing.sign(_TAG, f"{network_id} {keys.node} ".encode() + body) + body


def is_signed(submission: bytes, network_id: str, sender: NodeId, keys: Sequence[bytes]) -> bool:
    signed = f"{network_id} {sender} ".encode() + submission[_SIGNATURE_BYTES:]
    return any(verify(key, _TAG, signed, submission[:_SIGNATURE_BYTES]) for key in keys)


def weigh(submission: bytes) -> Weight:
    if len(submission) < _HEADER_BYTES:
        raise Malformed("a submission is cut short")
    batches, outline_bytes = _COUNTS.unpack_from(submission, _SIGNATURE_BYTES)
    if outline_bytes > MAX_OUTLINE_BYTES or batches > outline_bytes:
        raise Malformed(f"a submission's outline is over {MAX_OUTLINE_BYTES} bytes, or miscounted")
    return Weight(batches, outline_bytes, len(submission))


def unpack(submission: bytes) -> tuple[Outline, Iterator[tuple[Envelope, ...]]]:
    """The outline, and the envelopes of each of its batches."""
    weight = weigh(submission)
    start = _HEADER_BYTES + weight.outline_bytes
    outline = decode(submission[_HEADER_BYTES:start], Outline)
    sizes = [size for batch in outline.batches for _, size in batch.envelopes or ()]
    if len(outline.batches) != weight.batches or start + sum(sizes) != len(submission):
        raise Malformed("a submission does not match its outline")
    return outline, _envelopes(submission, start, outline)


def _envelopes(submission: bytes, start: int, outline: Outline) -> Iterator[tuple[Envelope, ...]]:
    for batch in outline.batches:
        envelopes = []
        for recipients, size in batch.envelopes or ():
            envelopes.append(Envelope(recipients, submission[start : start + size]))
            start += size
        yield tuple(envelopes)
