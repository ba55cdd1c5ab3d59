"""`mse shortcut`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli import options

_MOST_SHOWN = 3


def shortcut(
    experiment: options.ExperimentArgument,
    output: options.Folder,
    replicates: options.ReplicatesOption = None,
    seed: options.Seed = None,
    settings: options.SetOption = None,
    drop_unconverged: options.Drop = False,
    force: Annotated[bool, typer.Option("--force", help="As for mse run.")] = False,
    figures: options.Figures = True,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Give the shortcut an assessment's errors, and run both."""
    with options.progress_bar() as progress:
        shortcuts = mse.match_shortcut(
            experiment,
            output,
            replicates=replicates,
            seed=seed,
            overrides=options.overrides(settings),
            drop_unconverged=drop_unconverged,
            force=force,
            figures=figures,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    _print(shortcuts, output)
    print(f"Wrote the procedures in {output / 'shortcuts'}, results.nc and {output / 'report.html'}")


def _print(shortcuts: Mapping[str, "mse.Procedure"], folder: Path) -> None:
    from mse.cli.printing.tables import console, print_table
    from mse.metrics.scorecard import score
    from mse.reporting.tables.assessments import side_by_side
    from mse.reporting.tables.terminal import print_cautions
    from mse.reporting.text.cautions import cautions
    from mse.reporting.view import View
    from mse.reporting.words import printable
    from mse.storage.datasets import open_dataset

    with open_dataset(folder / "results.nc", "results") as results:
        view = View.of(score(results.isel(trial=[0])))
        warnings = cautions(results, view.scorecard.table)
    shown = {item.name: item for item in view.procedures}
    for name, procedure in list(shortcuts.items())[:_MOST_SHOWN]:
        errors = procedure.spec.shortcut
        assert errors is not None
        print(
            f"{printable(name)}: sigma = {errors.sigma:g}, autocorrelation = {errors.autocorrelation:g}, "
            f"bias = {errors.bias:g}"
        )
        rows = side_by_side(view, shown[name], shown[procedure.name])
        header, *rest = ([printable(text) for text in row] for row in rows)
        print_table(header, rest)
    if len(shortcuts) > _MOST_SHOWN:
        print(f"{_MOST_SHOWN} of {len(shortcuts):,} are shown: see performance.csv.")
    print(f"{printable(view.scope)}. ± is the half-width of the 95% Monte Carlo interval.")
    print_cautions(warnings, console())
