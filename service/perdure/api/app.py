"""The application. A request goes one way: route, load, session, save, answer."""

from importlib.metadata import version
from typing import Any

from fastapi import FastAPI

from perdure.api import (
    deploy_route,
    errors,
    history_routes,
    metrics,
    problem_routes,
    session_routes,
)
from perdure.api.access import Access
from perdure.api.answers import Refusal
from perdure.api.gate import Gate
from perdure.api.settings import Settings
from perdure.api.watcher import Watcher, ending_polls_on_shutdown
from perdure.store.database import Database
from perdure.store.problems import Problems
from perdure.store.retention import Retention

REFUSED = {"content": {errors.MEDIA_TYPE: {"schema": Refusal.model_json_schema()}}}
REFUSALS: dict[int | str, dict[str, Any]] = {
    "4XX": {"description": "Refused; nothing changed", **REFUSED},
    503: {"description": "The database is unavailable; see Retry-After", **REFUSED},
}


def create_app() -> FastAPI:
    """For a database that `perdure.store.schema.migrate` has prepared."""
    settings = Settings()
    app = FastAPI(
        title="Perdure",
        summary="Keeps one solution deployed for as long as it is good enough.",
        version=version("perdure"),
        lifespan=ending_polls_on_shutdown,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
        separate_input_output_schemas=False,
    )
    database = Database(settings.database)
    kept = Retention(
        settings.keep_evaluations, settings.keep_key_seconds, settings.keep_environments
    )
    app.state.problems = Problems(database, kept=kept)
    app.state.watcher = Watcher(app.state.problems)
    app.add_middleware(Gate, access=Access(settings, database))
    metrics.install(app)
    errors.install(app)
    for routes in (problem_routes, session_routes, deploy_route, history_routes):
        app.include_router(routes.router, prefix="/v1", responses=REFUSALS)

    @app.get("/healthz", tags=["Operation"])
    async def health() -> dict[str, str]:
        """The process is up."""
        return {"status": "ok"}

    @app.get("/readyz", tags=["Operation"], responses={503: REFUSALS[503]})
    def readiness() -> dict[str, str]:
        """The database answers."""
        with database.reading() as connection:
            connection.exec_driver_sql("SELECT 1 FROM perdure_problems LIMIT 1").all()
        return {"status": "ok"}

    return app
