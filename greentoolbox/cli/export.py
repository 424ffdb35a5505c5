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
    help="Use N evenly spaced points, or those in a file. In a 2D or 3D .vtu file they are where "
    "the forces act.  [default: 200 in 1D, else about 500, or 9 forces]",
)
@at_option
@force_option
def command(run: Path, output: Path, points: str | None, at: float | None, force: bool) -> None:
    """Write the learned kernel for other programs.

    RUN is a run folder or a model file. The output holds values of G and of the homogeneous
    solution: as arrays in a .mat or .npz file, as rows in a table, or for ParaView in a .vtu file.
    For a model of records it holds the impulse response.

    Examples:

    \b
        greentoolbox export runs/helmholtz -o kernel.mat --points 100
    """
    from greentoolbox.model.export import SUFFIXES

    check_output(output, SUFFIXES, force)
    model = open_model(run, at)
    dimension = getattr(model, "dimension", 1)  # The points of records are times.
    model.export(output, None if points is None else parse_points(points, dimension))
    click.echo(f"Wrote {output}")
