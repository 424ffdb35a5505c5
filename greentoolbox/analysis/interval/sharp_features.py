"""Whether a function on [0, 1] has a sharp feature near a point, and of what shape."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from scipy.special import erf

from greentoolbox.analysis.probe import rms
from greentoolbox.analysis.results import Kind
from greentoolbox.analysis.verdicts import MARGIN
from greentoolbox.arrays import Array, Function

FEWEST = 12  # sensors in a window: enough for a quartic, with most left over to show its misfit
_CONTRAST = 10.0  # how much rougher than its surroundings a feature is
_WIDTHS = 3  # a window reaches this many widths each way, by when a layer has levelled off,
_REACH = 0.08, 0.25  # but holds a smooth stretch too, and leaves room for others beside it
_DEGREE, _PER_DEGREE = 8, 3  # follows a wave or two but no kink, with sensors enough to test it
_MOST_SENSORS, _MOST_PLACES = 400, 120  # bound the table of templates, sensors × places × widths
_FLANK = 40  # points of a window beside the feature: several for each degree
_NARROW = 0.025  # beside a narrower feature the quieter of two windows counts: one may hold another
_TIED = 1e-6  # templates whose fits differ by less are the same at the sensors
_MATCH = 0.9  # a template that correlates less leaves a fifth of the roughness unexplained
_HOLE, _WIDE = 5, 0.05  # a gap of this many spacings, and this long, hides a feature's shape
_INSIDE = 1.5  # erf makes 97% of its step within this many widths, where a layer needs two sensors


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
    function: Function, sensors: Array, centre: float, width: float, noise: float
) -> Shape | None:
    """The feature of about this width near `centre`, if there is one. `sensors` are sorted.

    Only the values at sensors count as evidence: between them a network may do anything.
    """
    if len(sensors) < FEWEST:
        return None
    enough = 1.001 * np.sort(np.abs(sensors - centre))[FEWEST - 1]  # just past that sensor
    reach = max(np.clip(_WIDTHS * width, *_REACH), enough)
    t = sensors[np.abs(sensors - centre) <= reach]
    t = t[:: 1 + len(t) // _MOST_SENSORS]
    degree = min(_DEGREE, len(t) // _PER_DEGREE)
    rough = _rough(t, function(t), degree)
    misfit = float(np.abs(rough).max())
    # A smooth function that oscillates is as hard to fit on either side as it is here.
    starts = reach / 2 + np.ptp(t) * np.arange(2 if width < _NARROW else 1)
    flanks = (centre + side * np.add.outer(starts, [0, np.ptp(t)]) for side in (-1, 1))
    beside = max(_least_misfit(function, windows, np.ptp(t), degree) for windows in flanks)
    tolerance = max(MARGIN * noise, _CONTRAST * beside)
    if not misfit > tolerance:
        return None
    kind, place = _match(t, rough, degree, centre, max(reach / 2, width))
    return Shape(kind, place, float(reach), misfit, float(tolerance))


def _least_misfit(function: Function, windows: Array, length: float, degree: int) -> float:
    """Among the windows (count, 2) that have most of their `length` in [0, 1]; zero if none has."""
    inside = np.sort(np.clip(windows, 0, 1))
    grids = (np.linspace(low, high, _FLANK) for low, high in inside if high - low > length / 2)
    return min((np.abs(_rough(t, function(t), degree)).max() for t in grids), default=0.0)


def _rough(t: Array, values: Array, degree: int) -> Array:
    """What is left of `values` (len(t), ...) after the best polynomial is taken away."""
    basis = np.linalg.qr(legendre.legvander(2 * (t - t.min()) / np.ptp(t) - 1, degree))[0]
    return values - basis @ (basis.T @ values)


def _match(t: Array, rough: Array, degree: int, centre: float, reach: float) -> tuple[Kind, float]:
    """The kind and place of the template that explains most of the rough part."""
    # Four places to a spacing, and widths from well inside one spacing to a quarter of the window.
    places = np.interp(np.arange(0, len(t) - 0.9, 0.25), np.arange(len(t)), t)
    places = places[np.argsort(np.abs(places - centre))][:_MOST_PLACES]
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
        best = np.flatnonzero(fits >= fits.max() - _TIED)
        scores.append((fits.max(), kind, float(np.median(at[best])), across[best].min()))
    fit, kind, where, thickness = max(scores)

    spacing = np.diff(t)
    here = spacing[np.clip(np.searchsorted(t, where) - 1, 0, len(spacing) - 1)]
    if fit < _MATCH or here > max(_HOLE * np.median(spacing), _WIDE):
        return "unresolved", where
    if kind == "layer" and np.sum(np.abs(t - where) < _INSIDE * thickness) < 2:
        return ("jump" if 0 < where < 1 else "unresolved"), where
    return kind, where
