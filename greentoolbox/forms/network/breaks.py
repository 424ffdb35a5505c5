"""Finding interior points at which a 1D kernel has a kink or a jump, before any training.

A row G(x, ·) is fitted by polynomials on each side of x. A break at c is a point where adding the
truncated powers (c − y)₊ᵏ makes the misfit collapse, and does so at c alone.
"""

from dataclasses import replace
from math import factorial

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.optimize import minimize_scalar

from greentoolbox.arrays import Array
from greentoolbox.forms.network.interval import IntervalBasis

_INNER = 0.04, 0.95  # of the sensors: a row at a held end is zero, and shows nothing
_ROWS = 12  # rows of G, spread over the interval, that vote on each break
_NODES = 52  # polynomials on the two sides of x together
_POWERS = 5  # truncated powers at a break: a jump, a kink, and what smooth coefficients add to them
_MODES, _MOST_PAIRS = 70, 200  # the forcing's modes must outnumber those columns; more only cost
_MOST = 3  # breaks; each takes its powers from the few modes that are left
_EXCITED = 1e-7  # a mode of the forcing this far below the first may be single-precision rounding
_EXACT = 1e-9  # a misfit of rounding alone, which no break could lower
_SCAN = np.linspace(-0.94, 0.94, 95)  # nearer the ends, polynomials absorb a break
_APART, _REACH = 0.1, 0.03  # between two breaks; and from a point of the scan to its neighbours
_SHIFT, _COLLAPSE = 0.04, 10  # a true break, moved this far, fits this many times worse


def find_breaks(basis: IntervalBasis, x: Array, y: Array, f: Array, u: Array) -> tuple[float, ...]:
    """The breaks, as values of t. The pairs are in the full layout."""
    complete = np.flatnonzero(np.isfinite(u).all(axis=(0, 2)))
    if f.shape[2] > 1 or min(len(f), len(y)) < _MODES or len(complete) < _ROWS:
        return ()
    f, u = (v[:_MOST_PAIRS] - v[:_MOST_PAIRS].mean(axis=0) for v in (f, u))
    complete = complete[np.argsort(x[complete, 0])]
    low, high = (share * len(complete) for share in _INNER)
    rows = complete[np.linspace(low, high, _ROWS).astype(int)]
    left, values, _ = np.linalg.svd(f[..., 0], full_matrices=False)
    span = left[:, values > _EXCITED * values[0]]
    if span.shape[1] < _MODES:
        return ()

    moments = replace(basis, nodes=_NODES).rule(x[rows], y).moments(f)
    smooth = np.linalg.qr(span.T @ moments[:, :, 0])[0]
    misfit = span.T @ u[:, rows].transpose(1, 0, 2)
    size = np.linalg.norm(misfit)
    misfit = misfit - smooth @ (smooth.mT @ misfit)
    if np.linalg.norm(misfit) < _EXACT * size:
        return ()

    order = np.argsort(y[:, 0])
    spline = make_interp_spline(basis.locate(y[order])[:, 0], f[:, order, 0].T @ span, basis.degree)
    # Repeated integration of f gives its moments against the truncated powers.
    integrals = [spline.antiderivative(k + 1) for k in range(_POWERS)]

    def left_over(points: list[float], powers: int = _POWERS) -> float:
        columns = np.array([factorial(k) * integrals[k](c) for c in points for k in range(powers)])
        q = np.linalg.qr(columns.T - smooth @ (smooth.mT @ columns.T))[0]
        return float(np.linalg.norm(misfit - q @ (q.mT @ misfit)) / size)

    def sharpen(others: list[float], c: float) -> float:
        near = {"bounds": (-_REACH, _REACH), "options": {"xatol": 1e-10}}
        return c + minimize_scalar(lambda t: left_over([*others, c + t]), **near).x

    found: list[float] = []
    while len(found) < _MOST:
        free = [c for c in _SCAN if all(abs(c - b) > _APART for b in found)]
        found.append(sharpen(found, min(free, key=lambda c: left_over([*found, c], 4))))
        for _ in range(2 * (len(found) - 1)):
            found = [*found[1:], sharpen(found[1:], found[0])]
        best = left_over(found)
        moved = (
            left_over([*found[:k], c + shift, *found[k + 1 :]])
            for k, c in enumerate(found)
            for shift in (-_SHIFT, _SHIFT)
        )
        if min(moved) > _COLLAPSE * best:
            return tuple(sorted(float(c) for c in found))
    return ()
