"""The report's figure of a kernel of x − y."""

from collections.abc import Iterator

import numpy as np

from greentoolbox.analysis.results import Findings
from greentoolbox.analysis.verdicts import CLEAR
from greentoolbox.analysis.wording import subscript
from greentoolbox.report.labels import parts
from greentoolbox.report.sheet import Sheet

_MOST = 4  # inputs and outputs that are drawn


def profile(findings: Findings) -> Iterator[Sheet]:
    """k(s) with its band, one panel for each entry."""
    if (found := findings.stationary) is None:
        return
    values = found.values[:, :_MOST, :_MOST]
    single = values[0].size == 1
    caption = "The kernel against s = x − y, with a band of three standard deviations."
    caption += " Row i is a response, and column j a forcing." * (not single)
    panel = (6.0, 2.8) if single else (2.8, 1.9)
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
