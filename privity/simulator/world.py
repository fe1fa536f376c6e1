"""Virtual time and seeded chance: all that a run depends on."""

import heapq
import itertools
from collections import Counter
from collections.abc import Callable
from enum import StrEnum
from random import Random
from typing import Final

SECOND_US: Final = 1_000_000
# A network that is still busy after this many calls will never come to rest.
_MAX_CALLS: Final = 10_000


class Fault(StrEnum):
    CRASH_BEFORE_COMMIT = "crash before the commit"
    CRASH_BEFORE_ANSWER = "crash before answering clients"
    CRASH_BEFORE_SEND = "crash before or between sends"
    CRASH_AFTER_SEND = "crash after sending"
    SEQUENCER_CRASH = "crash of a sequencer"
    LOST_SUBMISSION = "lost submission"
    LOST_DELIVERY = "lost delivery"
    DELAY = "delayed message"
    REPEAT = "repeated message"
    PARTITION = "partition"
    CLOCK_SKEW = "skew of a node's clock"
    LOG_CLOCK_SKEW = "skew of the log's clock"
    FULL_DISK = "full disk"
    SWITCH = "switch of sequencer"


class Violation(Exception):
    """A guarantee does not hold. `check` names it."""

    def __init__(self, check: str, detail: str) -> None:
        super().__init__(f"{check}: {detail}")
        self.check = check


class World:
    def __init__(self, seed: int, now_us: int) -> None:
        self.random = Random(f"world {seed}")
        self.now_us = now_us
        # The chance of each fault, wherever it could strike.
        self.rates: dict[Fault, float] = {}
        self.counts: Counter[str] = Counter()
        self._agenda: list[tuple[int, int, Callable[[], object]]] = []
        self._numbers = itertools.count()

    def looms(self, fault: Fault) -> bool:
        """For a fault that may come to nothing. Its caller counts it when it does strike."""
        return fault in self.rates and self.random.random() < self.rates[fault]

    def strikes(self, fault: Fault) -> bool:
        if not self.looms(fault):
            return False
        self.counts[fault] += 1
        return True

    def after(self, delay_us: int, call: Callable[[], object]) -> None:
        heapq.heappush(self._agenda, (self.now_us + delay_us, next(self._numbers), call))

    def latency_us(self) -> int:
        return self.outage_us() if self.strikes(Fault.DELAY) else self.random.randrange(100, 2000)

    def outage_us(self) -> int:
        """On either side of each of the protocol's timeouts."""
        return self.random.randrange(self.random.choice((10_000, SECOND_US, 60 * SECOND_US)))

    def run(self, until_us: int = 2**62) -> None:
        """Until that time, or until nothing is left to happen."""
        for _ in range(_MAX_CALLS):
            if not self._agenda or self._agenda[0][0] > until_us:
                return
            self.now_us, _, call = heapq.heappop(self._agenda)
            call()
        raise Violation("progress", "the network does not come to rest")
