"""The yardstick for a tell: a bare FastAPI route that makes one SQLite commit of its body."""

import json
import os
import sqlite3
from typing import Any

from fastapi import FastAPI


def create_app() -> FastAPI:
    app = FastAPI()
    database = sqlite3.connect(os.environ["BARE_DATABASE"], check_same_thread=False)
    database.execute("PRAGMA journal_mode = WAL")
    database.execute("PRAGMA synchronous = FULL")
    database.execute("CREATE TABLE bodies (body TEXT)")

    @app.post("/tell")
    def tell(body: dict[str, Any]) -> dict[str, int | None]:
        with database:
            added = database.execute("INSERT INTO bodies VALUES (?)", [json.dumps(body)])
        return {"id": added.lastrowid}

    @app.get("/readyz")
    def readiness() -> None: ...

    return app
