"""A basis with two more factors, through which the same network gives P(x, s) for boundary data.

One is constant. The other is |x − s|⁻ᵈ over its integral, which on a ball is Poisson's kernel.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from greentoolbox.arrays import Array
from greentoolbox.forms.network.basis import Basis, Rule
from greentoolbox.geometry import simplices
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.geometry.rim import facets_of
from greentoolbox.geometry.scattered import interpolant, spread_out
from greentoolbox.networks.rational import Network

_FINE_POINTS = 6000  # on the boundary: a few lie nearer to any sensor inside than its neighbours
_NODES = 300  # of s, at which the network is evaluated
_WIDTH = 0.8  # of the radial functions through them, in spacings, which on a wall are two gaps


@dataclass(frozen=True, eq=False)
class Driven(Basis):
    inner: Basis
    mesh: Mesh
    s: Array
    unit: Array
    """(inputs,): g over what the network is given for it."""
    forced: bool
    """If not, G is zero."""
    time_axis: int | None

    @property
    def geometry(self) -> Any:
        return self.inner.geometry  # type: ignore[attr-defined]

    def locate(self, points: Array) -> Array:
        return self.inner.locate(points)

    def features(self, px: Array, py: Array) -> Array:
        return self.inner.features(px, py)

    def evaluate(self, networks: tuple[Network, ...], px: Array, py: Array) -> Array:
        return self.inner.evaluate(networks, px, py)

    def suited(self, separable: bool, local: bool) -> "Driven":
        return replace(self, inner=self.inner.suited(separable, local))

    def factors(self, px: Array, py: Array) -> Array:
        return self._padded(self.inner.factors(px, py))

    def delta(self, x: Array) -> Array | None:
        return None if (delta := self.inner.delta(x)) is None else self._padded(delta)

    def rule(self, x: Array, y: Array, refine: int = 1) -> Rule:
        rule = self.inner.rule(x, y, refine)
        return replace(rule, factors=self._padded(rule.factors), swapped=self._padded(rule.swapped))

    def to_arrays(self) -> tuple[dict[str, Any], dict[str, Array]]:
        options, arrays = self.inner.to_arrays()
        own = {"forced": self.forced, "time_axis": self.time_axis}
        return options | {"driven": own}, arrays | {"basis.s": self.s, "basis.unit": self.unit}

    def boundary_factors(self, x: Array, s: Array) -> Array:
        """(len(x), len(s), K)."""
        px = self.locate(x[:1])
        own = np.zeros((len(x), len(s), self.factors(px, px).shape[-1]))
        own[..., -2:] = self._shapes(x, s)
        return own

    def boundary_rule(self, x: Array, s: Array) -> Rule:
        """Like `rule`, for values at s over their `unit`."""
        chosen = spread_out(s, _NODES)
        factors, measure = self.boundary_factors(x, s[chosen]), 1.0
        if self.mesh.dimension > 1:
            points, weights, covered = self._fine
            measure = weights[covered].sum() / len(chosen)
            cardinal = interpolant(s[chosen], np.eye(len(chosen)), _WIDTH)(points[covered])
            cardinal *= weights[covered, None] / measure
            factors[..., -2:] = (self._shapes(x, points[covered]).mT @ cardinal).mT

        def moments(g: Array) -> Array:
            return measure * g[:, chosen].mT[None]

        nodes, measures = self.locate(s[chosen])[None], np.full((1, len(chosen)), measure)
        return Rule(
            self.locate(x)[:, None], nodes, factors, factors, measures, moments, np.ones(len(x))
        )

    def with_boundary(self, rule: Rule, x: Array) -> Rule:
        """For forcing followed by the values at s."""
        more, count = self.boundary_rule(x, self.s), len(self.s)

        def joined(first: Array, second: Array, axis: int) -> Array:
            return np.concatenate([first, np.repeat(second, len(first) // len(second), 0)], axis)

        def moments(f: Array) -> Array:
            return joined(rule.moments(f[:, :-count]), more.moments(f[:, -count:]), 3)

        names = "py", "factors", "swapped", "measure"
        py, factors, swapped, measure = (
            joined(getattr(rule, k), getattr(more, k), 1) for k in names
        )
        return Rule(rule.px, py, factors, swapped, measure, moments, rule.share)

    def _padded(self, factors: Array) -> Array:
        return np.concatenate([factors * self.forced, np.zeros((*factors.shape[:-1], 2))], -1)

    def _shapes(self, x: Array, s: Array) -> Array:
        """The two factors, (len(x), len(s), 2)."""
        shapes, d = np.ones((len(x), len(s), 2)), self.mesh.dimension
        if d > 1:
            points, weights, _ = self._fine
            least = weights.mean() ** (1 / (d - 1)) / 2
            near, total = (np.maximum(cdist(x, at), least) ** -d for at in (s, points))
            shapes[..., 0], shapes[..., 1] = 1 / weights.sum(), near / (total @ weights)[:, None]
        if self.time_axis is not None:
            shapes *= (x[:, self.time_axis, None] >= s[:, self.time_axis])[..., None]
        return shapes

    @cached_property
    def _fine(self) -> tuple[Array, Array, Array]:
        """A rule on the boundary, and which of its points the data cover."""
        facets, d = facets_of(self.mesh), self.mesh.dimension
        reference = np.eye(d, d - 1, -1)[None]
        shares, weights = simplices.even_rule(reference, max(_FINE_POINTS // len(facets.areas), d))
        points = facets.corners[:, :1] + shares @ (facets.corners[:, 1:] - facets.corners[:, :1])
        weights = np.outer(facets.areas, weights / weights.sum()).ravel()
        return points.reshape(-1, d), weights, facets.covered(self.s, points).ravel()
