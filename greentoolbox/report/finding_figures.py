"""The report's figures of what the analyses found."""

from collections.abc import Iterator

import numpy as np

from greentoolbox.analysis.results import Findings
from greentoolbox.analysis.verdicts import CLEAR
from greentoolbox.analysis.wording import subscript
from greentoolbox.model.model import Model
from greentoolbox.report import colour_maps, line_plots
from greentoolbox.report.drawing import drawing_of
from greentoolbox.report.labels import parts
from greentoolbox.report.sheet import Sheet

_MOST = 4  # inputs and outputs of a kernel of x − y that are drawn


def spectrum(model: Model, findings: Findings) -> Iterator[Sheet]:
    if (found := findings.spectrum) is None:
        return
    functions, name = found.modes, "eigenfunction"
    if functions is None:
        functions, name = found.left, "left singular function"
    part = "Re " if functions.imag.any() else ""
    yield from drawing_of(model.mesh, model.data.time_axis).spectrum(found, functions, name, part)
    if findings.equation and findings.equation.states is not None:
        caption = (
            "The lowest eigenstates, each raised to its energy, on the recovered potential. Look "
            "for each to have one more node than the last, and to fade where V exceeds its energy."
        )
        sheet = Sheet("eigenstates", caption, panel=(4.4, 3.4))
        line_plots.eigenstates(sheet.axes(), findings.equation)
        yield sheet


def phase_portrait(findings: Findings) -> Iterator[Sheet]:
    if (found := findings.singularities) is None or found.portrait is None:
        return
    count = np.atleast_3d(found.portrait).shape[2]
    caption = (
        "The argument of the homogeneous solution in the complex plane; the colours wind round its "
        "zeros and poles. Look for poles that cluster towards the real axis, which mark a layer or "
        "a jump. Those far from it mean little."
    )
    sheet = Sheet("phase-portrait", caption, count, min(count, 2), panel=(3.7, 2.8), bars=True)
    for k in range(count):
        ax = sheet.axes("arg u" + (subscript(k) if count > 1 else ""))
        colour_maps.phase_portrait(ax, found, k, sheet)
    yield sheet


def equation(findings: Findings) -> Iterator[Sheet]:
    if (found := findings.equation) and found.mesh:
        yield from drawing_of(found.mesh, found.time_axis).equation(found)


def profile(findings: Findings) -> Iterator[Sheet]:
    """k(s) with its band, one panel for each entry."""
    if (found := findings.stationary) is None:
        return
    values = found.values[:, :_MOST, :_MOST]
    single = values[0].size == 1
    caption = (
        "The kernel against s = x − y, with a band of three standard deviations. Look at where it "
        "starts, which shows any delay, and at how it rings and decays."
    )
    caption += " kᵢⱼ is the response of component i to a source in component j." * (not single)
    panel = (4.6, 2.6) if single else (2.8, 1.9)
    sheet = Sheet("kernel-profile", caption, values[0].size, values.shape[2], panel=panel)
    for i, j in np.ndindex(values.shape[1:]):
        ax, band = sheet.axes(), CLEAR * found.errors[:, i, j]
        ax.axhline(0, color="0.8", linewidth=0.8)
        for k, (prefix, part) in enumerate(parts(values[:, i, j])):
            ax.fill_between(found.s, part - band, part + band, color=f"C{k}", alpha=0.25, lw=0)
            ax.plot(found.s, part, color=f"C{k}", label=prefix + "k")
        ax.set(xlabel="s = x − y", ylabel=f"k{'' if single else subscript(i, j)}(s)")
        if np.iscomplexobj(values) and i == j == 0:
            ax.legend(fontsize="small")
        ax.margins(x=0)
    yield sheet
