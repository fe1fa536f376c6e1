"""Serves `/metrics`, `/livez` and `/readyz`. It outlives the node that it watches."""

from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from contextlib import asynccontextmanager, suppress
from typing import Final

from aiohttp import web
from prometheus_client import CollectorRegistry, ProcessCollector, disable_created_metrics
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.exposition import choose_encoder

from privity import __version__
from privity.config.files import ConfigError
from privity.config.settings import Monitoring, split_address
from privity.database import DatabaseError
from privity.sequencer.channel import cause_of

SECONDS: Final = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)


def gauge(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(f"privity_{name}", meaning, value)


def gauges(name: str, meaning: str, label: str, values: Iterable[tuple[str, float]]) -> Metric:
    family = GaugeMetricFamily(f"privity_{name}", meaning, labels=[label])
    for labelled, value in values:
        family.add_metric([labelled], value)
    return family


class Monitor:
    """Whoever builds the node, or builds it anew, sets `is_ready` and `read`."""

    def __init__(self, node: str, role: str) -> None:
        self.is_ready: Callable[[], bool] = lambda: False
        # The figures that are read from the node at each scrape.
        self.read: Callable[[], Iterable[Metric]] = tuple
        self.registry = CollectorRegistry()
        self._identity = {"node": node, "role": role, "version": __version__}
        disable_created_metrics()  # type: ignore[no-untyped-call]
        ProcessCollector(registry=self.registry)
        self.registry.register(self)

    def collect(self) -> Iterator[Metric]:
        identity = GaugeMetricFamily("privity_node_info", "Which node", labels=[*self._identity])
        identity.add_metric([*self._identity.values()], 1)
        yield identity
        yield gauge("ready", "Whether the node is ready", self.is_ready())
        with suppress(DatabaseError):
            yield from self.read()

    async def _metrics(self, request: web.Request) -> web.Response:
        encode, content_type = choose_encoder(request.headers.get("Accept", ""))
        return web.Response(body=encode(self.registry), headers={"Content-Type": content_type})

    async def _live(self, request: web.Request) -> web.Response:
        return web.Response(text="live\n")

    async def _ready(self, request: web.Request) -> web.Response:
        if self.is_ready():
            return web.Response(text="ready\n")
        return web.Response(text="not ready\n", status=503)

    @asynccontextmanager
    async def serving(self, settings: Monitoring) -> AsyncIterator[None]:
        application = web.Application()
        application.router.add_get("/metrics", self._metrics)
        application.router.add_get("/livez", self._live)
        application.router.add_get("/readyz", self._ready)
        runner = web.AppRunner(application, access_log=None, shutdown_timeout=1)
        await runner.setup()
        try:
            try:
                await web.TCPSite(runner, *split_address(settings.listen)).start()
            except OSError as error:
                raise ConfigError(
                    f"monitoring cannot listen on {settings.listen}: {cause_of(error)}"
                ) from error
            yield
        finally:
            await runner.cleanup()
