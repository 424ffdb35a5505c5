"""Whether a function on [0, 1] has a sharp feature near a point, and of what shape."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.polynomial import legendre
from scipy.special import erf

from greentoolbox.analysis.claim import MARGIN
from greentoolbox.analysis.probe import rms
from greentoolbox.arrays import Array

Kind = Literal["jump", "layer", "kink", "unresolved"]
FEWEST = 12
"""Sensors in a window."""
CONTRAST = 10.0
"""How much rougher than its surroundings a feature is."""


@dataclass(frozen=True)
class Shape:
    kind: Kind
    place: float
    reach: float
    """The half-width of the window that was examined."""
    misfit: float
    """The largest distance there from a polynomial."""
    tolerance: float


def examine(
    function: Callable[[Array], Array], sensors: Array, centre: float, width: float, noise: float
) -> Shape | None:
    """The feature of about this width near `centre`, if there is one. `sensors` are sorted.

    Only the values at sensors count as evidence: between them a network may do anything.
    """
    if len(sensors) < FEWEST:
        return None
    reach = max(
        np.clip(3 * width, 0.08, 0.25), 1.001 * np.sort(np.abs(sensors - centre))[FEWEST - 1]
    )
    t = sensors[np.abs(sensors - centre) <= reach]
    t = t[:: 1 + len(t) // 400]
    degree = min(8, len(t) // 3)
    rough = _rough(t, function(t), degree)
    misfit = float(np.abs(rough).max())

    # A smooth function that oscillates is as hard to fit on either side as it is here.
    tolerance = MARGIN * noise
    for side in (-1, 1):
        beside = []
        # Beside a narrow feature the quieter of two windows counts, as one may hold another.
        for start in reach / 2 + np.ptp(t) * np.arange(2 if width < 0.025 else 1):
            low, high = np.sort(np.clip(centre + side * (start + np.array([0, np.ptp(t)])), 0, 1))
            if high - low > np.ptp(t) / 2:
                flank = np.linspace(low, high, 40)
                beside.append(np.abs(_rough(flank, function(flank), degree)).max())
        tolerance = max(tolerance, CONTRAST * min(beside, default=0.0))
    if not misfit > tolerance:
        return None
    kind, place = _match(t, rough, degree, centre, max(reach / 2, width))
    return Shape(kind, place, float(reach), misfit, float(tolerance))


def _rough(t: Array, values: Array, degree: int) -> Array:
    """What is left of `values` (len(t), ...) after the best polynomial is taken away."""
    basis = np.linalg.qr(legendre.legvander(2 * (t - t.min()) / np.ptp(t) - 1, degree))[0]
    return values - basis @ (basis.T @ values)


def _match(t: Array, rough: Array, degree: int, centre: float, reach: float) -> tuple[Kind, float]:
    """The kind and place of the template that explains most of the rough part."""
    places = np.interp(np.arange(0, len(t) - 0.9, 0.25), np.arange(len(t)), t)
    places = places[np.argsort(np.abs(places - centre))][:120]
    places = places[np.abs(places - centre) <= max(reach, np.abs(places[0] - centre))]
    widths = np.geomspace(max(np.diff(t).min() / 10, 1e-6), np.ptp(t) / 4, 20)
    place, width = (part.ravel() for part in np.meshgrid(places, widths))
    s = t[:, None] - place
    families: list[tuple[Kind, Array, Array, Array]] = [
        ("layer", erf(s / width), place, width),
        ("kink", np.hypot(s, width), place, width),
        ("kink", np.sqrt(np.hypot(s, width)), place, width),
        ("kink", s * np.abs(s), place, width),
    ]
    for end in (0.0, 1.0):
        if abs(centre - end) <= reach:
            decay = np.exp(-(np.abs(t - end) - np.abs(t - end).min())[:, None] / widths)
            families.append(("layer", decay, np.full_like(widths, end), widths))

    scores = []
    for kind, templates, at, across in families:
        parts = _rough(t, templates, degree)
        fits = np.abs(rough.conj() @ parts) / len(t) / (rms(rough) * rms(parts, 0) + 1e-300)
        # Of templates that the sensors cannot tell apart, the middle one is the best guess.
        best = np.flatnonzero(fits >= fits.max() - 1e-6)
        scores.append((fits.max(), kind, float(np.median(at[best])), across[best].min()))
    fit, kind, where, thickness = max(scores)

    spacing = np.diff(t)
    here = spacing[np.clip(np.searchsorted(t, where) - 1, 0, len(spacing) - 1)]
    if fit < 0.9 or here > max(5 * np.median(spacing), 0.05):
        return "unresolved", where
    if kind == "layer" and np.sum(np.abs(t - where) < 1.5 * thickness) < 2:
        return ("jump" if 0 < where < 1 else "unresolved"), where
    return kind, where
