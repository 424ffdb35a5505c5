"""The options that name a file to write, and the points to write it at."""

from pathlib import Path
from typing import Any

import click

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError

force_option = click.option("--force", is_flag=True, help="Overwrite FILE if it exists.")


def output_option(help: str) -> Any:
    kind = click.Path(path_type=Path)
    return click.option("-o", "--output", required=True, metavar="FILE", type=kind, help=help)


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
