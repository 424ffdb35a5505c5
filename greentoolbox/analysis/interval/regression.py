"""The coefficients of L = a D² + b D + c for which L G is closest to the identity.

For smooth forcings f and the model's responses u = G f, the misfit is G (L u − f). That is a weak
form whose test functions are the kernel's rows, so it needs no accurate pointwise derivatives. It
is also, to first order, the distance from u to the solution of L u = f, so it can be held against
the model's error. Everything here is on [0, 1], for a kernel of unit norm.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse
from scipy.interpolate import BSpline

from greentoolbox.analysis.probe import Probe, norm, ratio
from greentoolbox.analysis.verdicts import CLOSE
from greentoolbox.arrays import Array
from greentoolbox.model.galerkin import ORDER

GRID = 2048  # about ten points to each Galerkin polynomial, so that differences resolve them
FORCINGS = 24  # cosines: enough to tell u, u′ and u″ apart, and smooth enough for data to cover
INTERVALS = 64  # of the splines, whose knots are then no closer than sensors usually are
DEGREE = 3  # of the splines, and so of the longest polynomial that is recognised
_TESTS = 80  # the kernel's leading rows carry all but a negligible part of the misfit
_SMOOTHINGS = np.geomspace(1, 1e-8, 17)  # from nearly straight to nearly free, by half decades
_AS_GOOD = 1.3  # a free spline also fits the model's error, so a smooth one may fit this much worse
_BUMP = 1 / 16  # the radius of a local mean: several knots, and about a half wave of `_SLOW`
_SLOW = 10  # the forcings that survive those means
_RANK = 1e-11  # columns that are dependent to within this are so by rounding

Degrees = tuple[int | None, ...]
"""For c, b and a in turn: a polynomial's degree, −1 for zero, or None for a spline."""


def _derivatives(values: Array) -> list[Array]:
    """Values on a stretch of the grid, along the first axis, and their first two derivatives."""
    h = 1 / GRID
    first = np.gradient(values, h, axis=0, edge_order=2)
    second = np.diff(values, 2, axis=0) / h**2
    second = np.concatenate([2 * second[:1] - second[1:2], second, 2 * second[-1:] - second[-2:-1]])
    # One step of deferred correction makes both fourth-order away from the ends.
    first[1:-1] -= np.diff(first, 2, axis=0) / 6
    second[1:-1] -= np.diff(second, 2, axis=0) / 12
    return [values, first, second]


@dataclass(frozen=True, eq=False)
class Fit:
    degrees: Degrees
    splines: Array
    """(3, splines): the spline coefficients of c, b and a."""
    residual: float


class Regression:
    """The least-squares problem in splines that may jump at `cuts`, reduced to a square one."""

    def __init__(self, probe: Probe, cuts: Sequence[float]) -> None:
        galerkin = probe.galerkin
        self.t = (np.arange(GRID) + 0.5) / GRID
        self.cuts = [0.0, *cuts, 1.0]
        self.norm = norm(galerkin.matrix)
        matrix = galerkin.matrix / self.norm
        basis = galerkin.basis(probe.at(self.t)[:, None]) * math.sqrt(probe.volume)
        waves = np.pi * np.arange(FORCINGS)
        at_nodes = np.cos(probe.fraction(galerkin.points) * waves)
        responses = matrix @ galerkin.project(at_nodes) / math.sqrt(probe.volume)
        self.f, self.u = np.cos(self.t[:, None] * waves), self.derivatives(basis @ responses)
        # The last coefficients on each panel show how well the panels resolve thin layers.
        tails = responses.reshape(-1, ORDER, FORCINGS)[:, -2:]
        self.unresolved = ratio(norm(tails), norm(responses))

        pieces = [
            np.r_[[low] * DEGREE, np.linspace(low, high, math.ceil(INTERVALS * (high - low)) + 1)]
            for low, high in itertools.pairwise(self.cuts)
        ]
        self.knots = np.concatenate([*(piece[:-1] for piece in pieces), [1.0] * (DEGREE + 1)])
        self.bends = linalg.block_diag(*(np.diff(np.eye(len(p) - 1), 2, axis=0) for p in pieces))
        self.table = self.splines(self.t)
        self.gram = (self.table.T @ self.table).toarray()

        _, values, right = np.linalg.svd(matrix)
        tests = basis @ (values[:_TESTS, None] * right[:_TESTS]).T / GRID
        # Where the tests do not vanish at an end, they would feel the error of the kernel's slope.
        ends = [end for end in tests[[0, -1]] if norm(end) > CLOSE * norm(tests) / GRID**0.5]
        if ends:
            tests = tests @ linalg.null_space(ends, rcond=CLOSE)
        transposed = sparse.csr_array(self.table.T)
        columns = [
            np.hstack([(transposed * u[:, s]) @ tests for s in range(FORCINGS)]) for u in self.u
        ]
        target = (self.f.T @ tests).ravel()
        system = np.vstack([*columns, target]).T / norm(target)
        reduced = np.asarray(np.linalg.qr(system, mode="r"))
        self.blocks = np.split(reduced[:, :-1], 3, axis=1)
        self.target = reduced[:, -1]

    def derivatives(self, values: Array) -> Array:
        """(3, GRID, ...): grid values and two derivatives, none of them taken across a cut."""
        pieces = np.split(values, np.searchsorted(self.t, self.cuts[1:-1]))
        return np.concatenate([_derivatives(piece) for piece in pieces], axis=1)

    def splines(self, t: Array) -> sparse.csr_array:
        return BSpline.design_matrix(t, self.knots, DEGREE)

    def powers(self, origin: float, degree: int) -> Array:
        """The spline coefficients of 1, t − origin, ... up to this degree, as columns."""
        values = np.vander(self.t - origin, degree + 1, increasing=True)
        return np.linalg.lstsq(self.gram, self.table.T @ values)[0]

    def fit(self, degrees: Degrees, smoothing: float = 0.0) -> Fit:
        """The best coefficients of these forms. `smoothing` penalises the splines' bends."""
        count = len(self.gram)
        maps = [np.eye(count) if d is None else self.powers(0.5, d) for d in degrees]
        design = np.hstack([block @ m for block, m in zip(self.blocks, maps, strict=True)])
        penalty = linalg.block_diag(
            *(
                smoothing * norm(block.sum(axis=1)) * self.bends
                if d is None and smoothing
                else np.zeros((0, m.shape[1]))
                for block, m, d in zip(self.blocks, maps, degrees, strict=True)
            )
        )
        target = np.r_[self.target, np.zeros(len(penalty))]
        solution = solve(np.vstack([design, penalty]), target)
        parts = np.split(solution, np.cumsum([m.shape[1] for m in maps])[:-1])
        splines = np.array([m @ part for m, part in zip(maps, parts, strict=True)])
        return Fit(degrees, splines, norm(design @ solution - self.target))

    def simplest(self, allowed: float) -> Fit:
        """The lowest degrees, from a down to c, that keep the residual within `allowed`."""
        degrees: list[int | None] = [None, None, None]
        for k in (2, 1, 0):
            for degree in (*range(-1, DEGREE + 1), None):
                degrees[k] = degree
                if (best := self.fit(tuple(degrees))).residual <= allowed:
                    break
        if None in degrees:
            for smoothing in _SMOOTHINGS:
                smooth = self.fit(best.degrees, smoothing)
                if smooth.residual <= _AS_GOOD * best.residual:
                    return smooth
        return best

    def sensitivities(self, fit: Fit) -> Array:
        """For c, b and a: the most that a unit error of the kernel could scale each."""
        columns = [block @ part for block, part in zip(self.blocks, fit.splines, strict=True)]
        return np.linalg.norm(np.linalg.pinv(np.transpose(columns)), axis=1)

    def averages(self, values: Array) -> Array:
        """Local means of grid values (GRID, ...), under bumps that keep off the ends and cuts."""
        bumps = []
        for low, high in itertools.pairwise(self.cuts):
            radius = min(_BUMP, (high - low) / 2)
            centres = np.linspace(low + radius, high - radius, math.ceil((high - low) / radius))
            bumps.append(np.clip(1 - ((self.t - centres[:, None]) / radius) ** 2, 0, None) ** 4)
        table = np.vstack(bumps)
        return (table / table.sum(axis=1, keepdims=True)) @ values

    def terms(self, fit: Fit, u: Array) -> Array:
        """(3, GRID, ...): c u, b u′ and a u″."""
        return np.einsum("gk,kg...->kg...", self.table @ fit.splines.T, u)

    def imbalance(self, fit: Fit) -> float:
        """The relative size of L u − f in local means, which does not favour the leading modes."""
        f = self.f[:, :_SLOW]
        left = self.terms(fit, self.u[..., :_SLOW]).sum(axis=0)
        return ratio(norm(self.averages(left - f)), norm(self.averages(f)))


def solve(design: Array, target: Array) -> Array:
    """Least squares with columns of any scale, or with none."""
    if not design.shape[1]:
        return np.empty(0)
    scales = np.linalg.norm(design, axis=0) + 1e-300
    return linalg.lstsq(design / scales, target, cond=_RANK, lapack_driver="gelsy")[0] / scales
