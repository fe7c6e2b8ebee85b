"""Commands that open the database itself: tokens, backup and restore."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated, Literal

import typer
from typer import Argument, Option

from perdure.cli.common import DEFAULT_DATABASE, AsJson, show
from perdure_client import InvalidInputError
from perdure_client.transport import ERRORS

if TYPE_CHECKING:
    from sqlalchemy import URL

    from perdure.store.database import Database

app = typer.Typer()
token_app = typer.Typer(help="Make, list and revoke bearer tokens.", no_args_is_help=True)
app.add_typer(token_app, name="token")

Address = Annotated[str, Option("--database", envvar="PERDURE_DATABASE", help="As for `serve`.")]
TokenName = Annotated[str, Argument(help="Says whose it is.")]


@contextmanager
def opened(
    address: "str | URL", *, migrated: bool = True, exists: bool = False
) -> Iterator["Database"]:
    from sqlalchemy.exc import DBAPIError

    from perdure.engine.errors import PerdureError
    from perdure.store.database import Database
    from perdure.store.errors import UnavailableError, UnusableDatabaseError
    from perdure.store.schema import migrate

    try:
        database = Database(address)
        if (
            exists
            and database.is_sqlite
            and not Path(file := database.engine.url.database or "").is_file()
        ):
            raise InvalidInputError(f"There is no file {Path(file).absolute()}.")
        try:
            if migrated:
                migrate(database)
            yield database
        finally:
            database.engine.dispose()
    except UnusableDatabaseError as error:
        sys.exit(f"perdure: {error}")
    except DBAPIError as error:
        sys.exit(f"perdure: {database.engine.url} cannot be used: {error.orig}")
    except UnavailableError as error:
        sys.exit(f"perdure: {database.engine.url} cannot be used: {error.cause}")
    except PerdureError as error:
        raise ERRORS[error.status](error.message) from None


@token_app.command("create")
def create_token(
    name: TokenName,
    role: Annotated[Literal["read", "evaluate", "admin"], Option()],
    problem: Annotated[str | None, Option(help="Limit it to this problem.")] = None,
    address: Address = DEFAULT_DATABASE,
) -> None:
    """Print a new token, once. From then on the server asks every client for one."""
    from perdure.engine.spec import NAME_PATTERN
    from perdure.store import tokens
    from perdure.store.problems import Problems

    for given in (name, problem):
        if given is not None and not re.fullmatch(NAME_PATTERN, given):
            raise InvalidInputError(f"{given!r} may hold only letters, digits, '.', '_' and '-'.")
    # In the wrong folder the default would be a new database, and the real one would stay open.
    with opened(address, exists=address == DEFAULT_DATABASE) as database:
        print(tokens.create(database, name, tokens.Grant(role, problem)))
        if problem and not Problems(database).page(1, "", problem):
            print(f"perdure: note that there is no problem {problem!r} yet.", file=sys.stderr)


@token_app.command("list")
def list_tokens(address: Address = DEFAULT_DATABASE, as_json: AsJson = False) -> None:
    """List the tokens that are in force."""
    from perdure.store import tokens

    with opened(address, exists=True) as database:
        found = tokens.active(database)
    show(found, as_json, ("Token", "Role", "Problem", "Made"), [[*each.values()] for each in found])


@token_app.command("revoke")
def revoke_token(name: TokenName, address: Address = DEFAULT_DATABASE) -> None:
    """Revoke a token. Servers notice within a second."""
    from perdure.store import tokens

    with opened(address, exists=True) as database:
        tokens.revoke(database, name)


def _file(path: Path) -> "URL":
    """Built, not parsed, since a file's name may hold `?` or `%`."""
    from sqlalchemy import URL

    return URL.create("sqlite", database=str(path.absolute()))


def _copy(source: "str | URL", target: "str | URL") -> int:
    from perdure.store.copying import copy
    from perdure.store.schema import revision

    with opened(source, migrated=False, exists=True) as reader:
        with reader.reading() as connection:
            if not revision(connection):
                raise InvalidInputError(f"{reader.engine.url} holds no data of Perdure's.")
        with opened(target, migrated=False) as writer:
            return copy(reader, writer)


@app.command()
def backup(file: Path, address: Address = DEFAULT_DATABASE) -> None:
    """Copy the database, of either kind, to a new SQLite file. Servers may keep running."""
    if file.exists():
        raise InvalidInputError(f"{file} exists. Name a new file.")
    try:
        # A backup that was cut short never has the name of a whole one.
        with TemporaryDirectory(dir=file.parent) as folder:
            count = _copy(address, _file(Path(folder, "partial.db")))
            Path(folder, "partial.db").rename(file)
    except OSError as error:
        raise InvalidInputError(f"{file}: {error.strerror}.") from None
    print(f"Problems backed up: {count}")


@app.command()
def restore(file: Path, address: Address = DEFAULT_DATABASE) -> None:
    """Copy a backup into a new, empty database of either kind."""
    print(f"Problems restored: {_copy(_file(file), address)}")
