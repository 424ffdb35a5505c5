"""`greentoolbox run` and `greentoolbox fit`."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import click

import greentoolbox as gt
from greentoolbox.cli.display import progress_bar, summary, warn
from greentoolbox.cli.file_options import (
    domain_option,
    point_loads_option,
    record_options,
    use_option,
    wants_records,
)
from greentoolbox.cli.problem_options import problem_options, split_problem, split_scoring, together
from greentoolbox.learn.settings import ACTIVATIONS, PRESETS, QUADRATURES
from greentoolbox.phrases import percent
from greentoolbox.runfolder import RunFolder

_training_options = together(
    click.option(
        "--preset",
        type=click.Choice(PRESETS),
        default="default",
        help="How hard to train: fast for a first look, accurate for clean data and more time, "
        "or paper for the published method, which is slow.  [default: default]",
    ),
    click.option(
        "--form",
        default="auto",
        metavar="auto|network|equation|stationary",
        help="Write G as a neural network of x and y, as the inverse of a learned differential "
        "equation, or as a function of x - y. With auto the data decide.  [default: auto]",
    ),
    click.option(
        "--seed",
        type=int,
        default=0,
        help="Fixes every random choice, so that a run can be repeated.  [default: 0]",
    ),
    click.option(
        "--device",
        default="auto",
        metavar="auto|cpu|gpu",
        help="Where to train; gpu:1 picks one of several GPUs.  [default: auto]",
    ),
    click.option(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help="Stop training this long after the start, and keep the best model so far.",
    ),
    click.option("--steps", type=int, help="Take at most this many optimiser steps."),
    click.option(
        "--activation",
        type=click.Choice(ACTIVATIONS),
        help="Train one network with this activation function.  [default: rational]",
    ),
    click.option("--width", type=int, help="Train one network with this many neurons a layer."),
    click.option("--depth", type=int, help="Train one network with this many hidden layers."),
    click.option(
        "--symmetric", is_flag=True, help="Train a network whose G(x, y) is equal to G(y, x)."
    ),
    click.option(
        "--quadrature",
        type=click.Choice(QUADRATURES),
        help="The rule by which the paper preset integrates.  [default: trapezoidal in 1D]",
    ),
    click.option(
        "--out",
        type=click.Path(path_type=Path),
        metavar="DIR",
        help="The run folder.  [default: runs/NAME, after the operator or the file]",
    ),
    click.option("--resume", is_flag=True, help="Continue the unfinished run in the run folder."),
    click.option("--force", is_flag=True, help="Replace the run that is in the run folder."),
    click.option("--pdf", is_flag=True, help="Write the figures as PDF too."),
    click.option(
        "--max-error",
        type=float,
        metavar="PERCENT",
        help="Exit with status 1 if the relative error of G is larger. Where the true G is not "
        "known, the estimated error counts.",
    ),
    click.option("--json", "as_json", is_flag=True, help="Print report.json, not the summary."),
    click.option("--quiet", is_flag=True, help="Print no progress and no summary."),
)


@click.command()
@click.argument("operator")
@problem_options
@_training_options
def run(operator: str, **options: Any) -> None:
    """Make data for a known equation and learn its kernel.

    OPERATOR is a name from `greentoolbox list operators`. Its equation is solved for random
    forcing, the Green's function is learned from those pairs alone, and the result is compared with
    the true one. The run folder gets the model, the figures and report.html.

    Examples:

    \b
        greentoolbox run helmholtz --set k=20
        greentoolbox run laplace --noise 0.05 --pairs 50 --preset fast
    """
    chosen, sampling = split_problem(operator, options)
    _train(partial(gt.run, chosen, **sampling), chosen.name, **options)


@click.command()
@click.argument("data", type=click.Path(path_type=Path), nargs=-1, required=True)
@click.option(
    "--parameter",
    metavar="A,B,...",
    help="For several files: the value of a parameter, such as a frequency, in each.",
)
@click.option(
    "--operator",
    metavar="NAME",
    help="Compare the result with this operator's true G. Training does not see it.",
)
@click.option(
    "--set",
    "assignments",
    multiple=True,
    metavar="NAME=VALUE",
    help="Set a parameter of --operator, or with domain.NAME one of --domain. May be repeated.",
)
@domain_option
@use_option
@point_loads_option
@click.option("--time-axis", type=int, metavar="K", help="Coordinate K, counting from 0, is time.")
@record_options
@_training_options
def fit(
    data: tuple[Path, ...],
    parameter: str | None,
    operator: str | None,
    use: dict[str, str],
    **options: Any,
) -> None:
    """Learn a kernel from your own pairs, or records in time.

    DATA is a .csv, .tsv, .xlsx, .mat, .npz or .h5 file of forcings f and their responses u. The
    simplest is a table with the columns x, f1, u1, f2, u2 and so on. `greentoolbox check` shows how
    a file is read. The run folder gets the model, the figures and report.html.

    Several files, with --parameter, give a family: one model for all the values between theirs.

    Examples:

    \b
        greentoolbox fit pairs.csv --out runs/string
        greentoolbox fit beam.mat --use f=loads --use u=deflection
        greentoolbox fit k4.npz k5.npz k7.npz --parameter 4,5,7
        greentoolbox fit shaker.csv --record --dt 0.001
    """
    wants_records(options["record"], options["period"], options["dt"], domain=options["domain"])
    chosen, domain = split_scoring(operator, options)
    sources: list[gt.Dataset | Path] = list(data)
    if domain is not None:
        from greentoolbox.data.load import read_dataset

        sources, use = [replace(read_dataset(path, use), mesh=domain.region()) for path in data], {}
    if parameter is None and len(data) == 1:
        _train(partial(gt.fit, sources[0], operator=chosen, use=use), data[0].stem, **options)
        return
    if chosen or wants_records(*map(options.pop, ("record", "period", "dt"))):
        raise gt.InputError("A family takes neither --operator nor records. Leave those out.")
    datasets = dict(zip(_values(parameter, len(data)), sources, strict=True))
    _train(partial(gt.fit_family, datasets, use=use), f"{data[0].stem}-family", **options)


def _values(text: str | None, count: int) -> list[Any]:
    """The value of --parameter, for this many files."""
    from greentoolbox.data.family import check_values

    try:
        values: list[Any] = [float(word) for word in text.split(",")] if text else []
    except ValueError:
        raise gt.InputError(
            f"Cannot read --parameter {text}. Give numbers, as in 1,5,10."
        ) from None
    if len(values) != count:
        raise gt.InputError(
            f"There are {count} file(s) and {len(values)} value(s). Give a parameter's value for "
            "each file, as in --parameter 1,5,10."
        )
    check_values(values)
    return values


def _train(
    learn: Callable[..., gt.Result],
    name: str,
    out: Path | None,
    max_error: float | None,
    as_json: bool,
    quiet: bool,
    **options: Any,
) -> None:
    if max_error is not None and not max_error >= 0:
        raise gt.InputError(f"--max-error is {max_error}. Give a percentage, 0 or more.")
    folder = out or Path("runs") / name
    try:
        with progress_bar(quiet) as listener:
            report = learn(out=folder, progress=listener, **options).report
    except KeyboardInterrupt:
        if RunFolder(folder).checkpoint.exists():
            click.echo(f"The work so far is in {folder}. Add --resume to continue.", err=True)
        raise
    for sentence in report["warnings"]:
        warn(sentence)
    if as_json:
        click.echo(json.dumps(report, indent=2))
    elif not quiet:
        click.echo(summary(report, folder))

    known = report["kernel_error"] is not None
    error = report["kernel_error" if known else "kernel_error_estimate"]
    if max_error is not None and 100 * error > max_error:
        kind = "kernel error" if known else "estimated kernel error"
        click.echo(
            f"The {kind}, {percent(error, 3)}, exceeds --max-error {max_error:g}%.", err=True
        )
        raise click.exceptions.Exit(1)
