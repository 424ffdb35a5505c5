"""∫ k(s) f(x − s) ds as a sum of products, of moments of k with moments of the forcing.

Both are taken against orthonormal polynomials on panels of s. The sum is then right wherever
either factor is smooth on a panel. k is rough at its origins, and f(x − s) where x − s leaves the
interval, so those panels are cut again in which the two would meet.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse
from scipy.interpolate import BSpline, make_interp_spline

from greentoolbox.arrays import Array
from greentoolbox.forms.stationary.terms import Term
from greentoolbox.geometry.interval import covered, within

Extent = Literal["line", "causal", "periodic"]
"""Of s: from −1 to 1; from 0 to 1, with k zero before; or round a circle."""

ORDER = 10  # polynomials on a panel: they hold a whole wavelength to 5e-5
_NODES, _WEIGHTS = legendre.leggauss(ORDER)
_RATIO = 4.0  # of graded panels' widths; ten Gauss points integrate r^p on each to 3e-10
_GRADED = _RATIO ** -np.arange(15.0)  # what is nearer still is integrated as a pure power
_EVEN, _DEPTH = 64, 6  # panels of a mean square, and graded ones: its nearest node is 1e-5 away
_NEAR = 1.5  # even panels from an origin, beyond which polynomials hold any power of r
_SAME = 1e-11  # places that differ by less do so by rounding
_REMEMBERED = 1024  # rules, which is enough for every origin that a scan tries


def _gauss(low: Array, high: Array) -> tuple[Array, Array]:
    half = (high - low)[:, None] / 2
    return (low[:, None] + half * (_NODES + 1)).ravel(), (half * _WEIGHTS).ravel()


def arm_rule(cuts: Array, origin: float, sign: int, periodic: bool) -> tuple[Array, Array, Array]:
    """Distances r, places s and weights, between the cuts and on one side of an origin.

    The first node stands for all r below it. Its weight is right for r⁰; see `weighted`.
    """
    ends = sign * (cuts - origin)
    ends = np.r_[ends % 1, 1.0] if periodic else ends
    ends = np.unique(np.r_[ends[ends > _GRADED[-1]], _GRADED[max(ends.max(), _SAME) > _GRADED]])
    r, weights = _gauss(ends[:-1], ends[1:])
    r, weights = np.r_[ends[:1], r], np.r_[ends[:1], weights]
    s = origin + sign * r
    s[:1] = origin + sign * r[:1] / 2
    s = s % 1 if periodic else s
    return r, s, weights * ((cuts[0] <= s) & (s <= cuts[-1]))


def square_rule(origins: Sequence[float], periodic: bool) -> tuple[Array, Array]:
    """Places s and weights for the mean of a function of x − y, over the unit square.

    It is graded towards the origins, where a grid of x and y would miss most of a singularity.
    """
    ridges = np.add.outer(origins, [-1, 0, 1] if periodic else [0]).ravel()
    near = np.add.outer(ridges, np.r_[_GRADED[:_DEPTH], 0, -_GRADED[:_DEPTH]]).ravel()
    cuts = np.unique(np.r_[np.linspace(-1, 1, _EVEN + 1), near].clip(-1, 1))
    s, weights = _gauss(cuts[:-1], cuts[1:])
    return s, weights * (1 - abs(s))


def weighted(term: Term, r: Array, periodic: bool) -> Array:
    """A term's values at the nodes of `arm_rule`, with its mean in place of the first."""
    values = term.values(r, periodic)
    if term.shaped:
        values[:1] /= 1 + term.power
    return values


@dataclass(frozen=True, eq=False)
class Sampled:
    """Forcing as a spline through its sites, which is zero beyond its ends."""

    sites: Array
    degree: int
    wraps: bool
    """Whether the period is longer than the interval, so that the spline must close the gap."""

    @cached_property
    def ends(self) -> tuple[float, float]:
        if self.wraps:
            return 0.0, 1.0
        low, high = covered(2 * self.sites - 1)
        return (low + 1) / 2, (high + 1) / 2

    def at(self, x: Array, periodic: bool) -> tuple[Array, Array]:
        """Where a local term reads the spline for each x, and whether there is forcing there."""
        x = np.where(within(x, 0, 1) | (not periodic), x, x % 1)
        return np.clip(x, 0, 1), within(x, *self.ends)

    def spline(self, f: Array) -> BSpline:
        """Through f (sites, ...)."""
        sites, order = np.unique(self.sites, return_index=True)
        if self.wraps:
            sites, first = np.unique(np.round(sites % 1, 11) % 1, return_index=True)
            more = np.arange(-self.degree - 1, len(sites) + self.degree + 1)
            sites, order = (
                sites[more % len(sites)] + more // len(sites),
                order[first][more % len(sites)],
            )
        return make_interp_spline(sites, f[order], k=min(self.degree, len(sites) - 1))


@dataclass(frozen=True, eq=False)
class Panels:
    """Moments have `ORDER` entries for each panel, and a last one for δ(s)."""

    edges: Array
    periodic: bool
    _rules: dict[tuple[float, int], tuple[Array, sparse.csc_array]] = field(default_factory=dict)

    @classmethod
    def of(
        cls, count: int, extent: Extent, origins: Sequence[float], jumps: Array, reach: float = 1.0
    ) -> "Panels":
        """`count` even ones to a unit of s, cut at the `jumps` of the forcing near the origins."""
        periodic = extent == "periodic"
        most = count if periodic else int(np.ceil(count * reach - _SAME))
        edges = [np.arange(-most * (extent == "line"), most + 1) / count, np.array(origins)]
        for origin in origins:
            apart = (jumps - origin + 0.5) % 1 - 0.5 if periodic else jumps - origin
            for sign in (1, -1):
                r = np.sort(sign * apart[(sign * apart > _SAME) & (abs(apart) < _NEAR / count)])
                # Between the first and the last of a group, k is smooth enough.
                group = np.floor(np.log(r * count) / np.log(_RATIO))
                kept = (np.diff(group, prepend=np.inf) != 0) | (np.diff(group, append=np.inf) != 0)
                edges.append(origin + sign * r[kept])
        joined = np.concatenate(edges)
        joined = np.sort(
            np.r_[joined % 1, 1.0] if periodic else joined.clip(edges[0][0], edges[0][-1])
        )
        return cls(joined[np.diff(joined, prepend=-np.inf) > _SAME], periodic)

    @property
    def size(self) -> int:
        return ORDER * (len(self.edges) - 1) + 1

    @cached_property
    def one(self) -> Array:
        """The moments of k = 1."""
        moments = np.zeros(self.size)
        moments[:-1:ORDER] = np.sqrt(np.diff(self.edges))
        return moments

    def polynomials(self, s: Array, weights: Array | float = 1.0) -> sparse.csc_array:
        """(size, len(s)): their values at s times the weights. An edge is in the panel below."""
        panel = np.clip(np.searchsorted(self.edges, s) - 1, 0, len(self.edges) - 2)
        low, width = self.edges[panel], np.diff(self.edges)[panel]
        values = legendre.legvander(np.clip(2 * (s - low) / width - 1, -1, 1), ORDER - 1)
        weights = weights * (s > self.edges[0])
        values = values * np.sqrt(2 * np.arange(ORDER) + 1) * (weights / np.sqrt(width))[:, None]
        rows = ORDER * panel[:, None] + np.arange(ORDER)
        parts = values.ravel(), rows.ravel(), ORDER * np.arange(len(s) + 1)
        return sparse.csc_array(parts, shape=(self.size, len(s)))

    def moments(self, term: Term) -> Array:
        """(size, columns). A periodic term has its mean taken out, which leaves it to "level"."""
        if term.kind == "local":
            return np.eye(self.size, 1, 1 - self.size)
        if term.kind == "level":
            return self.one[:, None]
        parts = []
        for sign, signs in term.arms():
            r, rule = self._rule(term.origin, sign)
            arm = rule @ weighted(term, r, self.periodic)
            parts.append((signs[:, None] * arm[:, None]).reshape(self.size, -1))
        total = sum(parts[1:], parts[0])
        return total - np.outer(self.one, self.one @ total) if self.periodic else total

    def _rule(self, origin: float, sign: int) -> tuple[Array, sparse.csc_array]:
        if (origin, sign) not in self._rules:
            if len(self._rules) > _REMEMBERED:
                self._rules.clear()
            r, s, weights = arm_rule(self.edges, origin, sign, self.periodic)
            self._rules[origin, sign] = r, self.polynomials(s, weights)
        return self._rules[origin, sign]

    def rows(
        self, x: Array, ends: tuple[float, float], pieces: int
    ) -> Iterator[tuple[Array, sparse.csc_array]]:
        """For each x, points y and the matrix that takes forcing there to its moments.

        The forcing is zero beyond the `ends`. Each panel is integrated in so many `pieces`.
        """
        cuts = np.linspace(self.edges[:-1], self.edges[1:], pieces, endpoint=False).T.ravel()
        cuts = np.r_[cuts, self.edges[-1]]
        for point in x % 1 if self.periodic else x:
            parts = []
            for image in point + np.arange(1 + self.periodic):
                forced = np.unique(np.clip(cuts, image - ends[1], image - ends[0]))
                s, weights = _gauss(forced[:-1], forced[1:])
                parts.append([image - s, s, weights])
            y, s, weights = np.hstack(parts)
            yield y, self.polynomials(s, weights)
