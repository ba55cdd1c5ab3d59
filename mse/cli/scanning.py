"""`mse reference-points`."""

import json
from typing import Annotated, Literal

import typer

import mse
from mse.cli import options


def reference_points(
    model: options.ModelArgument,
    output: options.Folder,
    b_lim: Annotated[float | None, typer.Option(metavar="B", help="In place of the model's Blim.")] = None,
    b_trigger: Annotated[float | None, typer.Option(metavar="B", help="In place of its Btrigger.")] = None,
    f_cv: Annotated[float, typer.Option(metavar="SD", help="EqSim's Fcv: the error in advice.")] = 0.212,
    f_phi: Annotated[float, typer.Option(metavar="RHO", help="EqSim's Fphi: its autocorrelation.")] = 0.423,
    maximise: Annotated[Literal["landings", "catch"], typer.Option(help="The yield.")] = "landings",
    years: Annotated[
        int | None, typer.Option(metavar="N", help="Default: 200, or more for a long-lived stock.")
    ] = None,
    replicates: Annotated[int, typer.Option(metavar="N")] = 1000,
    seed: Annotated[int, typer.Option(metavar="N")] = 1,
    grid: Annotated[bool, typer.Option("--grid", help="Fit every cell of the grid.")] = False,
    variant: options.Variant = None,
    settings: options.SetOption = None,
    force: options.Force = False,
    workers: options.Workers = None,
) -> None:
    """Find F_MSY, its range and F_P.05 by long stochastic runs."""
    with options.progress_bar(resumes=False) as progress:
        found = mse.stochastic_reference_points(
            model,
            output,
            b_lim=b_lim,
            b_trigger=b_trigger,
            f_cv=f_cv,
            f_phi=f_phi,
            maximise=maximise,
            years=years,
            replicates=replicates,
            seed=seed,
            grid=grid,
            variant=variant,
            overrides=options.overrides(settings),
            force=force,
            workers=workers,
            progress=progress,
        )
    from mse.cli.printing.tables import print_table
    from mse.reporting import long_term, words

    print(words.printable(found.model_name))
    print_table(*long_term.summary(found))
    print(*long_term.settings(found), sep="\n")
    for kind in ("note", "warning"):
        for text in json.loads(found.attrs[f"{kind}s"]):
            print(f"{kind}: {words.printable(text)}")
    print(f"Wrote the tables, reference_points.nc and {output / 'reference_points.html'}")
