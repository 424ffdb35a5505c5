"""The basis and quadrature on an interval."""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander
from scipy.interpolate import BSpline, make_interp_spline

from greentoolbox.arrays import Array
from greentoolbox.forms.network.basis import Rule, stack

_SUBPANEL = 16  # Gauss points on each piece of a panel, where moments are taken


@dataclass(frozen=True, eq=False)
class IntervalBasis:
    """Works in the coordinate t of [−1, 1] in which `grid` is evenly spaced."""

    grid: Array
    """Increasing points from one end of the interval to the other; two for a linear map."""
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

    @cached_property
    def _map(self) -> BSpline:
        even = np.linspace(-1, 1, len(self.grid))
        return make_interp_spline(self.grid, even, k=min(5, len(self.grid) - 1))

    def point(self, t: Array) -> Array:
        """The inverse of the coordinate map."""
        x = np.interp(t, np.linspace(-1, 1, len(self.grid)), self.grid)
        for _ in range(3):
            x = x - (self._map(x) - t) / self._map(x, 1)
        return x

    def locate(self, points: Array) -> Array:
        """t, the slope of t relative to a linear map, and x itself."""
        x = points[..., 0]
        return stack(self._map(x), self._map(x, 1) * np.ptp(self.grid) / 2, x)

    def coordinates(self, points: Array) -> Array:
        if self.plain:
            return points
        return (2 * points - self.grid[0] - self.grid[-1]) / np.ptp(self.grid)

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
        columns = [py[..., 1] * ~below, py[..., 1] * below]
        return stack(*columns, 0.0) if self.local else stack(*columns)

    def _cuts(self, t: float, slope: float) -> Array:
        """Where the panels of the row at t meet. They shrink where layers may lie."""
        if not self.layer:
            return np.r_[self.breaks, t]
        # Shifting the cuts from row to row leaves no distance at which the network goes untested.
        near = np.geomspace(min(4 * self.layer * slope, 0.01), 0.15, 3) * 1.5 ** np.sin(997 * t)
        end = 1 - 5 * self.layer * 1.5 ** np.cos(997 * t)
        return np.r_[self.breaks, t, t - near, t + near, -end, end]

    def rule(self, x: Array, y: Array, refine: int = 1) -> Rule:
        """Gauss panels that meet at xᵢ; moments of their Lagrange polynomials against a spline."""
        px = self.locate(x)[:, None]
        order = np.argsort(y[:, 0])
        sites = self._map(y[order, 0])
        degree = min(self.degree, len(y) - 1)
        # A spline is trusted for one and a half spacings past its last point. Beyond, f is zero.
        reach = 1.5 * max(np.median(np.diff(sites)), 1e-3)
        lo = -1.0 if sites[0] - reach <= -1 else sites[0]
        hi = 1.0 if sites[-1] + reach >= 1 else sites[-1]
        total = refine * (self.nodes + 12 * len(self.breaks) + (42 if self.layer else 0))
        rows = [_panels(self._cuts(t, slope), lo, hi, total) for t, slope, _ in px[:, 0]]
        nodes, weights = (
            np.array(
                [np.concatenate([_gauss(a, b, n)[k] for a, b, n in panels]) for panels in rows]
            ).reshape(len(x), total)
            for k in (0, 1)
        )
        py = self.locate(self.point(nodes)[..., None])
        stretch = np.ptp(self.grid) / 2 / py[..., 1]

        def moments(f: Array) -> Array:
            columns = f[:, order].transpose(1, 0, 2).reshape(len(y), -1)
            spline = make_interp_spline(sites, columns, k=degree)
            values = np.array(
                [np.vstack([_moments(spline, *panel) for panel in panels]) for panels in rows]
            ).reshape(len(x), total, -1)
            values *= stretch[..., None]
            if self.local:
                at_x = spline(px[:, 0, 0]) * (
                    (px[:, :, 0] >= lo - 1e-9) & (px[:, :, 0] <= hi + 1e-9)
                )
                values = np.concatenate([values, at_x[:, None] * np.ptp(self.grid)], axis=1)
            return values.reshape(len(x), -1, len(f), f.shape[2]).transpose(0, 2, 3, 1)

        factors, swapped, measure = self.factors(px, py), self.factors(py, px), weights * stretch
        if self.local:
            delta = np.broadcast_to([0.0, 0.0, 1.0], (len(x), 1, 3))
            py = np.concatenate([py, px], axis=1)
            factors, swapped = (np.concatenate([v, delta], axis=1) for v in (factors, swapped))
            measure = np.c_[measure, np.full(len(x), np.ptp(self.grid))]
        return Rule(px, py, factors, swapped, measure, moments)


def _panels(cuts: Array, lo: float, hi: float, total: int) -> list[tuple[float, float, int]]:
    """Cut [lo, hi], and share `total` nodes among the pieces, favouring the short."""
    edges = np.unique(np.r_[lo, cuts[(cuts > lo + 1e-10) & (cuts < hi - 1e-10)].round(11), hi])
    share = np.r_[0, np.cumsum(np.diff(edges) ** 0.4)]
    spare = total - 6 * (len(edges) - 1)
    counts = 6 + np.diff(np.round(spare * share / share[-1])).astype(int)
    return [(a, b, int(n)) for (a, b), n in zip(pairwise(edges), counts, strict=True)]


_leggauss = cache(leggauss)


def _gauss(a: float, b: float, n: int) -> tuple[Array, Array]:
    nodes, weights = _leggauss(n)
    return a + (b - a) * (nodes + 1) / 2, weights * (b - a) / 2


def _moments(spline: BSpline, a: float, b: float, n: int) -> Array:
    """The integrals (n, columns) over [a, b] of n Lagrange polynomials times the spline."""
    first, last = np.searchsorted(spline.t, [a, b])
    pieces = int(np.ceil(max(n / 8, (last - first) / 8)))
    nodes, weights = _leggauss(_SUBPANEL)
    fine = ((nodes + 1 + 2 * np.arange(pieces)[:, None]) / pieces - 1).ravel()
    legendre = legvander(fine, n - 1) * np.tile(weights / pieces, pieces)[:, None]
    design = BSpline.design_matrix(a + (b - a) * (fine + 1) / 2, spline.t, spline.k, True)
    used = slice(design.indices.min(), design.indices.max() + 1)
    # Gauss quadrature is exact for the Legendre coefficients of a Lagrange polynomial.
    nodes, weights = _gauss(-1, 1, n)
    lagrange = weights[:, None] * legvander(nodes, n - 1) * (np.arange(n) + 0.5)
    return (b - a) / 2 * lagrange @ (design.T @ legendre)[used].T @ spline.c[used]
