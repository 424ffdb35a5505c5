"""`greentoolbox list`."""

import dataclasses
import json
import math
import shutil
import textwrap
from typing import Any

import click

_KINDS = ("operators", "kernels", "domains")
_NARROWEST = 30  # letters of a description to a line, however small the terminal


@click.command("list")
@click.argument("kind", required=False, type=click.Choice(_KINDS))
@click.option("--json", "as_json", is_flag=True, help="Print the list as JSON.")
def command(kind: str | None, as_json: bool) -> None:
    """Show the installed operators, covariance kernels and domains.

    An operator is an equation that `run` and `generate` can solve. A covariance kernel sets how
    smooth their random forcing is, and a domain is the region. Each is listed with its parameters,
    which --set changes. Name one of the three kinds to see only those.

    Examples:

    \b
        greentoolbox list operators
    """
    from greentoolbox.registry import entries

    listing = {
        plural: [_describe(e.cls, e.package) for e in entries(plural[:-1]).values()]
        for plural in ([kind] if kind else _KINDS)
    }
    if as_json:
        click.echo(json.dumps(listing, indent=2))
    else:
        click.echo("\n\n".join(_table(plural, rows) for plural, rows in listing.items()))


def _describe(cls: Any, package: str) -> dict[str, Any]:
    # Sorting puts the equation's own constants before the interval, which every ODE has.
    fields = sorted((f for f in dataclasses.fields(cls) if f.init), key=lambda f: bool(f.kw_only))
    row = {
        "name": cls.name,
        "description": str(cls.description),
        "parameters": {field.name: _plain(_default(field)) for field in fields},
        "package": package,
    }
    if hasattr(cls, "has_closed_form"):
        row["closed_form"] = cls.has_closed_form()
    return row


def _default(field: dataclasses.Field[Any]) -> Any:
    if field.default_factory is not dataclasses.MISSING:
        return field.default_factory()
    return None if field.default is dataclasses.MISSING else field.default


def _plain(value: Any) -> Any:
    """A default as JSON can hold it."""
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if value is None or isinstance(value, int | str):
        return value
    return str(getattr(value, "name", None) or value)


def _text(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(map(_text, value))
    return f"{value:g}" if isinstance(value, float) else str(value)


def _table(title: str, rows: list[dict[str, Any]]) -> str:
    indent = max((len(row["name"]) for row in rows), default=0) + 4
    width = max(shutil.get_terminal_size((100, 24)).columns - indent, _NARROWEST)
    lines = [click.style(title.title(), bold=True)]
    for row in rows:
        notes = row["package"] + ("; closed-form kernel" if row.get("closed_form") else "")
        parameters = " ".join(f"{k}={_text(value)}" for k, value in row["parameters"].items())
        first, *rest = textwrap.wrap(f"{row['description']}  [{notes}]".strip(), width)
        rest += [click.style(line, dim=True) for line in textwrap.wrap(parameters, width)]
        lines += [f"  {row['name']}".ljust(indent) + first, *(" " * indent + r for r in rest)]
    return "\n".join(lines)
