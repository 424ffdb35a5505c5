"""An equation on an interval, as a first-order system solved by Gauss collocation.

With h = ⌈order / 2⌉ and the scale s(z), the unknowns are u, ..., u⁽ʰ⁻¹⁾, and then s u⁽ʰ⁾ and its
derivatives. Those stay continuous where s jumps, as the flux or the bending moment does.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse
from scipy.interpolate import make_interp_spline
from scipy.sparse.linalg import splu

from greentoolbox.arrays import Array, Function
from greentoolbox.forms.equation.coefficients import Equation
from greentoolbox.forms.equation.system import Scheme, Sites, Table
from greentoolbox.geometry.interval import covered, within

_STAGES = 8  # Gauss points a panel, which carry exp(λz) across it to 1e-8 while |λ| × width
_CROSSED = 4.0  # stays below this
_FEWEST, _MOST = 16, 600  # panels; the most bound the cost of a wild trial equation
_SAMPLES = 4  # of the forcing to a panel, whose stages then oversample it twice
_STEADY = 0.7  # a fast mode may go unresolved only where its rate changes by less than this factor
_ROUGH = 1e-7  # the error in a coefficient's integral over a panel that is allowed
_DECAYED = 48  # |λ| × distance beyond which a layer is lost in rounding
_JITTER = 0.35  # spacings; it moves a jump half as far as the samples leave open
_BESIDE = 5  # edges on each side of a source; each panel is then under twice the last
_STEP = 1e-4  # of the differences of the scale: about the fourth root of rounding
_SOURCES = 64  # a pass

_GAUSS, _WEIGHTS = legendre.leggauss(_STAGES)
_NODES = -np.cos(np.pi * np.arange(_STAGES + 1) / _STAGES)
_LAGRANGE = np.linalg.inv(legendre.legvander(_NODES, _STAGES))
_AT_GAUSS = np.linalg.inv(legendre.legvander(_GAUSS, _STAGES - 1))
_VALUES = legendre.legval(_GAUSS, _LAGRANGE).T
_SLOPES = legendre.legval(_GAUSS, legendre.legder(_LAGRANGE)).T


@dataclass(frozen=True, eq=False)
class _Collocation(Scheme):
    def probe(self, z: Array) -> sparse.csr_array:
        return self._interpolation(z, self.inside.trial, _LAGRANGE)

    def _tests(self, z: Array) -> sparse.csr_array:
        return self._interpolation(z, self.inside.test, _AT_GAUSS)

    def _interpolation(self, z: Array, table: Table, series: Array) -> sparse.csr_array:
        edges = self.nodes[::_STAGES, 0]
        panel = np.clip(np.searchsorted(edges, z[:, 0]) - 1, 0, len(edges) - 2)
        values = _basis(z[:, 0], edges[panel], edges[panel + 1], series).ravel()
        places = np.repeat(np.arange(len(z)), len(series)), table.dofs[panel].ravel()
        return sparse.csr_array((values, places), shape=(len(z), self.size))


@dataclass(frozen=True, eq=False)
class Panels:
    order: int
    degree: int
    """Of the splines through the forcing."""

    def rival(self, y: Array, rng: np.random.Generator) -> tuple["Panels", Array]:
        """Another fair way to pass through the forcing's samples.

        Straight lines suit forcing with jumps, which may lie anywhere between two samples.
        """
        if self.degree > 1:
            return Panels(self.order, self.degree + 2), y
        return self, y + _JITTER * np.diff(np.sort(y[:, 0])).min() * rng.uniform(-1, 1, y.shape)

    def to_arrays(self) -> tuple[dict[str, Any], dict[str, Array]]:
        return vars(self), {}

    def interpolant(self, y: Array, values: Array) -> Function:
        """Through values (len(y), ...), as a function of points (n, 1)."""
        order = np.argsort(y[:, 0])
        spline = make_interp_spline(y[order, 0], values[order], min(self.degree, len(y) - 1))
        low, high = covered(y[:, 0])

        def at(z: Array) -> Array:
            return (spline(z[:, 0]).T * within(z[:, 0], low, high)).T

        return at

    def sampled(self, scheme: Scheme, y: Array, values: Array) -> Array:
        """Forcing (len(y), ...) at the scheme's points inside."""
        return self.interpolant(y, values)(scheme.inside.points)

    def scheme(self, equation: Equation, y: Array, fine: bool = True) -> Scheme:
        """Panels that resolve the equation's solutions, and forcing that is sampled at y."""
        every = max(_SAMPLES, 2 * len(y) // _MOST)
        inner = np.sort(y[:, 0])[every:-2:every]
        edges = _resolved(
            equation, np.unique(np.r_[-1, covered(y[:, 0]), inner[abs(inner) < 1], 1])
        )
        count, half = len(edges) - 1, np.diff(edges)[:, None] / 2
        first = _STAGES * np.arange(count)[:, None]
        jets = np.stack(np.broadcast_arrays(_VALUES, _SLOPES / half[..., None]), axis=2)
        inside = Sites(
            _points(edges[:-1], edges[1:], _GAUSS).reshape(-1, 1),
            (half * _WEIGHTS).ravel(),
            Table(first + np.arange(_STAGES), np.eye(_STAGES)[None, :, None]),
            Table(first + np.arange(_STAGES + 1), jets),
        )
        # The conditions take the one row that is left over. Their "jet" is the two ends.
        last = np.array([[count * _STAGES]])
        both = Table(np.c_[0, last], np.eye(2)[None, None])
        ends = Sites(np.zeros((1, 1)), np.ones(1), Table(last, np.ones((1, 1, 1, 1))), both)
        nodes = np.r_[_points(edges[:-1], edges[1:], _NODES[:-1]).ravel(), 1.0]
        return _Collocation(inside, ends, np.zeros(1, int), np.zeros(1), len(nodes), nodes[:, None])

    def kernel(self, equation: Equation, fine: bool = True, rough: bool = False) -> "_Shooting":
        return _Shooting(equation, self.order, 2 if fine else 4)


@dataclass(frozen=True, eq=False)
class _Shooting:
    """G by multiple shooting, on panels that shrink towards each source if it has a layer."""

    equation: Equation
    order: int
    first: int
    """The number of edges that halving starts from."""

    @cached_property
    def _base(self) -> tuple[Array, Array]:
        edges = _resolved(self.equation, np.linspace(-1, 1, self.first))
        return edges, self._across(edges[:-1], edges[1:])

    def __call__(self, x: Array, y: Array) -> Array:
        """(len(x), len(y), components, components), before the gain."""
        x, y = np.clip(x[:, 0], -1, 1), np.clip(y[:, 0], -1, 1)
        starts = range(0, max(len(y), 1), _SOURCES)
        return np.concatenate([self._columns(x, y[k : k + _SOURCES]) for k in starts], axis=1)

    def _columns(self, x: Array, y: Array) -> Array:
        base, known = self._base
        n = known.shape[-1]
        c, rate = n // self.order, _rates(self.equation, y)[0][:, None]
        if not len(y):
            return np.zeros((len(x), 0, c, c))
        offsets = np.zeros((len(y), 0))
        if rate.max() * np.diff(base).max() > _CROSSED:
            offsets = np.geomspace(_CROSSED, _DECAYED, _BESIDE) / np.maximum(rate, 1e-9)
        extra = np.clip(y[:, None] + np.c_[-offsets, 0 * y, offsets], -1, 1)
        # An empty panel at either end lets a source there act inside the conditions.
        edges = np.r_[-1, np.union1d(base, extra), 1]

        # Most panels are those of the base, whose maps are known.
        low, high = edges[:-1], edges[1:]
        which = np.clip(np.searchsorted(base, low), 0, len(known) - 1)
        maps, new = known[which], (base[which] != low) | (base[which + 1] != high)
        maps[new] = self._across(low[new], high[new])

        # The unknowns are the states just right of each edge, which jump at a source.
        rows = n * np.arange(len(edges))[:, None, None]
        i, j = np.arange(n)[:, None], np.arange(n)
        left, right = np.split(self.equation.on_walls(np.zeros(1, int))[0], 2, axis=1)
        blocks = [
            (np.eye(n), rows[1:], rows[1:]),
            (-maps[:, -1], rows[1:], rows[:-1]),
            (left, rows[:1], rows[:1]),
            (right, rows[:1], rows[-1:]),
        ]
        parts = [[a.ravel() for a in np.broadcast_arrays(v, r + i, k + j)] for v, r, k in blocks]
        values, *places = map(np.concatenate, zip(*parts, strict=True))
        jumps, source = np.zeros((len(edges), n, len(y), c)), np.searchsorted(edges, y, "right") - 1
        slopes = self.equation.inside(y[:, None])[..., n:]
        jumps[source, :, np.arange(len(y))] = np.linalg.inv(slopes)[..., -c:]
        factors = splu(sparse.csc_array((values, tuple(places))))
        states = factors.solve(jumps.reshape(n * len(edges), -1)).reshape(len(edges), n, -1)

        panel = np.clip(np.searchsorted(edges, x) - 1, 0, len(low) - 1)
        carry = np.einsum("xk,xkij->xij", _basis(x, low[panel], high[panel]), maps[panel, :, :c])
        return (carry @ states[panel]).reshape(len(x), c, len(y), c).swapaxes(1, 2)

    def _across(self, low: Array, high: Array) -> Array:
        """The maps (panels, nodes, n, n) from the state at each panel's left edge to its nodes."""
        matrix = self.equation.inside(_points(low, high, _GAUSS).reshape(-1, 1))
        n = matrix.shape[1]
        matrix = np.broadcast_to(matrix, (len(low) * _STAGES, n, 2 * n))
        matrix = matrix.reshape(len(low), _STAGES, n, 1, 2 * n)
        half = (high - low)[:, None, None, None, None] / 2
        rows = half * matrix[..., :n] * _VALUES[:, None, :, None]
        rows = (rows + matrix[..., n:] * _SLOPES[:, None, :, None]).reshape(
            len(low), _STAGES * n, -1
        )
        rest = -np.linalg.solve(rows[..., n:], rows[..., :n])
        first = np.broadcast_to(np.eye(n), (len(low), n, n))
        return np.concatenate([first, rest], axis=1).reshape(len(low), -1, n, n)


def unknowns_from_derivatives(equation: Equation, order: int, z: Array) -> Array:
    """(len(z), 2 × order, order + 1): the unknowns, and then their slopes, from u's derivatives."""
    half = math.ceil(order / 2)
    before, here, after = (equation.values(z + shift)[:, 0] for shift in (-_STEP, 0, _STEP))
    scale = here, (after - before) / (2 * _STEP), (after + before - 2 * here) / _STEP**2
    plain = np.tile(np.eye(order + 1), (len(z), 1, 1))
    states = plain.copy()
    for k in range(half, order + 1):
        for i in range(k - half + 1):  # Leibniz's rule
            states[:, k, k - i] = math.comb(k - half, i) * scale[i]
    return np.concatenate(
        [states[:, :order], plain[:, 1 : half + 1], states[:, half + 1 :]], axis=1
    )


def _points(low: Array, high: Array, reference: Array) -> Array:
    return low[:, None] + (high - low)[:, None] * (reference + 1) / 2


def _basis(z: Array, low: Array, high: Array, series: Array = _LAGRANGE) -> Array:
    t = np.clip(2 * (z - low) / np.maximum(high - low, 1e-300) - 1, -1, 1)
    return legendre.legvander(t, len(series) - 1) @ series


def _rates(equation: Equation, z: Array) -> tuple[Array, Array, Array]:
    """At points (n,): the largest |λ| and |Im λ| of the local solutions exp(λz), and the matrix."""
    own, slopes = np.split(np.nan_to_num(equation.inside(z[:, None])), 2, axis=2)
    matrix = np.nan_to_num(-np.linalg.solve(slopes + 1e-300 * np.eye(own.shape[1]), own))
    rates = np.broadcast_to(np.linalg.eigvals(matrix), (len(z), own.shape[1]))
    matrix = np.broadcast_to(matrix, (len(z), *own.shape[1:]))
    return abs(rates).max(axis=1), abs(rates.imag).max(axis=1), matrix


def _resolved(equation: Equation, edges: Array) -> Array:
    """Halve panels until they hold the waves, the layers and the coefficients.

    A mode that grows or decays too fast for the panels is absent but near the ends, and near the
    places where its rate changes. So only there must it be resolved.
    """
    done, low, high = [edges], edges[:-1], edges[1:]
    while len(low) and sum(map(len, done)) < _MOST:
        width, points = high - low, _points(low, high, _GAUSS)
        rate, wave, matrix = (
            v.reshape(*points.shape, -1) for v in _rates(equation, points.ravel())
        )
        fastest = rate.max(axis=(1, 2))
        clearance = np.minimum(low + 1, 1 - high)
        near_end = (clearance < width) & (clearance * fastest < _DECAYED)
        changing = rate.min(axis=(1, 2)) < _STEADY * fastest
        rough = abs(_AT_GAUSS[-1] @ matrix) / (abs(matrix).max(axis=1) + 1)
        split = (width > 2 / _FEWEST) | (width * wave.max(axis=(1, 2)) > _CROSSED)
        split |= (width * fastest > _CROSSED) & (near_end | changing)
        split |= width * rough.max(axis=1) > _ROUGH
        middle = (low + high)[split] / 2
        done.append(middle)
        low, high = np.r_[low[split], middle], np.r_[middle, high[split]]
    return np.sort(np.concatenate(done))
