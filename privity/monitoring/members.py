"""The metrics of every member, and those of the mediator."""

from collections.abc import Iterator, Sequence
from functools import partial

from prometheus_client import Counter, Histogram
from prometheus_client.core import Metric

from privity.database import Database
from privity.mediator.core import MediatorCore
from privity.monitoring.server import SECONDS, Monitor, gauge
from privity.protocol.confirmations import Decision
from privity.protocol.envelope import Event
from privity.protocol.member import MemberCore
from privity.sequencer.embedded_log import wall_clock_us
from privity.sequencer.shell import Shell


class MemberMetrics:
    def __init__(self, monitor: Monitor) -> None:
        self.monitor = monitor
        self.counter = partial(Counter, namespace="privity", registry=monitor.registry)
        self.histogram = partial(
            Histogram, namespace="privity", registry=monitor.registry, buckets=SECONDS
        )
        self._events = self.counter("events", "Sequenced events processed")
        self._steps = self.histogram("step_seconds", "To validate and store a group of events")
        self._lag = self.histogram(
            "lag_seconds", "From sequencing a group's first event to its step"
        )

    def watch_shell(self, shell: Shell) -> None:
        self.monitor.is_ready = shell.ready.is_set
        shell.on_step = self._count_step

    def read_member(self, core: MemberCore, database: Database) -> Iterator[Metric]:
        yield gauge("position_seconds", "The time of the last event", core.position_us / 1e6)
        yield gauge("open_requests", "Requests under way", core.open_requests)
        [(alarms,)] = database.query("SELECT COUNT(*) FROM alarms")
        yield gauge("alarms", "Alarms on record", alarms)

    def _count_step(self, events: Sequence[Event], seconds: float) -> None:
        if events:
            self._events.inc(len(events))
            self._steps.observe(seconds)
            self._lag.observe(max(0, (wall_clock_us() - events[0].time_us) / 1e6 - seconds))


class MediatorMetrics(MemberMetrics):
    def __init__(self, monitor: Monitor) -> None:
        super().__init__(monitor)
        self._verdicts = self.counter("verdicts", "Requests decided", ["outcome"])
        self._voting = self.histogram("voting_seconds", "From a request to its deciding vote")

    def watch(self, core: MediatorCore, shell: Shell, database: Database) -> None:
        def count(decision: Decision) -> None:
            self._verdicts.labels(decision.outcome.name.lower()).inc()
            self._voting.observe((core.position_us - decision.record_time_us) / 1e6)

        self.watch_shell(shell)
        core.on_decision = count
        self.monitor.read = partial(self.read_member, core, database)
