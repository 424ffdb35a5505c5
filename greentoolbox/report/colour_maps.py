"""Colour maps of kernels and fields, on the caller's axes or as whole sheets."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colorbar import Colorbar
from matplotlib.image import AxesImage

from greentoolbox.analysis.results import Singularities
from greentoolbox.analysis.wording import number, subscript
from greentoolbox.arrays import Array
from greentoolbox.report import scales
from greentoolbox.report.labels import parts
from greentoolbox.report.sheet import Sheet, clipped
from greentoolbox.report.slices import Frame, Slice, middles

SIGNED = "coolwarm"
_show = partial(Axes.imshow, origin="lower", interpolation="nearest")
_CLIPPED = " An arrow on a colour bar means that a narrow peak passes the end of its scale."
_DELTA = " The marked δ is a spike too narrow for any colour to show."


@dataclass(frozen=True, eq=False)
class Map:
    """Real values (across, up), or vectors (across, up, 2) as their magnitude and streamlines."""

    label: str
    frame: Frame
    values: Array
    limit: float | tuple[float, float]
    """The end of the colour scale, or both its ends."""
    signed: bool = True
    """Whether the colours are centred on zero, or start from it."""
    delta: Array | None = None
    """Some values of c, if G also holds a term c δ(x − y)."""

    @property
    def spiked(self) -> bool:
        return self.delta is not None and bool(self.delta.any())

    def draw(self, ax: Axes) -> AxesImage:
        frame, vectors = self.frame, self.values.ndim == 3
        values = np.linalg.norm(self.values, axis=2) if vectors else self.values
        colours, limit = SIGNED if self.signed else "viridis", self.limit or 1.0
        low, high = limit if isinstance(limit, tuple) else (-limit if self.signed else 0, limit)
        left, right, bottom, top = frame.extent
        drawn = _show(ax, values.T, colours, vmin=low, vmax=high, extent=frame.extent)
        ax.set_aspect(frame.aspect * (right - left) / (top - bottom))
        ax.set_xlabel(frame.labels[0])
        ax.set_ylabel(frame.labels[1])
        if self.spiked:
            self._spike(ax, drawn)
        if frame.outline is not None:
            rim = LineCollection(list(frame.outline), colors="0.2", linewidths=1.0, clip_on=False)
            ax.add_collection(rim, autolim=False)
        if vectors:
            across, up = middles(left, right, len(values)), middles(bottom, top, len(values.T))
            u, v = np.ma.masked_invalid(self.values.T)
            ax.streamplot(across, up, u, v, 0.8, color="white", linewidth=0.6, arrowsize=0.7)
            ax.set(xlim=(left, right), ylim=(bottom, top))
        return drawn

    def plot(self, ax: Axes) -> None:
        """On the caller's axes, with the label on a colour bar."""
        _bar(ax, self.label, self.draw(ax))

    def _spike(self, ax: Axes, drawn: AxesImage) -> None:
        """The delta, in the colour of its sign. G shows between the dashes."""
        assert self.delta is not None and self.frame.meeting is not None
        c, places = self.delta, self.frame.meeting
        style, colour = "--" if len(places) > 1 else "o", drawn.cmap(float(c.mean() > 0))
        size = number(c[0], 0.005 * abs(c[0])) if np.allclose(c, c[0], 0.005, 0) else "c(x)"
        label = f"{size} δ(x − y)".removeprefix("1 ").replace("-", "−")
        ax.plot(*places.T, style, color=colour, lw=2, label=label, scalex=False, scaley=False)
        ax.legend(loc="upper left", fontsize="small")


def _bar(ax: Axes, label: str, drawn: AxesImage) -> Colorbar:
    return ax.figure.colorbar(drawn, ax=ax, label=label, extend=clipped(drawn))


def map_sheet(name: str, caption: str, columns: int, maps: Sequence[Map]) -> Sheet:
    sheet = Sheet(name, caption, len(maps), columns, panel=(2.3, 2.3), bars=True)
    cut = False
    for panel in maps:
        sheet.bar(drawn := panel.draw(sheet.axes(panel.label)))
        cut |= clipped(drawn) != "neither"
    sheet.caption += _CLIPPED * cut + _DELTA * any(panel.spiked for panel in maps)
    return sheet


def matrix_sheet(
    name: str,
    caption: str,
    word: str,
    piece: Slice,
    values: Array,
    ends: tuple[Array, Array] | None = None,
    signed: bool = True,
    deltas: Array | None = None,
) -> Sheet:
    """Every entry of values (across, up, outputs, inputs); imaginary parts go below real ones.

    `ends` are other values to take the colour limits from, and each entry's least limit.
    """
    outputs, inputs = values.shape[2:]
    sizes, least = ends or (values, np.zeros((outputs, inputs)))
    if piece.title:
        caption += f" The slice is at {piece.title}."
    maps = []
    deltas = np.zeros((1, outputs, inputs)) if deltas is None else deltas
    for k, (prefix, (part, scale)) in enumerate(parts(np.stack([values, sizes]))):
        delta = deltas.imag if k else deltas.real
        for i, j in np.ndindex(outputs, inputs):
            label = f"{word} {prefix}G{subscript(i, j) if outputs * inputs > 1 else ''}"
            limit = max(scales.bulk(scale[..., i, j]), float(least[i, j]))
            maps.append(Map(label, piece.frame, part[..., i, j], limit, signed, delta[:, i, j]))
    return map_sheet(name, caption, inputs, maps)


def phase_portrait(ax: Axes, found: Singularities, component: int, on: Sheet | None = None) -> None:
    """The argument of the homogeneous solution in the complex plane, with its poles."""
    assert found.z is not None and found.portrait is not None
    low, high = found.z[0, 0], found.z[-1, -1]
    extent = low.real, high.real, low.imag, high.imag
    angles = np.angle(np.atleast_3d(found.portrait)[..., component])
    drawn = _show(ax, angles, "twilight", vmin=-np.pi, vmax=np.pi, extent=extent, aspect="auto")
    ax.axhline(0, color="0.5", linewidth=0.6)
    x, y = np.real(found.poles), np.imag(found.poles)
    if (seen := (low.real <= x) & (x <= high.real) & (low.imag <= y) & (y <= high.imag)).any():
        ax.plot(x[seen], y[seen], "o", ms=4, mfc="yellow", mec="black", mew=0.6, label="poles")
        ax.legend(loc="upper right", fontsize="small")
    ax.set(xlim=extent[:2], ylim=extent[2:], xlabel="Re x", ylabel="Im x")
    ticks = {-np.pi: "−π", 0.0: "0", np.pi: "π"}
    if on:
        on.bar(drawn, ticks)
    else:
        _bar(ax, "arg u", drawn).set_ticks(list(ticks), labels=list(ticks.values()))
