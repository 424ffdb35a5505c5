"""``greentoolbox generate``"""

from pathlib import Path
from typing import Any

import click

import greentoolbox as gt
from greentoolbox.cli.file_options import output_option
from greentoolbox.cli.problem_options import problem_options, split_problem


@click.command("generate")
@click.argument("operator")
@problem_options
@click.option("--seed", default=0, show_default=True, help="Seed of the forcing, points and noise.")
@output_option("The file to write: .mat in GreenLearning's layout, or .npz.")
def command(operator: str, seed: int, output: Path, **options: Any) -> None:
    """Solve OPERATOR for random forcing and save the pairs."""
    chosen, sampling = split_problem(operator, options)
    data = gt.generate(chosen, seed=seed, **sampling)
    data.save(output)
    click.echo(
        f"Wrote {len(data.f)} pairs of {chosen.name}, at {len(data.y)} forcing points and "
        f"{len(data.x)} sensors, to {output}"
    )
