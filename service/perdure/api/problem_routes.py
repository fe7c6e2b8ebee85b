"""Creating, reading, changing and deleting problems."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from perdure.api import answers
from perdure.api.access import check_problem
from perdure.api.body_routes import body_route, idempotency, take_turn
from perdure.api.common import UP_TO_DATE, Limit, Name, Store, json_response
from perdure.api.parsing import parse
from perdure.engine.spec import NAME_PATTERN, ProblemSpec, ProblemUpdate
from perdure.store.rows import to_json

router = APIRouter(tags=["Problems"])
EXAMPLE = {
    "name": "mixer-3",
    "variables": [
        {"name": "speed", "low": 100, "high": 900},
        {"name": "temp", "low": 20, "high": 80},
    ],
    "threshold": 0.92,
    "budget": {"evaluations": 200, "seconds": 30},
}
LIVE_EXAMPLE = {
    "name": "boiler",
    "live": True,
    "variables": [
        {"name": "air", "low": 6, "high": 14, "max_step": 0.5, "unit": "m³/s"},
        {"name": "fuel", "choices": ["gas", "oil"]},
    ],
    "start": {"air": 9, "fuel": "gas"},
    "threshold": 89,
    "worst_allowed": 80,
    "outcomes": [{"name": "pressure", "at_most": 12, "unit": "bar"}],
    "context": ["ambient", "load"],
    "budget": {"evaluations": 20, "seconds": 1800},
}
TOLERANCE_EXAMPLE = {
    "name": "burner",
    "live": True,
    "variables": [{"name": "air", "low": 6, "high": 14, "max_step": 0.5}],
    "start": {"air": 9},
    "tolerance": "2%",
    "trial_share": 0.2,
    "noise": "auto",
    "outcomes": [{"name": "pressure", "at_most": 12, "noise": "auto", "overrun_share": 0.01}],
    "context": ["load"],
}


@body_route(
    router,
    "POST",
    "/problems",
    ProblemSpec,
    [EXAMPLE, LIVE_EXAMPLE, TOLERANCE_EXAMPLE],
    status_code=201,
    response_model=answers.Problem,
    responses={200: {"model": answers.Problem, "description": "It exists, with this definition"}},
)
async def create_problem(request: Request) -> Response:
    """Create a problem. Another definition under a name that is taken gets 409."""

    def create() -> Response:
        repeat, spec = idempotency(request), parse(ProblemSpec, request.scope["body"])
        check_problem(request.auth, spec.name)
        is_new, problem = request.app.state.problems.create(spec, repeat)
        return json_response(to_json(problem), 201 if is_new else 200)

    return await run_in_threadpool(create)


@router.get("/access", response_model=answers.Access)
async def read_access(request: Request) -> Response:
    """What the request's token may do."""
    return json_response(to_json(request.auth._asdict()))


@router.get("/problems", response_model=answers.ProblemPage)
def list_problems(
    store: Store,
    request: Request,
    limit: Limit = 100,
    after: Annotated[str | None, Query(pattern=NAME_PATTERN)] = None,
) -> Response:
    """List problems by name. A token for one problem sees that one."""
    problems = store.page(limit + 1, after or "", request.auth.problem)
    following = problems[limit - 1]["name"] if len(problems) > limit else None
    return json_response(to_json({"problems": problems[:limit], "next": following}))


@router.get("/problems/{name}", response_model=answers.Problem, dependencies=[UP_TO_DATE])
def read_problem(name: Name, store: Store) -> Response:
    """The definition with every default filled in, and the deployment."""
    return json_response(to_json(store.describe(name)))


@body_route(
    router,
    "PATCH",
    "/problems/{name}",
    ProblemUpdate,
    [{"threshold": 0.9}, {"tolerance": "2%", "threshold": None}],
    response_model=answers.Problem,
)
async def update_problem(request: Request) -> Response:
    """Change the plan of a running problem. What was learned is kept."""
    by = request.auth.name
    await take_turn(
        request, ProblemUpdate, lambda turn, body: turn.session.update(body, turn.now, by)
    )
    store, name = request.app.state.problems, request.path_params["name"]
    return await run_in_threadpool(read_problem, name, store)


@router.delete("/problems/{name}", status_code=204)
def delete_problem(name: Name, store: Store) -> None:
    """Delete a problem and all its history."""
    store.delete(name)
