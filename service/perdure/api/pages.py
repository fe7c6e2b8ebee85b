"""Serves the dashboard's static files."""

from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.staticfiles import StaticFiles

HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    # Checked at each load, so that an upgrade never mixes old and new scripts.
    "Cache-Control": "no-cache",
}


class Files(StaticFiles):
    def file_response(self, *args: Any, **named: Any) -> Response:
        response = super().file_response(*args, **named)
        response.headers.update(HEADERS)
        return response


def install(app: FastAPI) -> None:
    files = Files(directory=Path(__file__).parents[1] / "dashboard")
    app.mount("/dashboard", files, name="dashboard")

    @app.get("/", include_in_schema=False)
    async def front_page(request: Request) -> Response:
        return await files.get_response("index.html", request.scope)
