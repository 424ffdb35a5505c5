"""`greentoolbox check`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np

import greentoolbox as gt
from greentoolbox.cli.file_options import (
    domain_option,
    point_loads_option,
    record_options,
    use_option,
    wants_records,
)

if TYPE_CHECKING:
    from greentoolbox.arrays import Array
    from greentoolbox.data.origin import Origin

_SIZES = ("length", "area", "volume")


@click.command("check")
@click.argument("data", type=click.Path(path_type=Path))
@use_option
@point_loads_option
@domain_option
@record_options
def command(
    data: Path, use: dict[str, str], point_loads: bool, domain: str | None, **timing: Any
) -> None:
    """Show how a file is read, without training.

    DATA is a file for `greentoolbox fit`, or a mesh. This lists the columns or variables that are
    taken for the points, the forcing and the response, their ranges, and anything that looks wrong.

    Examples:

    \b
        greentoolbox check pairs.csv
        greentoolbox check beam.mat --use f=loads --use u=deflection
    """
    from greentoolbox.data.load import read_dataset
    from greentoolbox.data.suspects import region_of, suspects
    from greentoolbox.formats import mesh_file

    if wants_records(**timing, point_loads=point_loads, domain=domain):
        _show(_records(data, use, timing["dt"], timing["period"]))
        return
    if mesh_file.is_mesh(data):
        mesh = gt.Mesh.read(data)
        cells = f"{len(mesh.points):,} nodes, {len(mesh.cells):,} simplices"
        _show([("File", f"{data}: a mesh"), ("Cells", cells), ("Region", _region(mesh))])
        return
    dataset = read_dataset(data, use, point_loads)
    if domain is not None:
        dataset = replace(dataset, mesh=gt.domain(domain).region())
    region = region_of(dataset)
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


def _records(
    path: Path, use: dict[str, str], dt: float | None, period: int | None
) -> list[tuple[str, str]]:
    from greentoolbox.data.record_files import read_record

    record = read_record(path, use, dt, period)
    least, most = min(map(len, record.f)), max(map(len, record.f))
    lengths = f"{least:,}" if least == most else f"{least:,} to {most:,}"
    rows = [
        ("File", f"{path}: {record.origin.layout}"),
        *_sources(record.origin),
        ("Records", f"{len(record.f):,} of {lengths} samples"),
        ("Time step", f"{record.dt:.6g} s, which shows frequencies up to {0.5 / record.dt:.6g} Hz"),
        ("Period", f"{record.period:,} samples" if record.period else "none given"),
    ]
    for noun, records in (("Input", record.f), ("Output", record.u)):
        for k, values in enumerate(np.concatenate(records).T, 1):
            rows.append((f"{noun} {k}", _span(values)))
    return rows + [("Suspect", sentence) for sentence in record.origin.notes or ["nothing"]]


def _sources(origin: Origin) -> list[tuple[str, str]]:
    from greentoolbox.phrases import listing

    rows = [(f"  {role}", source) for role, source in origin.sources.items()]
    return rows + [("  not used", listing(origin.unused))] * bool(origin.unused)


def _contents(data: gt.Dataset) -> list[tuple[str, str]]:
    x, y, f, u = data.full()
    return [
        *_sources(data.origin),
        ("Pairs", f"{len(f):,}"),
        ("Forcing", _field(y, f, "point loads" if data.point_loads else "points")),
        ("Response", _field(x, u, "sensors")),
        *([] if data.s is None else [("Boundary", _field(*data.boundary(), "points"))]),
    ]


def _field(points: Array, values: Array, noun: str) -> str:
    from greentoolbox.data.checks import box

    components = f"{values.shape[2]} components, " if values.shape[2] > 1 else ""
    return f"{len(points):,} {noun} in {box(points)}, {components}{_span(values)}"


def _span(values: Array) -> str:
    missing = f", {np.isnan(values).mean():.1%} missing" if np.isnan(values).any() else ""
    if np.iscomplexobj(values):
        return f"complex values of size up to {np.nanmax(abs(values)):.4g}{missing}"
    return f"values from {np.nanmin(values):.4g} to {np.nanmax(values):.4g}{missing}"


def _region(mesh: gt.Mesh) -> str:
    from greentoolbox.data.checks import box

    size = f"{_SIZES[mesh.dimension - 1]} {mesh.volume:.4g}"
    return f"{mesh.dimension}D, {size}, in {box(mesh.points)}"


def _show(rows: list[tuple[str, str]]) -> None:
    for label, text in rows:
        # A file's names may hold characters that a terminal would obey.
        click.echo(f"{label:<12}" + "".join(c if c.isprintable() else " " for c in text))
