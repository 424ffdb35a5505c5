"""The report's figures of what the analyses found."""

from collections.abc import Iterator

import numpy as np

from greentoolbox.analysis.results import Findings
from greentoolbox.analysis.wording import subscript
from greentoolbox.model.model import Model
from greentoolbox.report import colour_maps, line_plots
from greentoolbox.report.drawing import drawing_of
from greentoolbox.report.sheet import Sheet


def spectrum(model: Model, findings: Findings) -> Iterator[Sheet]:
    if (found := findings.spectrum) is None:
        return
    functions, name = found.modes, "eigenfunction"
    if functions is None:
        functions, name = found.left, "left singular function"
    part = "Re " if functions.imag.any() else ""
    yield from drawing_of(model.mesh, model.data.time_axis).spectrum(found, functions, name, part)
    if findings.equation and findings.equation.states is not None:
        caption = "The lowest eigenstates, each raised to its energy, on the recovered potential."
        sheet = Sheet("eigenstates", caption, panel=(5.0, 3.6))
        line_plots.eigenstates(sheet.axes(), findings.equation)
        yield sheet


def phase_portrait(findings: Findings) -> Iterator[Sheet]:
    if (found := findings.singularities) is None or found.portrait is None:
        return
    count = np.atleast_3d(found.portrait).shape[2]
    caption = (
        "The argument of the homogeneous solution in the complex plane. The colours wind round "
        "zeros and poles, and poles cluster near the real axis where it is not smooth."
    )
    sheet = Sheet("phase-portrait", caption, count, min(count, 2), panel=(3.7, 2.8), bars=True)
    for k in range(count):
        ax = sheet.axes("arg u" + (subscript(k) if count > 1 else ""))
        colour_maps.phase_portrait(ax, found, k, sheet)
    yield sheet


def equation(findings: Findings) -> Iterator[Sheet]:
    if (found := findings.equation) and found.mesh:
        yield from drawing_of(found.mesh, found.time_axis).equation(found)
