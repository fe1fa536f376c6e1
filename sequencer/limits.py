"""What one member may ask of one sequencer. A member over its rate is slowed, not refused."""

from typing import Annotated, Final, TypeAlias

import msgspec

from privity.sequencer.submission import Weight

_Positive: TypeAlias = Annotated[int, msgspec.Meta(gt=0)]

_BURST_S: Final = 1.0
# Parsing a byte of an outline costs about as much as carrying this many bytes of payload.
_OUTLINE_FACTOR: Final = 64


class MemberLimits(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    connections: _Positive = 8
    submissions_per_second: _Positive = 2_000
    batches_per_second: _Positive = 10_000
    bytes_per_second: _Positive = 32 << 20


class Allowance:
    """A token bucket, counted in seconds, that all connections of one member share."""

    def __init__(self, limits: MemberLimits) -> None:
        self._limits = limits
        self._paid_until_s = float("-inf")

    def debt_s(self, now_s: float) -> float:
        """How long to wait before reading the member's next submission, if above zero."""
        return self._paid_until_s - now_s

    def charge(self, weight: Weight, now_s: float) -> None:
        limits = self._limits
        size = max(weight.total_bytes, weight.outline_bytes * _OUTLINE_FACTOR)
        cost_s = max(
            1 / limits.submissions_per_second,
            weight.batches / limits.batches_per_second,
            size / limits.bytes_per_second,
        )
        self._paid_until_s = max(self._paid_until_s, now_s - _BURST_S) + cost_s
