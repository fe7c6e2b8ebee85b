"""Prometheus metrics. Those of problems come from the database, so every process agrees on them."""

import time
from collections.abc import Iterator
from typing import get_args

from fastapi import FastAPI
from fastapi.responses import PlainTextResponse
from prometheus_client import (
    CollectorRegistry,
    Histogram,
    Metric,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector
from starlette.types import ASGIApp, Receive, Scope, Send

from perdure.engine.spec import MAX_COUNT
from perdure.engine.status import Status
from perdure.store.problems import Problems


class ProblemMetrics(Collector):
    def __init__(self, problems: Problems) -> None:
        self._problems = problems

    def collect(self) -> Iterator[Metric]:
        by_problem = ["problem"]
        told = CounterMetricFamily("perdure_evaluations", "Results told", labels=by_problem)
        switches = CounterMetricFamily("perdure_switches", "Solutions replaced", labels=by_problem)
        recovery = GaugeMetricFamily(
            "perdure_recovery_seconds", "Of the last decision", labels=by_problem
        )
        statuses = GaugeMetricFamily(
            "perdure_status", "1 for the current one", labels=["problem", "status"]
        )
        recovery_seconds = self._problems.recovery_seconds()
        for problem in self._problems.page(MAX_COUNT, ""):
            name, deployment = problem["name"], problem["deployment"]
            number = deployment["solution"]["id"] if deployment["solution"] else 1
            told.add_metric([name], problem["evaluations"])
            switches.add_metric([name], number - 1)
            if name in recovery_seconds:
                recovery.add_metric([name], recovery_seconds[name])
            for status in get_args(Status):
                statuses.add_metric([name, status], int(status == deployment["status"]))
        yield from (told, switches, recovery, statuses)


class Stopwatch:
    def __init__(self, app: ASGIApp, latency: Histogram) -> None:
        self.app = app
        self.latency = latency

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started = time.perf_counter()
        await self.app(scope, receive, send)
        if route := scope.get("route"):
            self.latency.labels(route.name).observe(time.perf_counter() - started)


def install(app: FastAPI) -> None:
    registry = CollectorRegistry()
    registry.register(ProblemMetrics(app.state.problems))
    ProcessCollector(registry=registry)
    latency = Histogram("perdure_request_seconds", "Time to answer", ["route"], registry=registry)
    app.add_middleware(Stopwatch, latency=latency)

    @app.get("/metrics", tags=["Operation"], response_class=PlainTextResponse)
    def metrics() -> PlainTextResponse:
        """In Prometheus's text format."""
        return PlainTextResponse(generate_latest(registry))
