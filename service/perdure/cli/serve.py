import os
import sys
from typing import Annotated

import typer

from perdure.cli.common import DEFAULT_DATABASE
from perdure.cli.database import opened

# Shutting down waits this long for requests in progress, such as an export to a slow reader.
DRAIN_SECONDS = 600


def serve(
    host: Annotated[str | None, typer.Option(show_default="127.0.0.1")] = None,
    port: Annotated[int | None, typer.Option(show_default="8000")] = None,
    database: Annotated[str | None, typer.Option(show_default=DEFAULT_DATABASE)] = None,
    workers: Annotated[int | None, typer.Option(show_default="1")] = None,
) -> None:
    """Run the server. Each option is also a variable, such as PERDURE_PORT."""
    import uvicorn
    from pydantic import ValidationError

    from perdure.api import logs
    from perdure.api.settings import Settings, is_loopback
    from perdure.engine.checks import explain
    from perdure.store import retention, tokens

    # Worker processes read their settings from the environment.
    given = {"HOST": host, "PORT": port, "DATABASE": database, "WORKERS": workers}
    os.environ.update({f"PERDURE_{k}": str(v) for k, v in given.items() if v is not None})
    try:
        settings = Settings()
    except ValidationError as error:
        sys.exit(f"perdure: {explain(error.errors())}")
    with opened(settings.database) as prepared:
        is_guarded = settings.token or tokens.active(prepared)
        retention.erase_deleted(prepared)
    if not (is_loopback(settings.host) or is_guarded or settings.allow_anonymous):
        sys.exit(
            f"perdure: others can reach {settings.host}. Set PERDURE_TOKEN, make a token with "
            "`perdure token create`, or set PERDURE_ALLOW_ANONYMOUS=true to let anyone in."
        )
    try:
        uvicorn.run(
            "perdure.api.app:create_app",
            factory=True,
            host=settings.host,
            port=settings.port,
            workers=settings.workers,
            access_log=False,
            log_config=logs.CONFIG,
            ws="none",
            timeout_graceful_shutdown=DRAIN_SECONDS,
        )
    except SystemExit as stopped:
        if stopped.code:
            sys.exit(f"perdure: it could not start. If port {settings.port} is taken, give --port.")
