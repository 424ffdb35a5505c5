"""`greentoolbox inspect`: what a saved model says about its operator."""

import json
from pathlib import Path

import click

import greentoolbox as gt
from greentoolbox.cli.file_options import open_model

PARTS = ("equation", "constraints", "symmetries", "singularities", "spectrum")


@click.command("inspect")
@click.argument("run", type=click.Path(path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="Print the findings as JSON.")
def command(run: Path, as_json: bool) -> None:
    """Explain a learned kernel: equation, constraints, symmetries and modes.

    RUN is a run folder or a model file.
    """
    findings = gt.inspect(open_model(run))
    if as_json:
        click.echo(json.dumps(findings.as_dict(), indent=2, allow_nan=False))
        return
    shown: set[str] = set()
    for name in PARTS:
        part = getattr(findings, name)
        click.echo(name.capitalize())
        for sentence in part.sentences if part else ():
            click.echo(f"  {sentence}")
            shown.add(sentence)
    for sentence in findings.sentences:
        if sentence.startswith("Cannot tell") and sentence not in shown:
            click.echo(sentence)
