"""`greentoolbox solve`."""

from pathlib import Path

import click

import greentoolbox as gt
from greentoolbox.cli.display import warn
from greentoolbox.cli.file_options import (
    at_option,
    check_output,
    force_option,
    open_model,
    output_option,
    parse_points,
    use_option,
)
from greentoolbox.errors import InputError


@click.command("solve")
@click.argument("run", type=click.Path(path_type=Path))
@click.argument("forcing", type=click.Path(path_type=Path))
@output_option("Where the responses go: .csv, .tsv, .mat or .npz.")
@click.option(
    "--points",
    metavar="N|FILE",
    help="Respond at N evenly spaced points, or at those in a file.  [default: the sensors]",
)
@click.option(
    "--homogeneous/--no-homogeneous",
    default=True,
    help="Add the response to no forcing, or give only the part that is due to the forcing.  "
    "[default: add it]",
)
@click.option(
    "--periodic", is_flag=True, help="For records: give the steady response to f repeated for ever."
)
@click.option(
    "--settled", is_flag=True, help="For records: start as if f had long had its first value."
)
@at_option
@use_option
@force_option
def command(
    run: Path,
    forcing: Path,
    output: Path,
    points: str | None,
    homogeneous: bool,
    periodic: bool,
    settled: bool,
    at: float | None,
    use: dict[str, str],
    force: bool,
) -> None:
    """Predict the response to new forcing.

    RUN is a run folder or a model file. FORCING is a table with the columns x and f (or f1, f2 and
    so on), or a .mat or .npz file with the variables y and f. Boundary values, if the model takes
    them, are called g.

    For a model of records, FORCING holds f at each sample, and the system starts from rest.

    Examples:

    \b
        greentoolbox solve runs/helmholtz load.csv -o response.csv
    """
    from greentoolbox.arrays import natural_field, natural_points
    from greentoolbox.data.record_files import read_inputs, write_outputs
    from greentoolbox.data.save import SUFFIXES, write_responses
    from greentoolbox.data.solve_inputs import read_forcing
    from greentoolbox.formats.limits import check_array
    from greentoolbox.geometry.lattice import lattice

    check_output(output, SUFFIXES, force)
    model = open_model(run, at)
    if isinstance(model, gt.RecordModel):
        if points is not None:
            raise InputError("A model of records responds at the times of f. Leave --points out.")
        inputs = read_inputs(forcing, use, model.inputs, model.dt)
        for note in inputs.origin.notes:
            warn(note)
        responses = model.simulate(inputs.f, periodic, settled=settled, homogeneous=homogeneous)
        write_outputs(output, inputs, [u.reshape(len(u), -1) for u in responses], model.dt)
        click.echo(f"Wrote {sum(map(len, responses)):,} samples to {output}")
        return
    if periodic or settled:
        raise InputError("--periodic and --settled are for a model of records. Leave them out.")
    given = read_forcing(forcing, model.data, use)
    wanted = given.x if points is None else parse_points(points, model.dimension)
    x = lattice(model.mesh, wanted)[0] if isinstance(wanted, int) else wanted
    shape = (len(given.f), len(x), model.outputs)
    check_array("The response", shape)
    f, y = natural_field(given.f), natural_points(given.y)
    boundary = {"s": given.boundary[0], "g": given.boundary[1]} if given.boundary else {}
    u = model.solve(f, y=y, x=natural_points(x), homogeneous=homogeneous, **boundary)
    write_responses(output, x, u.reshape(shape), given.numbers)
    plural = "" if len(given.f) == 1 else "s"
    click.echo(f"Wrote {len(given.f)} response{plural} at {len(x)} points to {output}")
