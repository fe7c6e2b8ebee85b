"""A server, and one problem on it."""

from collections.abc import Iterable, Mapping
from typing import Any, Self
from urllib.parse import quote

from perdure_client.models import Candidate, Deployment, Region
from perdure_client.transport import Transport


def _results(results: Mapping[int, float | None]) -> list[dict[str, Any]]:
    return [
        {"id": number, "failed": True} if fitness is None else {"id": number, "fitness": fitness}
        for number, fitness in results.items()
    ]


class Problem:
    """Made by `Client.create` and `Client.problem`."""

    def __init__(self, transport: Transport, name: str) -> None:
        self.name = name
        self.retry_after: float | None = None  # seconds to wait, after an empty ask
        self._transport = transport
        self._path = f"/problems/{quote(name, safe='')}"

    def ask(self, count: int = 1) -> list[Candidate]:
        return self._candidates(self._post("ask", count=count))

    def tell(self, results: Mapping[int, float | None]) -> dict[int, str]:
        """Report each candidate's fitness, or None if its evaluation failed."""
        return self._statuses(_results(results))

    def tell_and_ask(self, results: Mapping[int, float | None], count: int) -> list[Candidate]:
        return self._candidates(self._post("tell", results=_results(results), ask=count))

    def observe(self, observations: Iterable[tuple[Mapping[str, float], float]]) -> dict[int, str]:
        """Report the fitness of points that were never asked for."""
        return self._statuses([{"params": dict(p), "fitness": f} for p, f in observations])

    def change(self, environment: int | None = None, deployed_fitness: float | None = None) -> int:
        answer = self._post("changes", environment=environment, deployed_fitness=deployed_fitness)
        return int(answer["environment"])

    def deploy(self, wait: float | None = None) -> Deployment:
        """Read the deployment, waiting at most `wait` seconds for it to be settled."""
        return Deployment.from_json(self._transport.call("GET", f"{self._path}/deploy", wait=wait))

    def decide(self) -> Deployment:
        """Decide now, from what is known."""
        return Deployment.from_json(self._post("deploy"))

    def set_deployment(self, params: Mapping[str, float]) -> Deployment:
        return Deployment.from_json(self._post("deploy", params=dict(params)))

    def reading(self, fitness: float, deployment: int | None = None) -> Deployment:
        answer = self._post("readings", fitness=fitness, deployment=deployment)
        return Deployment.from_json(answer["deployment"])

    def update(
        self,
        *,
        threshold: float | None = None,
        budget: Mapping[str, float] | None = None,
        lease_seconds: float | None = None,
    ) -> None:
        changes = {"threshold": threshold, "budget": budget, "lease_seconds": lease_seconds}
        self._transport.call("PATCH", self._path, changes)

    def regions(self) -> list[Region]:
        answer = self._transport.call("GET", f"{self._path}/regions")
        return [Region.from_json(region) for region in answer["regions"]]

    def delete(self) -> None:
        self._transport.call("DELETE", self._path)

    def _post(self, route: str, **body: Any) -> Any:
        return self._transport.call("POST", f"{self._path}/{route}", body)

    def _statuses(self, results: list[dict[str, Any]]) -> dict[int, str]:
        return {
            each["id"]: each["status"] for each in self._post("tell", results=results)["results"]
        }

    def _candidates(self, answer: Mapping[str, Any]) -> list[Candidate]:
        self.retry_after = answer["retry_after"]
        return [Candidate.from_json(candidate) for candidate in answer["candidates"]]


class Client:
    """A call that meets an outage is retried, with backoff, for `retry_seconds`."""

    def __init__(
        self, url: str, *, token: str | None = None, timeout: float = 30, retry_seconds: float = 10
    ) -> None:
        self._transport = Transport(url, token, timeout, retry_seconds)

    def create(self, spec: Mapping[str, Any]) -> Problem:
        """Create a problem, or open the one that has this very definition."""
        return Problem(self._transport, self._transport.call("POST", "/problems", spec)["name"])

    def problem(self, name: str) -> Problem:
        """Open a problem that exists."""
        problem = Problem(self._transport, name)
        problem.deploy()
        return problem

    def close(self) -> None:
        self._transport.http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
