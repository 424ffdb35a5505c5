"""The level and form of the noise in the responses."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.spatial import cKDTree

from greentoolbox.arrays import Array
from greentoolbox.learn.robust import rms

_PATTERNS = 40  # of missing values: each costs a factorisation
_MOST_MODES = 400  # of the forcing: they set the size of each factorisation
_FITTED_SHARE = 0.88  # of the pairs' freedom; the rest measures the residual
_WHITE = 0.6  # neighbours' difference over their size is 1 for noise, and near 0 for misfit
_SHARED = 0.012  # misfit in k patterns gives 1 / k, and a smooth G's has far fewer than 80
_SAMPLES = 20_000  # they fix three parameters to about a percent
_LEAST_BASE = 0.025  # of the spread of u, since the fitted values err too
_LEAST_SPARE = 0.1  # of the residuals count as unfitted, however much freedom there seems to be
_MOSTLY = 2  # times the other part of the noise: the larger then gives the form its name
_LIKELIER = 0.03, 10  # the gain in −2 log L, for each value and in all, of misfit or luck


@dataclass(frozen=True)
class Noise:
    """Noise of variance base² + growth² (u − origin)², in working units."""

    base: float
    growth: float = 0.0
    origin: float = 0.0

    def deviation(self, u: Array) -> Array:
        return np.hypot(self.base, self.growth * (u - self.origin))


@dataclass(frozen=True)
class LinearFit:
    """Regression of the responses on the forcing's leading modes, which needs no network."""

    residual: float
    """Its root mean square, which bounds the noise from above."""
    leak: float
    """The share of the forcing in the modes left out. The bound is tight if this is small."""


def variance(loss: float, size: int, freedom: float) -> float:
    """Of the noise, from the sum of `size` squared residuals after so many numbers were fitted."""
    return loss / max(size - freedom, _LEAST_SPARE * size)


def describe(residual: Array, clean: Array) -> dict[str, Any]:
    """`noise` in report.json: that of the noisiest output, which is the last axis.

    The level is relative to each value if the noise grows with it, else to their spread.
    """
    noisiest = int(np.argmax([rms(column) for column in residual.T]))
    r, u = residual[..., noisiest], clean[..., noisiest]
    found = estimate(r, u)
    growing = found.growth * rms(u - found.origin)
    if growing > found.base / _MOSTLY:
        form = "multiplicative" if growing > _MOSTLY * found.base else "mixed"
        return {"level": found.growth, "form": form}
    return {"level": float(rms(r) / np.nanstd(u)), "form": "additive"}


def regress(f: Array, u: Array) -> LinearFit:
    """f is (S, columns) and u is (S, sensors), with NaN for missing values."""
    left, values, _ = np.linalg.svd(f - f.mean(axis=0), full_matrices=False)
    rank = int(np.sum(values > 1e-9 * values[0]))
    patterns, which = np.unique(~np.isnan(u), axis=1, return_inverse=True)
    total = freedom = leak = 0.0
    for index in np.argsort(-np.bincount(which.ravel()))[:_PATTERNS]:
        seen = patterns[:, index]
        modes = min(rank, int(_FITTED_SHARE * seen.sum()) - 1, _MOST_MODES)
        if modes > 0:
            q = np.linalg.qr(np.c_[np.ones(seen.sum()), left[seen, :modes]])[0]
            columns = u[seen][:, which.ravel() == index]
            total += np.sum((columns - q @ (q.T @ columns)) ** 2)
            freedom += (seen.sum() - modes - 1) * columns.shape[1]
            leak += np.sum(values[modes:] ** 2) / np.sum(values**2) * seen.sum() * columns.shape[1]
    if not freedom:
        return LinearFit(1.0, 1.0)
    return LinearFit(float(np.sqrt(total / freedom)), float(np.sqrt(leak / freedom)))


def is_white(residual: Array, x: Array) -> bool:
    """Whether residuals (S, n, outputs) are about independent, at neighbouring points x or any."""
    return len(x) < 2 or (_is_rough(residual, x) and _shared(residual) < _SHARED)


def detect(residual: Array, clean: Array, x: Array, fitted: Array) -> tuple[Noise, ...]:
    """The noise of each output, if the residuals are white as they are or beside its size."""
    if len(x) > 1 and not _is_rough(residual, x):
        return ()
    found = tuple(map(estimate, *(v[fitted].transpose(2, 0, 1) for v in (residual, clean))))
    # Noise that grows with u may gather in so few values that they agree by chance.
    sizes = np.stack([entry.deviation(clean[..., o]) for o, entry in enumerate(found)], axis=-1)
    return found if is_white(residual, x) or is_white(residual / sizes, x) else ()


def _is_rough(residual: Array, x: Array) -> bool:
    other = residual[:, _nearest(x)]
    return bool(np.nansum((residual - other) ** 2) > _WHITE * np.nansum(residual**2 + other**2))


def white_part(residual: Array, x: Array) -> float:
    """The mean square of the noise in residuals (S, n, outputs), beside any smooth misfit."""
    steps = residual - residual[:, _nearest(x)]
    white = np.isfinite(steps).any() and _shared(steps) < _SHARED + 2 / len(x)
    return float(min(np.nanmean(steps**2) / 2, np.nanmean(residual**2))) if white else 0.0


def _nearest(x: Array) -> Array:
    return cKDTree(x).query(x, [min(2, len(x))])[1][:, 0]


def _shared(residual: Array) -> float:
    """The sum of the squared covariances between sensors, beyond chance, for a variance of 1."""
    r = np.nan_to_num(residual).reshape(len(residual), -1)
    squares, gram = r**2, r.T @ r if r.shape[1] < len(r) else r @ r.T
    found = np.sum(gram**2) - np.sum(squares.sum(axis=0) ** 2)
    chance = (np.sum(squares.sum(axis=1) ** 2) - np.sum(squares**2)) * len(r) / (len(r) - 1)
    return float((found - chance) / (squares.sum() ** 2 + 1e-300))


def estimate(residual: Array, fitted: Array) -> Noise:
    """The likeliest noise for one output. It grows with u only if that is clearly likelier."""
    seen = np.isfinite(residual)
    every = max(1, int(seen.sum()) // _SAMPLES)
    r, u = residual[seen][::every], fitted[seen][::every]
    level, spread = float(np.sqrt(np.mean(r**2))) + 1e-300, float(u.std()) + 1e-300

    def model(p: Array) -> Noise:
        growth = float(np.exp(p[1])) * level / spread
        base = np.hypot(np.exp(p[0]) * level, _LEAST_BASE * growth * spread)
        return Noise(float(base), growth, p[2])

    def surprise(noise: Noise) -> float:
        deviation = noise.deviation(u)
        return float(np.mean((r / deviation) ** 2 + 2 * np.log(deviation)))

    # The variance is a parabola in u, whose vertex starts the search.
    curve = np.polyfit(u - u.mean(), r**2, 2) if spread > 1e-12 else np.zeros(3)
    vertex = u.mean() - (curve[1] / (2 * curve[0]) if curve[0] > 0 else 0)
    starts = ([-1.0, 0.0, origin] for origin in (vertex, float(np.median(u))))
    searches = (minimize(lambda p: surprise(model(p)), p, method="Nelder-Mead") for p in starts)
    found = min(searches, key=lambda result: result.fun)
    additive, margin = Noise(level), _LIKELIER[0] + _LIKELIER[1] / len(r)
    return model(found.x) if found.fun < surprise(additive) - margin else additive
