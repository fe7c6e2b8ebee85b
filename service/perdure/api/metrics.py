"""Prometheus metrics. Those of problems come from the database, so every process agrees on them."""

import time
from collections.abc import Callable, Iterator
from datetime import datetime
from operator import itemgetter
from typing import Any, get_args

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

from perdure.engine.records import AlarmCode
from perdure.engine.spec import MAX_COUNT
from perdure.engine.status import Status
from perdure.store.problems import Json, Problems


def _seconds(timestamp: str | None) -> float | None:
    return None if timestamp is None else datetime.fromisoformat(timestamp).timestamp()


def _of_deployment(key: str) -> Callable[[Json], Any]:
    """One that is unreadable may be as an older release stored it, and lack the key."""
    return lambda problem: problem["deployment"].get(key)


# Each has its help, and its value for a problem. None is no value.
GAUGES: dict[str, tuple[str, Callable[[Json], float | None]]] = {
    "paused": ("1 while paused", _of_deployment("paused")),
    "silent": ("1 once nothing was told for silent_after_seconds", _of_deployment("silent")),
    "proposal_open": ("1 while a proposal waits", lambda p: bool(p["deployment"].get("proposal"))),
    "failure_share": ("Of the last 30 results", itemgetter("failure_share")),
    "last_measure_timestamp_seconds": ("Of any point", lambda p: _seconds(p["last_measure_at"])),
    "solution_measured_timestamp_seconds": (
        "The deployed solution's last measure",
        lambda problem: _seconds(problem["deployment"].get("measured_at")),
    ),
}


def _gauges(problems: list[Json]) -> Iterator[Metric]:
    for name, (description, read) in GAUGES.items():
        family = GaugeMetricFamily(f"perdure_{name}", description, labels=["problem"])
        for problem in problems:
            if (value := read(problem)) is not None:
                family.add_metric([problem["name"]], float(value))
        yield family


def _alarms(problems: list[Json]) -> Metric:
    """Every code has a series, so that an alarm's end is a 0 and not a gap."""
    family = GaugeMetricFamily("perdure_alarm", "1 while it stands", labels=["problem", "code"])
    for problem in problems:
        raised = {each["code"] for each in problem["deployment"].get("alarms", ())}
        for code in get_args(AlarmCode):
            family.add_metric([problem["name"], code], int(code in raised))
    return family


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
        problems = self._problems.page(MAX_COUNT, "")
        for problem in problems:
            name, deployment = problem["name"], problem["deployment"]
            number = deployment["solution"]["id"] if deployment["solution"] else 1
            told.add_metric([name], problem["evaluations"])
            switches.add_metric([name], number - 1)
            if name in recovery_seconds:
                recovery.add_metric([name], recovery_seconds[name])
            for status in get_args(Status):
                statuses.add_metric([name, status], int(status == deployment["status"]))
        yield from (told, switches, recovery, statuses, _alarms(problems), *_gauges(problems))


class Stopwatch:
    def __init__(self, app: ASGIApp, latency: Histogram) -> None:
        self.app = app
        self.latency = latency

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started = time.perf_counter()
        await self.app(scope, receive, send)
        if (route := scope.get("route")) and route.name != "events":  # which stays open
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
