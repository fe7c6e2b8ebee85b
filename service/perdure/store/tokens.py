"""Bearer tokens. Only their hashes are stored; they are random, so a fast hash is enough."""

import hashlib
import secrets
from typing import Any, Literal, NamedTuple

from perdure.engine.answers import timestamp
from perdure.store.database import Database
from perdure.store.errors import ConflictError, NotFoundError
from perdure.store.tables import tokens

# Each may do all that those before it may.
Role = Literal["read", "evaluate", "admin"]


class Grant(NamedTuple):
    role: Role
    problem: str | None = None
    name: str | None = None  # of its token, for the record


def digest(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


def _active(name: str) -> Any:
    return (tokens.c.name == name) & tokens.c.revoked_at.is_(None)


def create(database: Database, name: str, grant: Grant) -> str:
    token = f"perdure_{secrets.token_urlsafe(32)}"
    with database.writing() as connection:
        if connection.execute(tokens.select().where(_active(name))).first():
            message = f"A token named {name!r} exists. Revoke it, or choose another name."
            raise ConflictError("name_taken", message)
        row = {"digest": digest(token), "name": name, "created_at": database.now(connection)}
        connection.execute(tokens.insert(), grant._asdict() | row)
    return token


def revoke(database: Database, name: str) -> None:
    """The row stays, so that revoking the last token does not open the server to everyone."""
    with database.writing() as connection:
        update = tokens.update().where(_active(name)).values(revoked_at=database.now(connection))
        if not connection.execute(update).rowcount:
            raise NotFoundError("unknown_token", f"There is no token named {name!r}.")


def active(database: Database) -> list[dict[str, Any]]:
    query = tokens.select().where(tokens.c.revoked_at.is_(None)).order_by(tokens.c.name)
    with database.reading() as connection:
        return [
            {
                "name": row.name,
                "role": row.role,
                "problem": row.problem,
                "created_at": timestamp(row.created_at),
            }
            for row in connection.execute(query)
        ]


def grants(database: Database) -> dict[str, Grant | None]:
    """By digest; None for a token that was revoked."""
    found = database.driver.read(
        "SELECT digest, revoked_at, role, problem, name FROM perdure_tokens", {}
    )
    return {key: None if revoked else Grant(*grant) for key, revoked, *grant in found}
