"""`greentoolbox inspect`: what a saved model says about its operator."""

import json
from pathlib import Path

import click

import greentoolbox as gt
from greentoolbox.cli.file_options import at_option, open_model

_PARTS = ("equation", "constraints", "symmetries", "singularities", "spectrum")


@click.command("inspect")
@click.argument("run", type=click.Path(path_type=Path))
@click.option(
    "--json", "as_json", is_flag=True, help="Print the findings as JSON, with every number."
)
@at_option
def command(run: Path, at: float | None, as_json: bool) -> None:
    """Say what a learned kernel reveals about the system.

    RUN is a run folder or a model file. This prints the differential equation, the conditions that
    every response obeys, the symmetries, any jumps or layers, and the eigenvalues. Each verdict
    says how far the model is off from the property, and how much of that errors could explain.

    For a model of records it prints the modes, delays and gains, and for a family the resonances.

    Examples:

    \b
        greentoolbox inspect runs/helmholtz
    """
    from greentoolbox.analysis.dynamics import Dynamics, mode_table
    from greentoolbox.analysis.family import describe

    if isinstance(model := open_model(run, at, whole=True), gt.Family):
        sentences = list(describe(model))
        whole = {"sentences": sentences}
        click.echo(json.dumps(whole, indent=2) if as_json else "\n".join(sentences))
        return
    findings = gt.inspect(model)
    if as_json:
        click.echo(json.dumps(findings.as_dict(), indent=2, allow_nan=False))
        return
    if isinstance(findings, Dynamics):
        click.echo("\n".join(findings.sentences))
        rows = mode_table(findings.modes) if findings.modes else []
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            click.echo("  " + "   ".join(map(str.ljust, row, widths)).rstrip())
        return
    shown: set[str] = set()
    for name in ("stationary",) * bool(findings.stationary) + _PARTS:
        part = getattr(findings, name)
        click.echo(name.capitalize())
        for sentence in part.sentences if part else ():
            click.echo(f"  {sentence}")
            shown.add(sentence)
    for sentence in findings.sentences:
        if sentence.startswith("Cannot tell") and sentence not in shown:
            click.echo(sentence)
