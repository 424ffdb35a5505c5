"""`greentoolbox solve`."""

from pathlib import Path

import click

from greentoolbox.cli.file_options import (
    check_output,
    force_option,
    open_model,
    output_option,
    parse_points,
    use_option,
)


@click.command("solve")
@click.argument("run", type=click.Path(path_type=Path))
@click.argument("forcing", type=click.Path(path_type=Path))
@output_option("Where the responses go: .csv, .tsv, .mat or .npz.")
@click.option(
    "--points",
    metavar="N|FILE",
    help="Respond at N evenly spaced points, or at those in a file. [default: the sensors]",
)
@click.option(
    "--homogeneous/--no-homogeneous",
    default=True,
    help="Add the homogeneous solution, or give the response to the forcing alone.",
)
@use_option
@force_option
def command(
    run: Path,
    forcing: Path,
    output: Path,
    points: str | None,
    homogeneous: bool,
    use: dict[str, str],
    force: bool,
) -> None:
    """Compute the response to new forcing.

    RUN is a run folder or a model file. FORCING is a table with columns x and f (or f1, f2 and so
    on), or a .mat or .npz file with variables y and f.
    """
    from greentoolbox.arrays import natural_field, natural_points
    from greentoolbox.data.save import SUFFIXES, write_responses
    from greentoolbox.data.solve_inputs import read_forcing
    from greentoolbox.formats.limits import check_array
    from greentoolbox.geometry.lattice import lattice

    check_output(output, SUFFIXES, force)
    model = open_model(run)
    given = read_forcing(forcing, model.data, use)
    wanted = given.x if points is None else parse_points(points, model.dimension)
    x = lattice(model.mesh, wanted)[0] if isinstance(wanted, int) else wanted
    shape = (len(given.f), len(x), model.outputs)
    check_array("The response", shape)
    u = model.solve(
        natural_field(given.f),
        y=natural_points(given.y),
        x=natural_points(x),
        homogeneous=homogeneous,
    )
    write_responses(output, x, u.reshape(shape), given.numbers)
    plural = "" if len(given.f) == 1 else "s"
    click.echo(f"Wrote {len(given.f)} response{plural} at {len(x)} points to {output}")
