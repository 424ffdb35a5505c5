"""How the commands show a warning."""

import click


def warn(message: str) -> None:
    click.echo(f"Warning: {message}", err=True)
