"""`greentoolbox check`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

import greentoolbox as gt
from greentoolbox.cli.file_options import point_loads_option, use_option

if TYPE_CHECKING:
    from greentoolbox.arrays import Array

_SIZES = ("length", "area", "volume")


@click.command("check")
@click.argument("data", type=click.Path(path_type=Path))
@use_option
@point_loads_option
@click.option("--domain", metavar="NAME|FILE", help="The region, if the points do not outline it.")
def command(data: Path, use: dict[str, str], point_loads: bool, domain: str | None) -> None:
    """Show how a file is read, without training.

    DATA is a file for `greentoolbox fit`, or a mesh.
    """
    from greentoolbox.data.load import read_dataset
    from greentoolbox.data.suspects import suspects
    from greentoolbox.formats import mesh_file
    from greentoolbox.geometry.choice import outlined

    if mesh_file.is_mesh(data):
        mesh = gt.Mesh.read(data)
        cells = f"{len(mesh.points):,} nodes, {len(mesh.cells):,} simplices"
        _show([("File", f"{data}: a mesh"), ("Cells", cells), ("Region", _region(mesh))])
        return
    dataset = read_dataset(data, use, point_loads)
    if domain is not None:
        dataset = replace(dataset, mesh=gt.domain(domain).region())
    region = dataset.mesh or outlined(*dataset.full()[:2])
    source = "from the mesh" if dataset.mesh else "outlined by the points"
    found = [*dataset.origin.notes, *suspects(dataset, region)]
    _show(
        [
            ("File", f"{data}: {dataset.origin.layout}"),
            *_contents(dataset),
            ("Region", f"{_region(region)}, {source}"),
            *(("Suspect", sentence) for sentence in found or ["nothing"]),
        ]
    )


def _contents(data: gt.Dataset) -> list[tuple[str, str]]:
    import numpy as np

    from greentoolbox.data.use import listing

    x, y, f, u = data.full()
    rows = [(f"  {role}", source) for role, source in data.origin.sources.items()]
    if data.origin.unused:
        rows.append(("  not used", listing(data.origin.unused)))
    missing = np.isnan(u).mean()
    return [
        *rows,
        ("Pairs", f"{len(f):,}"),
        ("Forcing", _field(y, f, "point loads" if data.point_loads else "points")),
        ("Response", _field(x, u, "sensors") + (f", {missing:.1%} missing" if missing else "")),
    ]


def _field(points: Array, values: Array, noun: str) -> str:
    import numpy as np

    from greentoolbox.data.checks import box

    components = f"{values.shape[2]} components, " if values.shape[2] > 1 else ""
    if np.iscomplexobj(values):
        span = f"complex values of size up to {np.nanmax(abs(values)):.4g}"
    else:
        span = f"values from {np.nanmin(values):.4g} to {np.nanmax(values):.4g}"
    return f"{len(points):,} {noun} in {box(points)}, {components}{span}"


def _region(mesh: gt.Mesh) -> str:
    from greentoolbox.data.checks import box

    size = f"{_SIZES[mesh.dimension - 1]} {mesh.volume:.4g}"
    return f"{mesh.dimension}D, {size}, in {box(mesh.points)}"


def _show(rows: list[tuple[str, str]]) -> None:
    for label, text in rows:
        # A file's names may hold characters that a terminal would obey.
        click.echo(f"{label:<12}" + "".join(c if c.isprintable() else " " for c in text))
