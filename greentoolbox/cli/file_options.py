"""The options that say what to read from a file, which file to write, and at which points."""

from pathlib import Path
from typing import Any

import click

import greentoolbox as gt
from greentoolbox.arrays import Array
from greentoolbox.cli.display import warn
from greentoolbox.cli.problem_options import together
from greentoolbox.errors import InputError

force_option = click.option("--force", is_flag=True, help="Overwrite the output file if it exists.")


def _parse_use(_: click.Context, __: click.Parameter, values: tuple[str, ...]) -> dict[str, str]:
    use: dict[str, str] = {}
    for value in values:
        role, equals, name = (part.strip() for part in value.partition("="))
        if not equals or use.setdefault(role, name) != name:
            raise InputError(
                f"--use {value} cannot be followed. Give each role once, as in --use u=deflection."
            )
    return use


use_option = click.option(
    "--use",
    multiple=True,
    metavar="ROLE=NAME",
    callback=_parse_use,
    help="Say which column or variable plays a role; may be repeated. The roles are u, the "
    "response, at the sensors x; f, the forcing, at the points y; g, boundary values, at the "
    "points s; a record's times t; a grid's axes, grid; the column that numbers the pairs, pair; "
    "and a workbook's sheet.",
)

domain_option = click.option(
    "--domain",
    metavar="NAME|FILE",
    help="The region, as a domain's name or a mesh file.  [default: what the points outline]",
)

point_loads_option = click.option(
    "--point-loads",
    is_flag=True,
    help="Each value of f is a force at a point, not a force per unit length, area or volume.",
)


record_options = together(
    click.option(
        "--record",
        is_flag=True,
        help="DATA holds records: an input f and an output u, sampled evenly in time.",
    ),
    click.option(
        "--period", type=int, metavar="N", help="For records: the input repeats every N samples."
    ),
    click.option(
        "--dt", type=float, metavar="SECONDS", help="For records: the time between samples."
    ),
)


def wants_records(record: bool, period: int | None, dt: float | None, **others: Any) -> bool:
    """Whether DATA holds records. If so, the `others` of the options must not be given."""
    wanted = record or period is not None or dt is not None
    for name, value in others.items():
        if wanted and value:
            raise InputError(f"--{name.replace('_', '-')} does not apply to records. Leave it out.")
    return wanted


def output_option(help: str) -> Any:
    kind = click.Path(path_type=Path)
    return click.option("-o", "--output", required=True, metavar="FILE", type=kind, help=help)


at_option = click.option(
    "--at",
    type=float,
    metavar="VALUE",
    help="For a family: use the model at this value of its parameter.",
)


def open_model(run: Path, at: float | None, whole: bool = False) -> Any:
    """Load a model, and repeat what was doubtful about it. `whole` lets it be a family."""
    model = gt.load(run)
    if isinstance(model, gt.Family) and (at is not None or not whole):
        if at is None:
            low, *_, high = model.values
            raise InputError(
                f"{run} is a family, from {low:g} to {high:g}. Choose a value with --at."
            )
        model = model.at(at)
    elif at is not None:
        raise InputError(f"--at is for a family, and {run} is a single model. Leave it out.")
    for sentence in model.warnings:
        warn(sentence)
    return model


def check_output(path: Path, suffixes: tuple[str, ...], force: bool) -> None:
    """Refuse an unusable output file before any work is done."""
    from greentoolbox.formats.opening import suffix

    suffix(path, suffixes, "write")
    try:
        taken = path.exists()
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another name.") from error
    if taken and not force:
        raise InputError(f"{path} already exists. Choose another name, or add --force.")


def parse_points(text: str, dimension: int) -> int | Array:
    """The value of --points: a count, or the points in a file."""
    from greentoolbox.data.solve_inputs import read_points

    try:
        return int(text)
    except ValueError:
        return read_points(text, dimension)
