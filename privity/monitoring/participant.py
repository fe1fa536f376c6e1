"""The participant's metrics."""

import asyncio
from collections.abc import Iterator
from functools import partial

from prometheus_client.core import Metric

from privity.errors import LedgerError
from privity.monitoring.members import MemberMetrics
from privity.monitoring.server import Monitor, gauge, gauges
from privity.participant.commitments.comparison import counterparties
from privity.participant.node import Participant
from privity.participant.records import Completion
from privity.sequencer.embedded_log import wall_clock_us
from privity.sequencer.shell import Shell


class ParticipantMetrics(MemberMetrics):
    def __init__(self, monitor: Monitor) -> None:
        super().__init__(monitor)
        self._committed = self.counter("commands_committed", "Own commands that committed")
        self._rejected = self.counter("commands_rejected", "Own commands that failed", ["code"])
        phases = self.histogram("command_seconds", "Own commands, by phase", ["phase"])
        self._interpreting, self._sequencing, self._confirming, self._whole = (
            phases.labels(phase)
            for phase in ("interpretation", "sequencing", "confirmation", "all")
        )

    def watch(self, participant: Participant, shell: Shell) -> None:
        self.watch_shell(shell)
        participant.on_submission = self._follow
        self.monitor.read = partial(self._read, participant)

    def _follow(self, started_us: int, outcome: asyncio.Future[Completion] | LedgerError) -> None:
        if isinstance(outcome, LedgerError):
            self._rejected.labels(outcome.code).inc()
        else:
            outcome.add_done_callback(partial(self._count, started_us, wall_clock_us()))

    def _count(self, started_us: int, sent_us: int, outcome: asyncio.Future[Completion]) -> None:
        if outcome.cancelled() or outcome.exception():
            return
        completion, now_us = outcome.result(), wall_clock_us()
        if completion.failure is not None:
            self._rejected.labels(completion.failure.code).inc()
            return
        self._committed.inc()
        # The record time is the sequencer's, whose clock may differ a little.
        sequenced_us = min(max(sent_us, completion.record_time_us), now_us)
        self._interpreting.observe((sent_us - started_us) / 1e6)
        self._sequencing.observe((sequenced_us - sent_us) / 1e6)
        self._confirming.observe((now_us - sequenced_us) / 1e6)
        self._whole.observe((now_us - started_us) / 1e6)

    def _read(self, participant: Participant) -> Iterator[Metric]:
        yield from self.read_member(participant, participant.database)
        yield gauge("ledger_end", "The last offset", participant.history.ledger_end())
        yield gauge("pruned_offset", "The last pruned offset", participant.history.pruned_offset())
        known = counterparties(participant.database)
        members = [each for each in known if participant.topology.is_participant(each.node)]
        yield gauges(
            "commitment_agreed_seconds",
            "The end of the last period whose commitments matched",
            "counterparty",
            ((each.node, each.agreed_us / 1e6) for each in members),
        )
        yield gauges(
            "commitment_mismatch",
            "Whether the last commitments that were compared differ",
            "counterparty",
            ((each.node, each.is_disputed) for each in members),
        )
