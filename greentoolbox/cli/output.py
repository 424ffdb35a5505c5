"""The options that `solve` and `export` share."""

from pathlib import Path

import click

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError

force_option = click.option("--force", is_flag=True, help="Overwrite FILE if it exists.")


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
