"""The coefficients of L = … + a D² + b D + c for which L G is closest to the identity.

For smooth forcings f and the model's responses u = G f, the misfit is G (L u − f). That is a weak
form whose test functions are the kernel's rows, so it needs no accurate pointwise derivatives. It
is also, to first order, the distance from u to the solution of L u = f, so it can be held against
the model's error. Above order two the rows are too rough, and smooth tests stand in for them.
Everything here is on [0, 1], for a kernel of unit norm.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from scipy import linalg, sparse
from scipy.interpolate import BSpline

from greentoolbox.analysis.probe import Probe, norm, ratio
from greentoolbox.analysis.verdicts import CLOSE
from greentoolbox.arrays import Array
from greentoolbox.model.galerkin_interval import ORDER

GRID = 2048  # about ten points to each Galerkin polynomial, so that differences resolve them
CELLS = (np.arange(GRID) + 0.5) / GRID  # the middles of the grid's cells
_FORCINGS = 24  # cosines: enough to tell u, u′ and u″ apart, and smooth enough for data to cover
_INTERVALS = 64  # of the splines, whose knots are then no closer than sensors usually are
DEGREE = 3  # of the splines, and so of the longest polynomial that is recognised
_TESTS = 80  # the kernel's leading rows carry all but a negligible part of the misfit
_SMOOTHINGS = np.geomspace(1, 1e-8, 17)  # from nearly straight to nearly free, by half decades
_AS_GOOD = 1.3  # a free spline also fits the model's error, so a smooth one may fit this much worse
_BUMP = 1 / 16  # the radius of a local mean: several knots, and about a half wave of `SLOW`
SLOW = 10  # the forcings that survive those means
_SMOOTH_TESTS = 24  # on the whole interval: as many as the forcings, whose scales they then share
_RANK = 1e-11  # columns that are dependent to within this are so by rounding

Degrees = tuple[int | None, ...]
"""For u, u′ and so on: a polynomial's degree, −1 for zero, or None for a spline."""


def _derivatives(values: Array, order: int) -> list[Array]:
    """Values on a stretch of the grid, along the first axis, and their derivatives."""
    h = 1 / GRID
    first = np.gradient(values, h, axis=0, edge_order=2)
    second = np.diff(values, 2, axis=0) / h**2
    second = np.concatenate([2 * second[:1] - second[1:2], second, 2 * second[-1:] - second[-2:-1]])
    # One step of deferred correction makes both fourth-order away from the ends.
    first[1:-1] -= np.diff(first, 2, axis=0) / 6
    second[1:-1] -= np.diff(second, 2, axis=0) / 12
    higher = _derivatives(second, order - 2) if order > 2 else [second]
    return [values, first, *higher][: order + 1]


@dataclass(frozen=True, eq=False)
class Fit:
    degrees: Degrees
    splines: Array
    """(order + 1, splines): the spline coefficients of c, b, a and so on."""
    residual: float
    smoothing: float


class Regression:
    """The least-squares problem in splines that may jump at `cuts`, reduced to a square one."""

    def __init__(self, probe: Probe, cuts: Sequence[float], order: int) -> None:
        galerkin, self.order = probe.galerkin, order
        # Splines would fit the error of more than two derivatives.
        self.richest: Degrees = (None if order == 2 else DEGREE,) * (order + 1)
        self.cuts = [0.0, *cuts, 1.0]
        self.norm = norm(galerkin.matrix)
        matrix = galerkin.matrix / self.norm
        basis = galerkin.basis(probe.at(CELLS)[:, None]) * math.sqrt(probe.volume)
        waves = np.pi * np.arange(_FORCINGS)
        at_nodes = np.cos(probe.fraction(galerkin.points) * waves)
        responses = matrix @ galerkin.project(at_nodes) / math.sqrt(probe.volume)
        self.f, self.u = (
            np.cos(CELLS[:, None] * waves),
            self._piecewise_derivatives(basis @ responses),
        )
        # The last coefficients on each panel show how well the panels resolve thin layers.
        tails = responses.reshape(-1, ORDER, _FORCINGS)[:, -2:]
        self.unresolved = ratio(norm(tails), norm(responses))

        pieces = [
            np.r_[[low] * DEGREE, np.linspace(low, high, math.ceil(_INTERVALS * (high - low)) + 1)]
            for low, high in itertools.pairwise(self.cuts)
        ]
        self.knots = np.concatenate([*(piece[:-1] for piece in pieces), [1.0] * (DEGREE + 1)])
        self.bends = linalg.block_diag(*(np.diff(np.eye(len(p) - 1), 2, axis=0) for p in pieces))
        self.table = self.splines(CELLS)
        self.gram = (self.table.T @ self.table).toarray()

        tests = _rows(matrix, basis, cuts) if order == 2 else self._smooth_tests()
        transposed = sparse.csr_array(self.table.T)
        columns = [
            np.hstack([(transposed * u[:, s]) @ tests for s in range(_FORCINGS)]) for u in self.u
        ]
        target = (self.f.T @ tests).ravel()
        system = np.vstack([*columns, target]).T / norm(target)
        self.gain = math.sqrt(2 * GRID) * norm(self.u[0]) / norm(target)
        """Above order two, the misfit from a unit error of u, for a unit leading coefficient."""
        self.by_forcing = system.reshape(_FORCINGS, -1, system.shape[1])
        reduced = np.asarray(np.linalg.qr(system, mode="r"))
        self.blocks = np.split(reduced[:, :-1], order + 1, axis=1)
        self.target = reduced[:, -1]

    def _piecewise_derivatives(self, values: Array) -> Array:
        """(order + 1, GRID, ...): grid values and derivatives, none of them taken across a cut."""
        pieces = np.split(values, np.searchsorted(CELLS, self.cuts[1:-1]))
        return np.concatenate([_derivatives(piece, self.order) for piece in pieces], axis=1)

    def splines(self, t: Array) -> sparse.csr_array:
        return BSpline.design_matrix(t, self.knots, DEGREE)

    def powers(self, origin: float, degree: int) -> Array:
        """The spline coefficients of 1, t − origin, ... up to this degree, as columns."""
        values = np.vander(CELLS - origin, degree + 1, increasing=True)
        return np.linalg.lstsq(self.gram, self.table.T @ values)[0]

    def fit(self, degrees: Degrees, smoothing: float = 0.0) -> Fit:
        """The best coefficients of these forms. `smoothing` penalises the splines' bends."""
        maps, design = self._design(degrees, smoothing)
        solution = least_squares(design, np.pad(self.target, (0, len(design) - len(self.target))))
        residual = norm(design[: len(self.target)] @ solution - self.target)
        return Fit(degrees, (maps @ solution).reshape(len(degrees), -1), residual, smoothing)

    def reach(self, degrees: Degrees, t: Array) -> Array:
        """(order + 1, len(t)): the most that a unit of misfit could move each coefficient."""
        return self._sizes(self._directions(degrees, 0.0), t)

    def scatter(self, fit: Fit, t: Array) -> Array:
        """(order + 1, len(t)): standard errors, by the jackknife over the forcings."""
        directions = self._directions(fit.degrees, fit.smoothing)
        own = self.by_forcing[..., :-1] @ directions
        misfits = self.by_forcing @ np.r_[fit.splines.ravel(), -1]
        others = (1 + _RANK) * np.eye(own.shape[2]) - own.conj().mT @ own
        changes = np.linalg.solve(others, own.conj().mT @ misfits[..., None])[..., 0]
        return self._sizes(directions @ changes.T, t)

    def simplest(self, allowed: float, error: float) -> Fit:
        """The lowest degrees, from the highest derivative down, that fit to within `allowed`.

        Splines are then smoothed for as long as the model's `error` could explain their misfit.
        """
        ladder = [*range(-1, DEGREE), *dict.fromkeys([DEGREE, self.richest[0]])]
        # All the degrees fall together first, or a long term would stand in for a short one.
        for top in ladder[1:]:
            if self.fit(tuple(degrees := [top] * (self.order + 1))).residual <= allowed:
                break
        for k in range(self.order, -1, -1):
            for degree in ladder[: ladder.index(top) + 1]:
                degrees[k] = degree
                if (best := self.fit(tuple(degrees))).residual <= allowed:
                    break
        if None in degrees:
            for smoothing in _SMOOTHINGS:
                smooth = self.fit(best.degrees, smoothing)
                if smooth.residual <= _AS_GOOD * math.hypot(best.residual, error):
                    return smooth
        return best

    def sensitivities(self, fit: Fit) -> Array:
        """For each coefficient: the most that a unit error of the kernel could scale it."""
        columns = [block @ part for block, part in zip(self.blocks, fit.splines, strict=True)]
        return np.linalg.norm(np.linalg.pinv(np.transpose(columns)), axis=1)

    def _averages(self, values: Array) -> Array:
        """Local means of grid values (GRID, ...), under bumps that keep off the ends and cuts."""
        bumps = []
        for low, high in itertools.pairwise(self.cuts):
            radius = min(_BUMP, (high - low) / 2)
            centres = np.linspace(low + radius, high - radius, math.ceil((high - low) / radius))
            bumps.append(np.clip(1 - ((CELLS - centres[:, None]) / radius) ** 2, 0, None) ** 4)
        table = np.vstack(bumps)
        return (table / table.sum(axis=1, keepdims=True)) @ values

    def imbalance(self, fit: Fit) -> float:
        """The relative size of L u − f in local means, which does not favour the leading modes."""
        f = self.f[:, :SLOW]
        left = np.einsum("gk,kgs->gs", self.table @ fit.splines.T, self.u[..., :SLOW])
        return ratio(norm(self._averages(left - f)), norm(self._averages(f)))

    def _directions(self, degrees: Degrees, smoothing: float) -> Array:
        """As columns, changes of the splines whose effects on the misfit are orthonormal."""
        maps, design = self._design(degrees, smoothing)
        scales = np.linalg.norm(design, axis=0) + 1e-300
        _, values, right = np.linalg.svd(design / scales, full_matrices=False)
        return maps @ (right.conj() / scales).T / np.maximum(values, _RANK)

    def _sizes(self, changes: Array, t: Array) -> Array:
        parts = np.split(changes, self.order + 1)
        return np.array([np.linalg.norm(self.splines(t) @ part, axis=1) for part in parts])

    def _design(self, degrees: Degrees, smoothing: float) -> tuple[Array, Array]:
        """The maps from the unknowns to the splines, and to the misfit followed by the penalty."""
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
        return linalg.block_diag(*maps), np.vstack([design, penalty])

    def _smooth_tests(self) -> Array:
        """Polynomials that vanish with all that L needs at the ends and cuts.

        Their highest derivatives are orthonormal, so the misfit weighs u's error evenly.
        """
        blocks = []
        for piece in np.split(CELLS, np.searchsorted(CELLS, self.cuts[1:-1])):
            half = len(piece) / GRID / 2
            count = self.order + 1 + np.arange(math.ceil(2 * half * _SMOOTH_TESTS))
            # Integrals of the higher Legendre polynomials vanish at both ends.
            series = legendre.legint(np.eye(count[-1] + 1)[:, count], self.order, lbnd=-1, scl=half)
            values = legendre.legval((piece - piece.mean()) / half, series).T
            blocks.append(values * np.sqrt((2 * count + 1) / half))
        return linalg.block_diag(*blocks)


def _rows(matrix: Array, basis: Array, cuts: Sequence[float]) -> Array:
    """The kernel's leading rows on the grid."""
    _, values, right = np.linalg.svd(matrix)
    tests = basis @ (values[:_TESTS, None] * right[:_TESTS]).T / GRID
    # Tests that did not vanish at an end or a cut would feel the error of the kernel's slope there.
    after = [round(cut * GRID) for cut in cuts]
    sides = tests[[0, -1, *after, *(k - 1 for k in after)]]
    ends = [end for end in sides if norm(end) > CLOSE * norm(tests) / GRID**0.5]
    return tests @ linalg.null_space(ends, rcond=CLOSE) if ends else tests


def least_squares(design: Array, target: Array) -> Array:
    """Least squares with columns of any scale, or with none."""
    if not design.shape[1]:
        return np.empty(0)
    scales = np.linalg.norm(design, axis=0) + 1e-300
    return linalg.lstsq(design / scales, target, cond=_RANK, lapack_driver="gelsy")[0] / scales
