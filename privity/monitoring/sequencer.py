"""The sequencer's metrics."""

from collections.abc import Iterator
from functools import partial

from prometheus_client import Counter, Histogram
from prometheus_client.core import CounterMetricFamily, Metric

from privity.monitoring.server import SECONDS, Monitor, gauge, gauges
from privity.protocol.genesis import SEQUENCER
from privity.sequencer.service import Sequencer


class SequencerMetrics:
    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._bytes = Counter("privity_appended_bytes", "To the log", registry=monitor.registry)
        self._appends = Histogram(
            "privity_append_seconds",
            "To make a record durable",
            registry=monitor.registry,
            buckets=SECONDS,
        )

    def watch(self, sequencer: Sequencer) -> None:
        sequencer.on_append = self._count_append
        self._monitor.is_ready = lambda: sequencer.is_running and sequencer.log_is_available
        self._monitor.read = partial(_read, sequencer)

    def _count_append(self, size: int, seconds: float) -> None:
        self._bytes.inc(size)
        self._appends.observe(seconds)


def _read(sequencer: Sequencer) -> Iterator[Metric]:
    core = sequencer.core
    batches = CounterMetricFamily("privity_batches", "Read from the log", labels=["outcome"])
    batches.add_metric(["sequenced"], core.batch_count - core.refusal_count)
    batches.add_metric(["refused"], core.refusal_count)
    yield batches
    yield gauge("log_offset", "The next record to read", core.position.next_offset)
    yield gauge("position_seconds", "The time of the last batch", core.position.time_us / 1e6)
    members = sequencer.status(SEQUENCER)
    yield gauges(
        "member_connections",
        "Streams that a member follows here",
        "member",
        ((each.node, each.connections) for each in members),
    )
    yield gauges(
        "member_lag_seconds",
        "For how long a member's oldest unacknowledged events have waited",
        "member",
        ((each.node, each.lag_us / 1e6) for each in members),
    )
