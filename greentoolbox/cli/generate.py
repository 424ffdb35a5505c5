"""`greentoolbox generate`."""

from pathlib import Path
from typing import Any

import click

import greentoolbox as gt
from greentoolbox.cli.file_options import output_option
from greentoolbox.cli.problem_options import problem_options, split_problem


@click.command("generate")
@click.argument("operator")
@problem_options
@click.option(
    "--seed", default=0, show_default=True, help="Fixes the random forcing, points and noise."
)
@output_option("The file to write: .csv, .tsv, .npz, or .mat in GreenLearning's layout.")
def command(operator: str, seed: int, output: Path, **options: Any) -> None:
    """Make a file of pairs from a known equation.

    OPERATOR is a name from `greentoolbox list operators`. Its equation is solved for random
    forcing, and the pairs are saved in a file that `greentoolbox fit` reads.

    Examples:

    \b
        greentoolbox generate laplace --pairs 20 --noise 0.01 -o pairs.csv
    """
    chosen, sampling = split_problem(operator, options)
    data = gt.generate(chosen, seed=seed, **sampling)
    data.save(output)
    click.echo(
        f"Wrote {len(data.f)} pairs of {chosen.name}, at {len(data.y)} forcing points and "
        f"{len(data.x)} sensors, to {output}"
    )
