"""`greentoolbox study`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from greentoolbox.errors import InputError
from greentoolbox.learn.settings import PRESETS

_COUNT = click.IntRange(min=1)


@click.command("study")
@click.argument("name", metavar="NAME|FILE.toml")
@click.option(
    "--preset",
    type=click.Choice(PRESETS),
    help="Train every case with this preset, not the study's own.",
)
@click.option(
    "--seeds", type=_COUNT, metavar="N", help="Repeat each setting with N seeds.  [default: 3]"
)
@click.option("--steps", type=_COUNT, metavar="N", help="Stop each case after N optimiser steps.")
@click.option(
    "--jobs", type=_COUNT, metavar="N", help="Run N cases at once on this machine.  [default: 1]"
)
@click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Run the cases on a Dask cluster, whose scheduler is at this address.",
)
@click.option(
    "--patience",
    type=click.IntRange(min=1, max=10**6),
    default=120,
    show_default=True,
    metavar="SECONDS",
    help="How long to wait when no Dask worker can take a case.",
)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder for the results.  [default: studies/NAME]",
)
def command(
    name: str,
    jobs: int | None,
    scheduler: str | None,
    patience: int,
    out: Path | None,
    **fixed: Any,
) -> None:
    """Run one of the paper's experiments, or your own sweep.

    A study trains a model for each of several settings and seeds, and writes a table and a figure
    of their errors. NAME is pairs, sensors, noise, gap, activations or quadrature, after what it
    varies. A TOML file gives fixed settings, such as operator = "laplace", and then under [sweep]
    the lists of values to try, such as noise = [0, 0.1].

    Finished cases are kept, and skipped when the study is run again. The exit status is 1 if a
    case failed.

    Examples:

    \b
        greentoolbox study noise --preset fast --seeds 1
        greentoolbox study sweep.toml --jobs 2 --out results
    """
    from greentoolbox.study.run import find_study, run_study
    from greentoolbox.study.tables import as_markdown

    if jobs and scheduler:
        raise InputError("--jobs is for local processes, and --scheduler for Dask. Give only one.")
    study = find_study(name, fixed["preset"]).overridden(**fixed)
    out = out or Path("studies", study.name)
    tell = partial(click.echo, err=True)
    results = run_study(
        study, out, jobs=jobs or 1, scheduler=scheduler, patience=patience, tell=tell
    )
    click.echo(as_markdown(study, results), nl=False)
    tell(f"Wrote results.csv, table.md and figure.png to {out}")
    if failed := sum(outcome["status"] != "done" for row in results.values() for outcome in row):
        tell(f"Failed cases: {failed}. results.csv gives the causes; a rerun tries them again.")
        raise click.exceptions.Exit(1)
