"""Evolution from rest on 0 < x < 1 and 0 < t < 1, one sine wave of x at a time.

The forcing becomes a Chebyshev series. Each wave's equation z′ = λz + f(t) then has a polynomial
solution, however stiff or oscillatory it is, to which exp(λt) is added to start it from rest. That
is Levin's method (1982).
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

import greentoolbox as gt

_SIDES = 32, 48, 72, 108, 162, 243  # Chebyshev points along each axis, tried in turn
_TAIL = 4  # coefficients that judge a series; by symmetry every other one may vanish
_RESOLVED = 1e-9  # of the largest coefficient, for those
_SLACK = 1e-3  # points that rounding has put outside still count
_BLOCK, _MOST_WAVES = 64, 4096
_CONVERGED = 2e-6  # of the responses: what the last block adds. All later ones add about as much
_SINGULAR = 1e-12  # where exp(λt) is itself a polynomial to rounding, any solution will do


def solve(forcing: Callable[[NDArray], NDArray], points: NDArray, modes: Callable) -> NDArray:
    """Responses (N, len(points), 1).

    `modes` maps wavenumbers k to λ and a, if sin(kx) answers an impulse with Re a exp(λt).
    """
    from scipy.special import roots_legendre

    if (outside := (abs(points - 0.5) > 0.5 + _SLACK).any(axis=1)).any():
        raise gt.InputError(
            f"The point {points[outside.argmax()].tolist()} is outside the domain, where the "
            "equation is not solved. Give x and t between 0 and 1."
        )
    series = _series(forcing)
    if np.iscomplexobj(series):
        real, imaginary = (lambda p, part=part: part(forcing(p)) for part in (np.real, np.imag))
        return solve(real, points, modes) + 1j * solve(imaginary, points, modes)
    side, (x, t) = series.shape[1], points.T
    slope = np.vstack([2 * chebyshev.chebder(np.eye(side)), np.zeros(side)])
    now, at_rest = chebyshev.chebvander(2 * t - 1, side - 1), (-1.0) ** np.arange(side)
    u = np.zeros((len(series), len(points)))
    for first in range(1, _MOST_WAVES, _BLOCK):
        k = np.pi * np.arange(first, first + _BLOCK)
        rates, sizes = np.broadcast_arrays(*modes(k))
        nodes, weights = roots_legendre(first + _BLOCK + side)
        sines = weights * np.sin(k[:, None] * (nodes + 1) / 2)
        forced = (sines @ chebyshev.chebvander(nodes, side - 1) @ series).swapaxes(0, 1)
        added = np.zeros_like(u)
        for number, rate, size, f in zip(k, rates, sizes, forced, strict=True):
            z = size * np.linalg.lstsq(slope - rate * np.eye(side), f.T, _SINGULAR)[0].T
            start = np.outer(z @ at_rest, np.exp(rate * t)).real
            added += (z.real @ now.T - start) * np.sin(number * x)
        u += added
        if np.linalg.norm(added) <= _CONVERGED * np.linalg.norm(u):
            break
    return u[..., None]


def _series(forcing: Callable[[NDArray], NDArray]) -> NDArray:
    """Chebyshev coefficients (N, in x, in t)."""
    for side in _SIDES:
        nodes = chebyshev.chebpts1(side)
        grid = np.stack(np.meshgrid(nodes, nodes, indexing="ij"), axis=-1).reshape(-1, 2)
        transform = np.linalg.inv(chebyshev.chebvander(nodes, side - 1))
        series = transform @ forcing((grid + 1) / 2).reshape(-1, side, side) @ transform.T
        last = max(abs(series[:, -_TAIL:]).max(), abs(series[:, :, -_TAIL:]).max())
        if last <= _RESOLVED * abs(series).max():
            return series
    raise gt.SolverError(
        f"The forcing has jumps, or detail that {_SIDES[-1]} points along each axis do not "
        "resolve. Give a smooth one, with a longer length scale."
    )
