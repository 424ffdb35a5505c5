"""`greentoolbox export`."""

from pathlib import Path

import click

from greentoolbox.cli.file_options import (
    at_option,
    check_output,
    force_option,
    open_model,
    output_option,
    parse_points,
)


@click.command("export")
@click.argument("run", type=click.Path(path_type=Path))
@output_option("Where the kernel goes: .mat, .npz, .csv, .tsv or .vtu.")
@click.option(
    "--points",
    metavar="N|FILE",
    help="Use N evenly spaced points, or those in a file. In a 2D or 3D .vtu they are the sources.",
)
@at_option
@force_option
def command(run: Path, output: Path, points: str | None, at: float | None, force: bool) -> None:
    """Write the learned kernel for other programs.

    RUN is a run folder or a model file.
    """
    from greentoolbox.model.export import SUFFIXES

    check_output(output, SUFFIXES, force)
    model = open_model(run, at)
    dimension = getattr(model, "dimension", 1)  # The points of records are times.
    model.export(output, None if points is None else parse_points(points, dimension))
    click.echo(f"Wrote {output}")
