"""The `perdure` command. Each command imports what it needs when it runs, to start quickly."""

import sys

import typer

from perdure.cli import bench, demo, serve
from perdure_client import PerdureError

app = typer.Typer(
    help="Keep one solution deployed for as long as it is good enough.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(serve.serve)
app.command()(demo.demo)
app.add_typer(bench.app, name="bench")


def main() -> None:
    try:
        app(prog_name="perdure")
    except PerdureError as error:
        sys.exit(f"perdure: {error}")
