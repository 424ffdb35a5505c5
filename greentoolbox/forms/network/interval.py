"""The basis and quadrature on an interval."""

from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander
from scipy.interpolate import BSpline, make_interp_spline

from greentoolbox.arrays import Array
from greentoolbox.forms.network.basis import Basis, Rule, stack
from greentoolbox.geometry.interval import IntervalGeometry, covered, within
from greentoolbox.networks.rational import Network

_leggauss = cache(leggauss)
_SUBPANEL = 16  # Gauss points on each piece of a panel, where moments are taken
_FEWEST = 6  # nodes on a panel, however short
_BREAK_NODES, _LAYER_NODES = 12, 42  # a little over the fewest for each panel that these add
_SHORT_PANELS = 0.4  # nodes go as this power of a panel's length, since short ones hold the layers
_NEAR_CUTS = 4, 0.01, 0.15  # the first cut is this many layers off, or at most so far; the last
_END_CUT = 5  # layers from an end, where one has decayed to under a percent
_SHIFT, _ERRATIC = 1.5, 997  # a factor on the cuts, and a frequency that no two rows share
_MOST_KEPT = 20_000_000  # nodes × forcing points, up to which a rule keeps its weights: about 80 MB

Panel = tuple[float, float, int]
"""Its ends, and its number of nodes."""


@dataclass(frozen=True, eq=False)
class IntervalBasis(Basis):
    """Works in the geometry's coordinate t."""

    geometry: IntervalGeometry
    breaks: tuple[float, ...] = ()
    """Values of t at which the kernel may have a kink or a jump."""
    layer: float = 0.0
    """The width of the thinnest layer provided for, over half the interval's; 0 for none."""
    local: bool = False
    """Whether the last factor stands for δ(x − y)."""
    nodes: int = 56
    """Quadrature nodes for each response point, before those for breaks and layers."""
    degree: int = 7
    """Of the splines through the forcing."""
    separable: bool = False
    """Whether the network reads x and y apart."""
    plain: bool = False
    """The paper's network: raw coordinates in, and no factors."""
    causal: bool = False
    """Whether G is zero for y > x."""

    @property
    def grid(self) -> Array:
        return self.geometry.grid

    def suited(self, separable: bool, local: bool) -> "IntervalBasis":
        return replace(self, separable=separable, local=local)

    def to_arrays(self) -> tuple[dict[str, Any], dict[str, Array]]:
        return super().to_arrays()[0], {"basis.grid": self.grid}

    def kinks(self) -> tuple[float, ...]:
        return tuple(self.geometry.point(np.array(self.breaks)).tolist())

    def delta(self, x: Array) -> Array | None:
        return np.broadcast_to([0.0, 0.0, np.ptp(self.grid)], (len(x), 3)) if self.local else None

    def locate(self, points: Array) -> Array:
        """t, the slope of t relative to a linear map, and x itself."""
        x, t = points[..., 0], self.geometry.coordinate
        return stack(t(x), t(x, 1) * np.ptp(self.grid) / 2, x)

    def evaluate(self, networks: tuple[Network, ...], px: Array, py: Array) -> Array:
        if self.separable:
            return networks[0].product(self.alone(px), self.alone(py))
        return super().evaluate(networks, px, py)

    def features(self, px: Array, py: Array) -> Array:
        if self.plain:
            return stack(px[..., 2], py[..., 2])
        t, s = px[..., 0], py[..., 0]
        if self.separable:
            return np.concatenate(np.broadcast_arrays(self.alone(px), self.alone(py)), axis=-1)
        r = abs(t - s)
        columns = [t, s, r - 1]
        if self.layer:
            # Layers lie along the diagonal and at the ends in y. An equation sets their width in x.
            x, y = px[..., 2], py[..., 2]
            for apart in (x - y, np.minimum(y - self.grid[0], self.grid[-1] - y)):
                widths = 2 * abs(apart) / np.ptp(self.grid) / self.layer
                columns.append(2 * np.log1p(widths) / np.log1p(2 / self.layer) - 1)
        for c in self.breaks:
            columns += [np.where(t > c, 0.5, -0.5), np.where(s > c, 0.5, -0.5)]
        return stack(*columns)

    def alone(self, located: Array) -> Array:
        """What a separable network reads of one point."""
        t = located[..., 0]
        return stack(t, *(np.where(t > c, 0.5, -0.5) for c in self.breaks))

    def factors(self, px: Array, py: Array) -> Array:
        below = px[..., 2] > py[..., 2]
        if self.plain:
            return np.ones((*below.shape, 1))
        columns = [py[..., 1] * ~(below | self.causal), py[..., 1] * below]
        return stack(*columns, 0.0) if self.local else stack(*columns)

    def _cuts(self, t: float, slope: float) -> Array:
        """Where the panels of the row at t meet. They shrink where layers may lie."""
        if not self.layer:
            return np.r_[self.breaks, t]
        # Shifting the cuts from row to row leaves no distance at which the network goes untested.
        first = min(_NEAR_CUTS[0] * self.layer * slope, _NEAR_CUTS[1])
        near = np.geomspace(first, _NEAR_CUTS[2], 3) * _SHIFT ** np.sin(_ERRATIC * t)
        end = 1 - _END_CUT * self.layer * _SHIFT ** np.cos(_ERRATIC * t)
        return np.r_[self.breaks, t, t - near, t + near, -end, end]

    def rule(self, x: Array, y: Array, refine: int = 1) -> Rule:
        """Gauss panels that meet at xᵢ; moments of their Lagrange polynomials against a spline."""
        px = self.locate(x)[:, None]
        order = np.argsort(y[:, 0])
        sites = self.geometry.coordinate(y[order, 0])
        degree = min(self.degree, len(y) - 1)
        lo, hi = covered(sites)
        extra = _BREAK_NODES * len(self.breaks) + _LAYER_NODES * bool(self.layer)
        total = refine * (self.nodes + extra)
        rows = [_panels(self._cuts(t, slope), lo, hi, total) for t, slope, _ in px[:, 0]]
        panels = [panel for row in rows for panel in row]
        nodes, weights = np.hstack([_gauss(*panel) for panel in panels]).reshape(2, len(x), total)
        py = self.locate(self.geometry.point(nodes)[..., None])
        stretch = np.ptp(self.grid) / 2 / py[..., 1]
        knots = make_interp_spline(sites, sites, k=degree).t
        kept: dict[Panel, tuple[slice, Array]] = {}

        def integrals(panel: Panel) -> tuple[slice, Array]:
            found = kept.get(panel) or _moments(knots, degree, *panel)
            if nodes.size * len(y) <= _MOST_KEPT:
                kept[panel] = found
            return found

        def moments(f: Array) -> Array:
            columns = f[:, order].transpose(1, 0, 2).reshape(len(y), -1)
            spline = make_interp_spline(sites, columns, k=degree)
            values = np.vstack([table @ spline.c[used] for used, table in map(integrals, panels)])
            values = values.reshape(len(x), total, -1) * stretch[..., None]
            if self.local:
                at_x = spline(px[:, 0, 0]) * within(px[:, :, 0], lo, hi)
                values = np.concatenate([values, at_x[:, None] * np.ptp(self.grid)], axis=1)
            return values.reshape(len(x), -1, len(f), f.shape[2]).transpose(0, 2, 3, 1)

        factors, swapped, measure = self.factors(px, py), self.factors(py, px), weights * stretch
        if self.local:
            delta = np.broadcast_to([0.0, 0.0, 1.0], (len(x), 1, 3))
            py = np.concatenate([py, px], axis=1)
            factors, swapped = (np.concatenate([v, delta], axis=1) for v in (factors, swapped))
            measure = np.c_[measure, np.full(len(x), np.ptp(self.grid))]
        return Rule(px, py, factors, swapped, measure, moments, 1 / px[:, 0, 1])


def _panels(cuts: Array, lo: float, hi: float, total: int) -> list[Panel]:
    """Cut [lo, hi], and share `total` nodes among the pieces, favouring the short."""
    edges = np.unique(np.r_[lo, cuts[(cuts > lo + 1e-10) & (cuts < hi - 1e-10)].round(11), hi])
    share = np.r_[0, np.cumsum(np.diff(edges) ** _SHORT_PANELS)]
    spare = total - _FEWEST * (len(edges) - 1)
    counts = _FEWEST + np.diff(np.round(spare * share / share[-1])).astype(int)
    return [(a, b, int(n)) for (a, b), n in zip(pairwise(edges), counts, strict=True)]


def _gauss(a: float, b: float, n: int) -> tuple[Array, Array]:
    nodes, weights = _leggauss(n)
    return a + (b - a) * (nodes + 1) / 2, weights * (b - a) / 2


def _moments(knots: Array, degree: int, a: float, b: float, n: int) -> tuple[slice, Array]:
    """The B-splines that reach [a, b], and their integrals against its n Lagrange polynomials."""
    first, last = np.searchsorted(knots, [a, b])
    fine, lagrange = _fine_rule(n, int(np.ceil(max(n, last - first) / 8)))
    design = BSpline.design_matrix(a + (b - a) * (fine + 1) / 2, knots, degree, True)
    used = slice(design.indices.min(), design.indices.max() + 1)
    return used, (b - a) / 2 * (design.T @ lagrange)[used].T


@lru_cache(256)
def _fine_rule(n: int, pieces: int) -> tuple[Array, Array]:
    """Points of [−1, 1], and their weights times the n Lagrange polynomials of Gauss's nodes."""
    nodes, weights = _leggauss(_SUBPANEL)
    fine = ((nodes + 1 + 2 * np.arange(pieces)[:, None]) / pieces - 1).ravel()
    legendre = legvander(fine, n - 1) * np.tile(weights / pieces, pieces)[:, None]
    # Gauss quadrature is exact for the Legendre coefficients of a Lagrange polynomial.
    nodes, weights = _leggauss(n)
    return fine, legendre @ (weights[:, None] * legvander(nodes, n - 1) * (np.arange(n) + 0.5)).T
