"""The level and form of the noise in the responses."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.spatial import cKDTree

from greentoolbox.arrays import Array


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


def regress(f: Array, u: Array) -> LinearFit:
    """f is (S, columns) and u is (S, sensors), with NaN for missing values."""
    left, values, _ = np.linalg.svd(f - f.mean(axis=0), full_matrices=False)
    rank = int(np.sum(values > 1e-9 * values[0]))
    patterns, which = np.unique(~np.isnan(u), axis=1, return_inverse=True)
    total = freedom = leak = 0.0
    for index in np.argsort(-np.bincount(which.ravel()))[:40]:
        seen = patterns[:, index]
        modes = min(rank, int(0.88 * seen.sum()) - 1, 400)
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
    """Whether residuals (S, n, outputs) at neighbouring points x are about independent."""
    if len(x) < 2:
        return True
    other = residual[:, cKDTree(x).query(x, [2])[1][:, 0]]
    return bool(np.nansum((residual - other) ** 2) > 0.6 * np.nansum(residual**2 + other**2))


def estimate(residual: Array, fitted: Array) -> Noise:
    """The likeliest noise for one output. It grows with u only if that is clearly likelier."""
    seen = np.isfinite(residual)
    every = max(1, int(seen.sum()) // 20_000)
    r, u = residual[seen][::every], fitted[seen][::every]
    level, spread = float(np.sqrt(np.mean(r**2))) + 1e-300, float(u.std()) + 1e-300

    def model(p: Array) -> Noise:
        # The least base allows for the error of the fitted values themselves.
        growth = float(np.exp(p[1])) * level / spread
        return Noise(float(np.hypot(np.exp(p[0]) * level, 0.025 * growth * spread)), growth, p[2])

    def surprise(noise: Noise) -> float:
        deviation = noise.deviation(u)
        return float(np.mean((r / deviation) ** 2 + 2 * np.log(deviation)))

    # The variance is a parabola in u, whose vertex starts the search.
    curve = np.polyfit(u - u.mean(), r**2, 2) if spread > 1e-12 else np.zeros(3)
    vertex = u.mean() - (curve[1] / (2 * curve[0]) if curve[0] > 0 else 0)
    found = min(
        (
            minimize(lambda p: surprise(model(p)), [-1.0, 0.0, origin], method="Nelder-Mead")
            for origin in (vertex, float(np.median(u)))
        ),
        key=lambda result: result.fun,
    )
    additive = Noise(level)
    return model(found.x) if found.fun < surprise(additive) - 0.03 - 10 / len(r) else additive
