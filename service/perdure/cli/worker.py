"""`perdure worker`: the loop, with a program for its evaluations."""

import json
import logging
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Annotated, Any

from typer import Argument, Option

from perdure.cli import showing
from perdure.cli.common import DEFAULT_URL, Name, Url, connect, opened_problem
from perdure.cli.programs import Grace, Program
from perdure.engine.checks import checked_fitness, checked_named
from perdure_client import Candidate, PerdureError, Problem, UnavailableError
from perdure_client.leases import Abandoned
from perdure_client.loop import Optimizing
from perdure_client.models import Params, Told
from perdure_client.results import result

# A call is retried for the first of these. It is then made afresh, unless the worker is to stop.
RETRY_SECONDS, OUTAGE_SECONDS = 5, 600
# The pause after the second failure in a row. It doubles with each further one.
FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 1, 60
logger = logging.getLogger("perdure")


def _last_line(output: bytes, outcomes: list[str]) -> dict[str, Any]:
    """A worker's result. It is checked here, so that the worker knows whether any was good."""
    line = output.strip().rpartition(b"\n")[2].strip()
    told = result(json.loads(line) if line.startswith(b"{") else float(line))
    if "fitness" in told:
        checked_fitness(told["fitness"], "fitness")
        checked_named(told.get("outcomes"), outcomes, "outcomes", "outcomes", is_whole=True)
    return told


class Worker(Optimizing):
    """A problem that holds back after failures, and waits out an outage unless told to stop."""

    def __init__(self, problem: Problem, program: Program, outcomes: list[str]) -> None:
        self.has_worked, self.failures = False, 0
        self._problem, self._program, self._outcomes = problem, program, outcomes
        self._resumes_at = 0.0
        self.tell, self.deploy = self._patient(problem.tell), problem.deploy
        self.describe, self.renew, self.release = problem.describe, problem.renew, problem.release
        self.reading = problem.reading

    @property
    def is_exhausted(self) -> bool:
        return self._problem.is_exhausted

    def _patient(self, call: Callable[[Any], Any]) -> Callable[[Any], Any]:
        def patient(argument: Any) -> Any:
            give_up = time.monotonic() + OUTAGE_SECONDS
            while True:
                try:
                    return call(argument)
                except UnavailableError:
                    if self._program.stop.wait(1) or time.monotonic() > give_up:
                        raise

        return patient

    def ask(self, count: int) -> list[Candidate]:
        if time.monotonic() < self._resumes_at:
            return []
        if self.failures > 1:  # one at a time, until one works
            count, self._resumes_at = 1, time.monotonic() + self._pause
        return list(self._patient(self._problem.ask)(count))

    @property
    def _pause(self) -> float:
        return float(min(FIRST_PAUSE_SECONDS * 2 ** (self.failures - 2), LONGEST_PAUSE_SECONDS))

    def evaluate(self, params: Params) -> Told:
        try:
            told = _last_line(self._program.run(json.dumps(params).encode()), self._outcomes)
        except Abandoned:
            raise
        except Exception:
            self._note_failure()
            raise
        if "fitness" in told:
            self.has_worked, self.failures, self._resumes_at = True, 0, 0.0
        else:
            self._note_failure()
        return told

    def move(self, params: Params) -> Told:
        """Of a live plant, on its way back to the solution."""
        output = self._program.run(json.dumps(params).encode(), is_needed=True)
        return _last_line(output, self._outcomes)

    def _note_failure(self) -> None:
        self.failures += 1
        if self.failures > 1:
            self._resumes_at = time.monotonic() + self._pause
            logger.warning("%d failures in a row; waiting %g s.", self.failures, self._pause)


def worker(
    name: Name,
    command: Annotated[list[str], Argument(help="The program and its arguments, after --.")],
    jobs: Annotated[int, Option(min=1, help="How many to run at once.")] = 1,
    evaluations: Annotated[int | None, Option(min=1, help="Stop after this many.")] = None,
    timeout: Annotated[float | None, Option(min=0, help="Seconds before a run fails.")] = None,
    url: Url = DEFAULT_URL,
    grace: Grace = 30,
) -> None:
    """Evaluate by running a program: parameters in as JSON, the result out on its last line.

    That line is the fitness, or a JSON object with `fitness` and `outcomes`. On a live problem,
    the last run is with the solution.
    """
    program = Program(command, timeout, grace)
    with connect(url) as client:  # a wrong address should not take long to find out
        outcomes = [each["name"] for each in client.problem(name).describe().get("outcomes", ())]
    logging.basicConfig(format="perdure: %(message)s")
    with opened_problem(url, name, RETRY_SECONDS) as problem, program.stopped_by_signals():
        loop = Worker(problem, program, outcomes)
        with ThreadPoolExecutor(jobs) as pool:
            try:
                loop.optimize(
                    loop.evaluate,
                    executor=pool,
                    concurrency=jobs,
                    evaluations=evaluations,
                    stop=program.stop,
                )
            finally:  # whatever ends the worker also ends its programs
                program.stop.set()
        if loop.failures and not loop.has_worked:
            raise PerdureError("Every evaluation failed.")
        showing.deployment(problem.describe(), as_json=False)
