"""The command line. Exit status 2 means bad input, with one message on standard error."""

import io
import re
import sys
from typing import Annotated

import typer

from quakeway.cli.commands import Commands
from quakeway.errors import InputError

app = typer.Typer(
    cls=Commands, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)


@app.callback(invoke_without_command=True)
def _start(
    context: typer.Context,
    show_version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Which roads are closed and who is cut off after an earthquake.

    With no command, opens the dashboard.
    """
    if show_version:
        from importlib.metadata import version

        print(f"quakeway {version('quakeway')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        from quakeway.cli.serve import serve

        serve()


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a name must not crash an ASCII terminal
    try:
        app(prog_name="quakeway")
    except InputError as error:
        one_line = re.sub(r"[\x00-\x1f\x7f]", lambda found: repr(found[0])[1:-1], str(error))
        print(f"quakeway: {one_line}", file=sys.stderr)
        sys.exit(2)
