"""The `mse` program and its commands."""

from typing import Annotated

import typer

import mse
from mse.cli.advise import advise
from mse.cli.commands import check, condition, init, report, run, simulate
from mse.cli.diagnose import diagnose
from mse.cli.importing import import_assessment
from mse.cli.scanning import reference_points
from mse.cli.shortcut import shortcut
from mse.cli.tune import tune

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)


def _show_version(asked: bool) -> None:
    if asked:
        print(mse.__version__)
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Management strategy evaluation for fisheries."""


for command in (init, check, condition, run, report, simulate, advise, diagnose, tune, reference_points):
    app.command()(command)
app.command()(shortcut)
app.command("import")(import_assessment)
