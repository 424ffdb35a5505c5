"""Pictures of kernels and fields, each drawn on axes that the caller gives."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.image import AxesImage

from greentoolbox.arrays import Array
from greentoolbox.report.slices import Frame, middles

if TYPE_CHECKING:
    from greentoolbox.analysis.results import Singularities

SIGNED, POSITIVE, CYCLIC = "coolwarm", "viridis", "twilight"


def parts(values: Array) -> Iterator[tuple[str, Array]]:
    """The real arrays that show `values`, each with a prefix for its label."""
    if np.iscomplexobj(values):
        yield from (("Re ", values.real), ("Im ", values.imag))
    else:
        yield "", values


def size(values: Array, quantile: float = 1.0, least: float = 0.0) -> float:
    """A positive colour limit that covers this share of the finite values."""
    finite = abs(values[np.isfinite(values)])
    covered = float(np.quantile(finite, quantile) or finite.max()) if finite.size else 0.0
    return max(covered, least) or 1.0


def image(ax: Axes, frame: Frame, values: Array, limit: float, signed: bool = True) -> AxesImage:
    """Real values (across, up), in colours that are centred on zero or start from it."""
    drawn = ax.imshow(
        values.T,
        cmap=SIGNED if signed else POSITIVE,
        vmin=-limit if signed else 0,
        vmax=limit,
        origin="lower",
        extent=frame.extent,
        aspect=_aspect(frame),
        interpolation="nearest",
    )
    if frame.outline is not None:
        outline = LineCollection(list(frame.outline), colors="0.2", linewidths=1.0, clip_on=False)
        ax.add_collection(outline, autolim=False)
    ax.set(xlabel=frame.labels[0], ylabel=frame.labels[1])
    return drawn


def streamlines(ax: Axes, frame: Frame, velocity: Array, limit: float) -> AxesImage:
    """A vector field (across, up, 2) as its magnitude and its streamlines."""
    drawn = image(ax, frame, np.linalg.norm(velocity, axis=2), limit, signed=False)
    left, right, bottom, top = frame.extent
    across, up = middles(left, right, velocity.shape[0]), middles(bottom, top, velocity.shape[1])
    u, v = np.ma.masked_invalid(velocity.T)
    ax.streamplot(across, up, u, v, color="white", linewidth=0.6, density=0.8, arrowsize=0.7)
    ax.set(xlim=(left, right), ylim=(bottom, top))
    return drawn


def phase_portrait(ax: Axes, found: Singularities, component: int = 0) -> AxesImage:
    """The argument of the homogeneous solution in the complex plane, with its poles."""
    assert found.z is not None and found.portrait is not None
    z = found.z
    extent = (z.real.min(), z.real.max(), z.imag.min(), z.imag.max())
    drawn = ax.imshow(
        np.angle(np.atleast_3d(found.portrait)[..., component]),
        cmap=CYCLIC,
        vmin=-np.pi,
        vmax=np.pi,
        origin="lower",
        extent=extent,
        aspect="auto",
        interpolation="nearest",
    )
    ax.axhline(0, color="0.5", linewidth=0.6)
    poles = np.asarray(found.poles)
    poles = poles[(extent[0] <= poles.real) & (poles.real <= extent[1])]
    poles = poles[(extent[2] <= poles.imag) & (poles.imag <= extent[3])]
    if len(poles):
        ax.plot(
            poles.real, poles.imag, "o", ms=4, mfc="yellow", mec="black", mew=0.6, label="poles"
        )
        ax.legend(loc="upper right", fontsize="small")
    ax.set(xlim=extent[:2], ylim=extent[2:], xlabel="Re x", ylabel="Im x")
    return drawn


def _aspect(frame: Frame) -> float:
    """True shape, unless the frame is so long that nothing could be seen in it."""
    left, right, bottom, top = frame.extent
    ratio = (top - bottom) / (right - left)
    return 1.0 if 1 / 6 < ratio < 6 else 1 / ratio
