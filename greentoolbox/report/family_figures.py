"""The report of a family: how the kernel, its spectrum and the coefficients move."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from greentoolbox.analysis.findings import equation
from greentoolbox.arrays import Array
from greentoolbox.model.family import Family
from greentoolbox.model.model import Model
from greentoolbox.report import evidence, explorer, markup, scales
from greentoolbox.report.colour_maps import Map, map_sheet
from greentoolbox.report.drawing import drawing_of
from greentoolbox.report.labels import parts
from greentoolbox.report.page import Page
from greentoolbox.report.sheet import Sheet

_VALUES = {1: 25, 2: 13, 3: 7}  # along a curve, by dimension: each costs a spectrum
_MOVED = {1: 25, 2: 7, 3: 4}  # on the parameter's slider
_MAPS, _SINGULAR = 6, 4  # kernels and singular values, as many as fit a page
_EQUATIONS = 7  # besides the measured ones; coefficients are polynomials of low degree
_PROBES = 96  # on a side, which give the first singular values to the width of a line


def write_family_report(folder: Path, family: Family, report: dict[str, Any], pdf: bool) -> None:
    """Write figures/*.png, on request figures/*.pdf, and a self-contained report.html."""
    page, dimension = Page(folder, report, pdf), family._models[0].dimension
    even = np.linspace(family.values[0], family.values[-1], _VALUES[dimension]).tolist()
    models = {value: family._sketched(value) for value in sorted({*even, *family.values})}

    def some(count: int, *more: float) -> dict[float, Model]:
        chosen = [even[k] for k in np.linspace(0, len(even) - 1, count).round().astype(int)]
        return {value: models[value] for value in sorted({*chosen, *more})}

    said = markup.sentences(report["findings"]["sentences"])
    page.section(
        "equation", "Equation", said, _coefficients(family, some(_EQUATIONS, *family.values))
    )
    page.section(
        "kernel", "Kernel", explorer.of_family(some(_MOVED[dimension])), _kernels(some(_MAPS))
    )
    page.section("evidence", "Evidence", evidence.of_family(report))
    page.section("spectrum", "Spectrum", _spectrum(family, models))
    page.write(f"Learned from datasets at {len(family.values)} values of a parameter.")


def _kernels(models: dict[float, Model]) -> Iterator[Sheet]:
    first = next(iter(models.values()))
    drawing, maps = drawing_of(first.mesh, first.data.time_axis), []
    piece = drawing.cut("source", drawing.centre, 64)
    for value, model in models.items():
        values, delta = (
            piece.sample(model.green, first),
            piece.deltas(model.local, model)[:, 0, 0].real,
        )
        prefix, image = parts(values[..., 0, 0])[0]
        limit = max(scales.bulk(image), scales.least(model, values)[0, 0])
        maps.append(Map(f"{prefix}G at {value:.4g}", piece.frame, image, limit, delta=delta))
    caption = (
        "The kernel at several values of the parameter, each on its own colour scale. Look for "
        "lobes that swell and then change sign from one map to the next: that is a resonance."
    )
    caption += f" The slice is at {piece.title}." * bool(piece.title)
    caption += " It is the matrix's first entry." * (first.inputs * first.outputs > 1)
    yield map_sheet("kernel", caption, 3, maps)


def _spectrum(family: Family, models: dict[float, Model]) -> Iterator[Sheet]:
    caption = (
        "The largest singular values of G, which are its largest gains. Dots mark the measured "
        "values. Look for peaks, which are resonances; a dashed line shows where one was located."
    )
    sheet = Sheet("spectrum", caption, panel=(4.4, 3.0))
    _curves(ax := sheet.axes(), family, list(models), list(map(_gains, models.values())))
    for value in family.resonances:
        ax.axvline(value, color="0.4", linestyle="--", linewidth=0.8)
    ax.set(yscale="log", ylabel="singular value")
    yield sheet


def _gains(model: Model) -> Array:
    """The first singular values. On an interval, samples give them far sooner than `svd`."""
    if model.dimension > 1 or model.local(model.data.x[:1]) is not None:
        return model.svd(_SINGULAR)[1]
    x, y, weights = model._geometry.probes(_PROBES)
    values = model.green(x, y).reshape(len(x), len(y), model.outputs, model.inputs)
    matrix = (np.sqrt(weights)[..., None, None] * values).swapaxes(1, 2)
    gains = np.linalg.svd(matrix.reshape(len(x) * model.outputs, -1), compute_uv=False)
    return model.mesh.volume * gains[:_SINGULAR]


def _coefficients(family: Family, models: dict[float, Model]) -> Iterator[Sheet]:
    if not family._operators:
        return
    terms = [{term.name: term.value for term in equation(model).terms} for model in models.values()]
    panels = [
        (prefix + name, spans)
        for name in dict.fromkeys(name for own in terms for name in own)
        for prefix, spans in parts(np.array([_span(own.get(name, 0.0)) for own in terms]))
    ]
    caption = (
        "The equation's coefficients against the parameter; dots mark the measured values. One "
        "that varies in space has two curves, for its least and its greatest value. Look at which "
        "of them the parameter moves, and for a smooth curve through the dots."
    )
    sheet = Sheet("equation", caption, len(panels), min(len(panels), 3), panel=(2.7, 2.1))
    for label, spans in panels:
        _curves(ax := sheet.axes(label), family, list(models), spans, color="C0")
        ax.update_datalim([(family.values[0], 0)])  # or a constant's rounding would fill the panel
        ax.autoscale_view()
    yield sheet


def _span(value: Any) -> tuple[complex, complex]:
    return np.min(value), np.max(value)


def _curves(ax: Axes, family: Family, values: list[float], curves: Any, **style: str) -> None:
    measured = [values.index(value) for value in family.values]
    ax.plot(values, curves, marker="o", markevery=measured, markersize=4, **style)  # type: ignore[arg-type]
    ax.set(xlabel="parameter")
