"""Each call on a problem, once, for both the blocking client and the asynchronous one."""

from collections.abc import Callable, Iterable, Mapping
from operator import itemgetter
from typing import Any, TypeVar, Unpack
from urllib.parse import quote

import httpx

from perdure_client import arguments
from perdure_client.arguments import identities, identity, plain
from perdure_client.models import Candidate, Changes, Deployment, Moment, Named, Region, Step, Told
from perdure_client.results import asked, found, read, to_forget, unasked
from perdure_client.transport import Call

WATCH_SECONDS = 30
OUTAGE_PAUSE_SECONDS = 0.5

T = TypeVar("T")


def create(spec: Mapping[str, Any]) -> Call[str]:
    definition = arguments.definition(spec)
    return Call("POST", "/problems", lambda response: str(response.json()["name"]), definition)


def problems(after: str | None) -> Call[Any]:
    query = f"?after={quote(after, safe='')}" if after else ""
    return Call("GET", f"/problems{query}", _page)


def _page(response: httpx.Response) -> dict[str, Any]:
    page = response.json()
    return {key: page[key] for key in ("problems", "next")}


def _used(**named: Named | str | None) -> dict[str, Any]:
    """An older server refuses a key that it does not know, even if it is null."""
    return {key: value for key, value in named.items() if value}


def _statuses(answer: Any) -> dict[int, str]:
    return {each["id"]: each["status"] for each in answer["results"]}


class Calls:
    def __init__(self, name: str) -> None:
        self.retry_after: float | None = None
        self.is_exhausted = False
        self.path = f"/problems/{quote(name, safe='')}"

    def step(
        self,
        fitness: float | None,
        *,
        params: Mapping[str, Any] | None = None,
        outcomes: Named | None = None,
        context: Named | None = None,
        at: Moment | None = None,
    ) -> Call[Step]:
        """Say what a live plant measured, or None if it gave no measure, and learn what to run."""
        return self._post("step", Step.from_json, **found(fitness, params, outcomes, context, at))

    def ask(self, count: int = 1) -> Call[list[Candidate]]:
        """Take up to `count` candidates. After an empty list, wait `retry_after` seconds."""
        return self._post("ask", self._candidates, count=count)

    def tell(self, results: Mapping[int, Told]) -> Call[dict[int, str]]:
        """Report each candidate's fitness, None if it failed, or a mapping with its outcomes."""
        return self._post("tell", _statuses, results=asked(results))

    def tell_and_ask(self, results: Mapping[int, Told], count: int) -> Call[list[Candidate]]:
        return self._post("tell", self._candidates, results=asked(results), ask=count)

    def observe(
        self, observations: Iterable[tuple[Mapping[str, Any], Told]]
    ) -> Call[dict[int, str]]:
        """Report the results of points that were never asked for."""
        return self._post("tell", _statuses, results=unasked(observations))

    def change(
        self,
        environment: int | None = None,
        deployed_fitness: float | None = None,
        *,
        deployed_outcomes: Named | None = None,
        context: Named | None = None,
    ) -> Call[int]:
        notice = {"environment": environment, "deployed_fitness": deployed_fitness}
        notice |= _used(deployed_outcomes=deployed_outcomes, context=context)
        return self._post("changes", lambda answer: int(answer["environment"]), **notice)

    def deploy(self, wait: float | None = None) -> Call[Deployment]:
        """Read the deployment, waiting at most `wait` seconds for it to be settled."""
        path, seconds = f"{self.path}/deploy", arguments.seconds(wait)
        return Call("GET", path, lambda r: Deployment.from_json(r.json()), wait=seconds)

    def decide(self) -> Call[Deployment]:
        """Decide now, from what is known."""
        return self._post("deploy", Deployment.from_json)

    def set_deployment(self, params: Mapping[str, Any]) -> Call[Deployment]:
        return self._post("deploy", Deployment.from_json, params=arguments.point(params))

    def reading(
        self,
        fitness: float,
        deployment: int | None = None,
        outcomes: Named | None = None,
        *,
        params: Mapping[str, Any] | None = None,
        context: Named | None = None,
        at: Moment | None = None,
    ) -> Call[Deployment]:
        """Report a sensor's measure. The answer's `stale` says if it decided nothing."""
        body = read(fitness, params, outcomes, context, at) | {"deployment": identity(deployment)}
        return self._post("readings", Deployment.after_reading, **body)

    def update(self, **changes: Unpack[Changes]) -> Call[None]:
        """Change the plan of a running problem. What is left out stays as it is."""
        return Call("PATCH", self.path, lambda _: None, plain(changes))

    def pause(self, reason: str | None = None) -> Call[Deployment]:
        return self._post("pause", Deployment.from_json, **_used(reason=reason))

    def resume(self) -> Call[Deployment]:
        return self._post("resume", Deployment.from_json)

    def accept(self, id: int) -> Call[Deployment]:
        """Deploy the proposal, if it is still open."""
        return self._settle(id, "accept")

    def reject(self, id: int) -> Call[Deployment]:
        return self._settle(id, "reject")

    def forget(
        self, ids: Iterable[int] | None = None, before: Moment | None = None
    ) -> Call[Deployment]:
        """Have the model drop these evaluations, or all that were measured before a time."""
        return self._post("forget", Deployment.from_json, **to_forget(ids, before))

    def renew(self, ids: Iterable[int]) -> Call[list[int]]:
        """Give these candidates a whole new lease. Returns those that are still awaited."""
        return self._post("leases", itemgetter("renewed"), renew=identities(ids))

    def release(self, ids: Iterable[int]) -> Call[list[int]]:
        """Give them back, for the next ask."""
        return self._post("leases", itemgetter("released"), release=identities(ids))

    def regions(self) -> Call[list[Region]]:
        path = f"{self.path}/regions"
        return Call("GET", path, lambda r: list(map(Region.from_json, r.json()["regions"])))

    def describe(self) -> Call[dict[str, Any]]:
        """The definition with every default filled in, and the deployment."""
        return Call("GET", self.path, httpx.Response.json)

    def export(self, history: str = "evaluations") -> Call[str]:
        """The evaluations, deployments, environments or actions, as CSV."""
        path = f"{self.path}/{quote(history, safe='')}?format=csv"
        return Call("GET", path, lambda response: response.text)

    def delete(self) -> Call[None]:
        return Call("DELETE", self.path, lambda _: None)

    def _settle(self, proposal: int, verdict: str) -> Call[Deployment]:
        number = quote(str(identity(proposal)), safe="")
        return self._post(f"proposals/{number}/{verdict}", Deployment.from_json)

    def _post(self, route: str, read: Callable[[Any], T], **body: Any) -> Call[T]:
        return Call("POST", f"{self.path}/{route}", lambda response: read(response.json()), body)

    def _candidates(self, answer: Any) -> list[Candidate]:
        self.retry_after, self.is_exhausted = answer["retry_after"], answer.get("exhausted", False)
        return [Candidate.from_json(candidate) for candidate in answer["candidates"]]


class Watch:
    """Long polls that each give the deployment if its solution is new."""

    def __init__(self, calls: Calls) -> None:
        self._path = f"{calls.path}/deploy"
        self._tag, self._solution = '""', 0

    def poll(self) -> Call[Deployment | None]:
        headers = {"If-None-Match": self._tag}
        return Call("GET", self._path, self._read, wait=WATCH_SECONDS, headers=headers)

    def _read(self, response: httpx.Response) -> Deployment | None:
        self._tag = response.headers["ETag"]
        deployment = Deployment.from_json(response.json()) if response.content else None
        if not deployment or not deployment.solution or deployment.solution.id == self._solution:
            return None
        self._solution = deployment.solution.id
        return deployment
