"""How fine the forcing is, and how well its samples resolve it."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.spatial import cKDTree

from greentoolbox.arrays import Array
from greentoolbox.geometry.choice import Geometry
from greentoolbox.geometry.interval import IntervalGeometry
from greentoolbox.geometry.scattered import MOST_CENTRES, best_width, spread_out

PAIRS = 64  # enough to show the forcing's spectrum
_FAINT = 1e-3  # a wave with less than this of the largest amplitude is not counted as excited
_DOUBLING = 4  # leaving a point out doubles the spacing there, which costs at least this factor
_DEGREES = 7, 5, 3, 1  # of splines. Only noise or jumps make a lower one predict better
_QUARTILE = 0.6745  # the median size of a normal variable, over its deviation
_OWN = 0.7  # of the error in predicting a noisy sample is its own noise, and not its neighbours'
_FINE_FLOOR, _REGION_FLOOR = 1e-4, 3e-3  # about ten times the error of a network's quadrature
_LEAST_WIDTH = 1.1  # narrower radial functions ripple between centres that thin out the points


@dataclass(frozen=True)
class Resolution:
    smoothness: float
    """The best interpolant: a spline's degree, or a radial function's length in spacings."""
    error: float
    """The estimated relative error of the forcing between its samples."""
    finest: float
    """The shortest wavelength that the forcing excites, in the user's units."""
    floor: float
    """A residual below this may be the quadrature's own error, and is not taken for noise."""
    noise: float
    """The part of the samples, relative to their size, that looks like noise."""


def resolution(geometry: Geometry, y: Array, f: Array) -> Resolution:
    columns = f[:PAIRS].transpose(1, 0, 2).reshape(len(y), -1)
    if isinstance(geometry, IntervalGeometry):
        return _on_interval(geometry, y[:, 0], columns)
    return _on_region(y, columns)


def of_loads(geometry: Geometry, y: Array) -> Resolution:
    """Point loads are exact. The smoothness serves any density that the model is given later."""
    finest = 2 * float(np.mean(cKDTree(y).query(y, [2])[0]))
    return Resolution(geometry.smoothness, 0.0, finest, floor=_FINE_FLOOR, noise=0.0)


def _on_interval(geometry: IntervalGeometry, y: Array, columns: Array) -> Resolution:
    t, columns = geometry.coordinate(np.sort(y)), columns[np.argsort(y)]
    degree, missed = _best_degree(t, columns)
    error = float(np.sqrt(np.mean(missed**2)) / _DOUBLING)
    noise = float(np.median(abs(missed)) / _QUARTILE) * _OWN * (degree < _DEGREES[0])
    even = make_interp_spline(t, columns, k=degree)(np.linspace(t[0], t[-1], len(t)))
    # Kaiser's window of shape 9 leaks less than the faint waves hold.
    power = np.mean(abs(np.fft.rfft(np.kaiser(len(t), 9)[:, None] * even, axis=0)) ** 2, axis=1)
    waves = max(int(np.flatnonzero(power >= _FAINT**2 * power.max())[-1]), 1)
    finest = np.ptp(t) / waves / geometry.coordinate(y, 1).min()
    return Resolution(degree, error, float(finest), floor=_FINE_FLOOR, noise=noise)


def _best_degree(t: Array, columns: Array) -> tuple[int, Array]:
    """The spline degree that best predicts every fourth point from the rest, and its errors."""
    out = np.zeros(len(t), bool)
    out[2:-2:4] = True
    errors = {
        k: make_interp_spline(t[~out], columns[~out], k=k)(t[out]) - columns[out]
        for k in _DEGREES
        if out.any() and k < (~out).sum()
    }
    if not errors:
        return 1, np.full(1, float(_DOUBLING))
    degree = min(errors, key=lambda k: np.linalg.norm(errors[k]))
    return degree, errors[degree] / (np.sqrt(np.mean(columns[out] ** 2)) + 1e-300)


def _on_region(y: Array, columns: Array) -> Resolution:
    chosen = spread_out(y, MOST_CENTRES)
    width, error = best_width(y[chosen], columns[chosen])
    noise = _OWN * error * (width <= _LEAST_WIDTH and len(chosen) == len(y))
    if len(chosen) < len(y):
        width, error = max(width, _LEAST_WIDTH), error * len(chosen) / len(y)
    # Neighbours differ by the mean square wavenumber; the band is taken to be evenly filled.
    gap, neighbour = cKDTree(y).query(y, [2])
    change = np.mean((columns - columns[neighbour[:, 0]]) ** 2) / np.mean(columns**2)
    correlation = max(1 - change / 2, 0.05)  # the bound keeps the logarithm finite
    edge = np.sqrt(-2 * np.log(correlation) * (y.shape[1] + 2) / np.mean(gap**2))
    finest = min(2 * np.pi / (edge + 1e-300), 2 * float(np.max(np.ptp(y, axis=0))))
    return Resolution(width, error / _DOUBLING, finest, floor=_REGION_FLOOR, noise=noise)
