"""`mse import`."""

from pathlib import Path
from typing import Annotated

import typer

from mse.cli import options

_ICES = "For FLR, SAM and Lowestoft files"


def _text(metavar: str, text: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(metavar=metavar, help=text, rich_help_panel=_ICES)
    return option


def import_assessment(
    sources: Annotated[
        list[Path],
        typer.Argument(
            metavar="SOURCE...",
            help="An assessment's folder or file, and any file of indices. Several make a reference set.",
        ),
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write.")],
    weights: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="The columns run, weight, and one for each axis.")
    ] = None,
    fbar: Annotated[
        str | None,
        typer.Option(metavar="LOW:HIGH", help="The ages of Fbar, where the files do not give them."),
    ] = None,
    force: options.Force = False,
    object: Annotated[str | None, _text("NAME", "Which stock, of several in an R file.")] = None,
    last_year: Annotated[int | None, _text("YEAR", "The last of the past, before any forecast.")] = None,
    recruitment_years: Annotated[
        str | None, _text("FIRST:LAST", "The years of spawning to fit the stock-recruit curves to.")
    ] = None,
    curves: Annotated[
        str | None, _text("LIST", "Any of beverton_holt,ricker,segmented. Default: all three.")
    ] = None,
    segmented_break: Annotated[
        float | None, _text("TONNES", "Fix the break, as at Blim. Without --curves, it is the only curve.")
    ] = None,
    lag: Annotated[int | None, _text("YEARS", "From spawning to the year of the recruits.")] = None,
    draws: Annotated[
        int | None, _text("N", "How many cells follow the point estimate. Default: 200.")
    ] = None,
    units: Annotated[str | None, _text("N,WEIGHT", "Of N and of stock weights, such as millions,kg.")] = None,
    f_before_spawning: Annotated[float | None, _text("SHARE", "In place of the files' share.")] = None,
    m_before_spawning: Annotated[float | None, _text("SHARE", "In place of the files' share.")] = None,
    biomass: Annotated[
        list[str] | None,
        _text("INDEX=KIND", "Which biomass an index follows: spawning, exploitable or total."),
    ] = None,
    fit: Annotated[
        bool,
        typer.Option("--fit", help="Write a model to fit, though there are N and F.", rich_help_panel=_ICES),
    ] = False,
) -> None:
    """Turn a Stock Synthesis, FLR or SAM assessment, or Lowestoft files, into a study to run."""
    from mse.importers.sources import NotAssessed
    from mse.workflows.importing import run_import

    try:
        imported = run_import(
            sources,
            output,
            weights=weights,
            force=force,
            fbar=fbar,
            object=object,
            last_year=last_year,
            recruitment_years=recruitment_years,
            curves=curves,
            segmented_break=segmented_break,
            lag=lag,
            draws=draws,
            units=units,
            f_before_spawning=f_before_spawning,
            m_before_spawning=m_before_spawning,
            biomass=biomass or None,
            fit=fit or None,
        )
    except NotAssessed as found:
        print(f"{found.tables.name}: {found.tables.years[0]}-{found.tables.years[-1]}")
        if found.model:
            print(f"A model to fit to these data is written. See {output / 'import.html'}.")
            print(f"Next: mse condition {found.model} -o fit.nc")
            print(f"Then: mse run {output / 'experiment.toml'} -o out")
            return
        print("The files hold a stock's data, but no assessed N and F, so there is no operating model.")
        print(f"See {output / 'import.html'}, and the tables beside it.")
        return
    from mse.reporting.imports import scientific, worst

    model, runs = imported.model, len(imported.proofs)
    counts = f", {runs} runs" * (runs > 1) + f", {len(model):,} cells" * (len(model) > runs)
    print(f"{model.name}: {model.years[0]}-{model.years[-1]}{counts}")
    print(f"{'Ours against the assessment':<48}{'error':>8}{'allowed':>9}")
    for one in worst(imported.proofs):
        figures = f"{scientific(one.error):>8}{scientific(one.tolerance):>9}"
        print(f"{one.check.title:<48}{figures}{'' if one.passes else '  MISS'}")
    print(f"See {output / 'import.html'}. Next: mse run {output / 'experiment.toml'} -o out")
