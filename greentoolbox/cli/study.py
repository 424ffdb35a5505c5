"""``greentoolbox study``"""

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
@click.option("--seeds", type=_COUNT, metavar="N", help="Runs of each setting.  [default: 3]")
@click.option("--steps", type=_COUNT, metavar="N", help="Stop each case after this many steps.")
@click.option("--jobs", type=_COUNT, metavar="N", help="Cases to run at once here.  [default: 1]")
@click.option("--scheduler", metavar="ADDRESS", help="Run the cases on this Dask cluster instead.")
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

    NAME is activations, pairs, sensors, noise, quadrature or gap. Finished cases are kept, and
    skipped when the study is run again. The exit status is 1 if a case failed.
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
