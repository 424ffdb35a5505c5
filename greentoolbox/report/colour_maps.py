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
from greentoolbox.analysis.wording import subscript
from greentoolbox.arrays import Array
from greentoolbox.model.model import Model
from greentoolbox.report.labels import parts
from greentoolbox.report.sheet import Sheet, clipped
from greentoolbox.report.slices import Frame, Slice, middles

_show = partial(Axes.imshow, origin="lower", interpolation="nearest")


def size(values: Array, quantile: float = 1.0, least: float = 0.0) -> float:
    """A positive colour limit that covers this share of the finite values."""
    finite = abs(values[np.isfinite(values)])
    covered = float(np.quantile(finite, quantile) or finite.max()) if finite.size else 0.0
    return max(covered, least) or 1.0


def negligible(model: Model) -> float:
    """The least range of a plot of the homogeneous solution, so that zero looks like zero."""
    return 0.05 * float(np.nanmean(abs(model.data.u - np.nanmean(model.data.u))))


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

    def draw(self, ax: Axes) -> AxesImage:
        frame, vectors = self.frame, self.values.ndim == 3
        values = np.linalg.norm(self.values, axis=2) if vectors else self.values
        colours, limit = "coolwarm" if self.signed else "viridis", self.limit
        low, high = limit if isinstance(limit, tuple) else (-limit if self.signed else 0, limit)
        left, right, bottom, top = frame.extent
        ratio = (top - bottom) / (right - left)
        # True shape, unless the frame is so long that nothing could be seen in it.
        aspect = 1.0 if 1 / 6 < ratio < 6 else 1 / ratio
        drawn = _show(ax, values.T, colours, vmin=low, vmax=high, extent=frame.extent)
        ax.set(xlabel=frame.labels[0], ylabel=frame.labels[1], aspect=aspect)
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


def _bar(ax: Axes, label: str, drawn: AxesImage) -> Colorbar:
    return ax.figure.colorbar(drawn, ax=ax, label=label, extend=clipped(drawn))


def map_sheet(name: str, caption: str, columns: int, maps: Sequence[Map]) -> Sheet:
    sheet = Sheet(name, caption, len(maps), columns, panel=(2.3, 2.3), bars=True)
    for panel in maps:
        sheet.bar(panel.draw(sheet.axes(panel.label)))
    return sheet


def matrix_sheet(
    name: str,
    caption: str,
    word: str,
    piece: Slice,
    values: Array,
    scales: tuple[Array, Array] | None = None,
    signed: bool = True,
) -> Sheet:
    """Every entry of values (across, up, outputs, inputs); imaginary parts go below real ones.

    `scales` are other values to take the colour limits from, and each entry's least limit.
    """
    outputs, inputs = values.shape[2:]
    sizes, least = scales or (values, np.zeros((outputs, inputs)))
    if piece.title:
        caption += f" The slice is at {piece.title}."
    maps = []
    for prefix, (part, scale) in parts(np.stack([values, sizes])):
        for i, j in np.ndindex(outputs, inputs):
            label = f"{word} {prefix}G{subscript(i, j) if outputs * inputs > 1 else ''}"
            limit = size(scale[..., i, j], piece.quantile, float(least[i, j]))
            maps.append(Map(label, piece.frame, part[..., i, j], limit, signed))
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
    scale = on.bar(drawn) if on else _bar(ax, "arg u", drawn)
    scale.set_ticks([-np.pi, 0, np.pi], labels=["−π", "0", "π"])
