"""The report of a family: how the kernel, its spectrum and the coefficients move."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from greentoolbox.analysis.findings import equation
from greentoolbox.files import write_text
from greentoolbox.model.family import Family
from greentoolbox.model.model import Model
from greentoolbox.report.colour_maps import Map, map_sheet, size
from greentoolbox.report.drawing import drawing_of
from greentoolbox.report.labels import parts
from greentoolbox.report.page import family_page
from greentoolbox.report.sheet import Sheet
from greentoolbox.report.write import write_figures, write_verdict

_VALUES = {1: 25, 2: 13, 3: 7}  # along a curve, by dimension: each costs a spectrum
_MAPS, _SINGULAR = 6, 4  # kernels and singular values, as many as fit a page


def write_family_report(folder: Path, family: Family, report: dict[str, Any], pdf: bool) -> None:
    write_verdict(folder, family, report)
    count = _VALUES[family._models[0].dimension]
    values = np.union1d(np.linspace(family.values[0], family.values[-1], count), family.values)
    models = {value: family._sketched(value) for value in values.tolist()}
    figures = [("kernel", _kernels(models)), ("spectrum", _spectrum(family, models))]
    figures.append(("equation", _coefficients(family, models)))
    pictures = write_figures(folder, figures, pdf)
    write_text(folder / "report.html", family_page(report, pictures))


def _kernels(models: dict[float, Model]) -> Iterator[Sheet]:
    values, first = list(models), next(iter(models.values()))
    drawing, maps = drawing_of(first.mesh, first.data.time_axis), []
    piece = drawing.cut("source", drawing.centre, 64)
    for k in np.linspace(0, len(values) - 1, _MAPS).round().astype(int):
        prefix, image = parts(piece.sample(models[values[k]].green, first)[..., 0, 0])[0]
        maps.append(
            Map(f"{prefix}G at {values[k]:.4g}", piece.frame, image, size(image, piece.quantile))
        )
    caption = "The kernel at several values of the parameter, each on its own colour scale."
    caption += f" The slice is at {piece.title}." * bool(piece.title)
    caption += " It is the matrix's first entry." * (first.inputs * first.outputs > 1)
    yield map_sheet("kernel", caption, 3, maps)


def _spectrum(family: Family, models: dict[float, Model]) -> Iterator[Sheet]:
    caption = (
        "The largest singular values of G, which are its largest gains. Dots mark the measured "
        "values. A peak is a resonance, and a dashed line shows where one was located."
    )
    sheet = Sheet("spectrum", caption, panel=(5.0, 3.0))
    ax = sheet.axes()
    _curves(ax, family, list(models), [model.svd(_SINGULAR)[1] for model in models.values()])
    ax.set(yscale="log", ylabel="singular value")
    for value in family.resonances:
        ax.axvline(value, color="0.4", linestyle="--", linewidth=0.8)
    yield sheet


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
        "The equation's coefficients against the parameter. One that varies in space has two "
        "curves, for its least and its greatest value. Dots mark the measured values."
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
