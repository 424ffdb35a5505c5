"""The learned network form: its values, its integrals and its arrays."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, cast

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.forms.network.basis import Basis, Rule
from greentoolbox.forms.network.driven import Driven
from greentoolbox.forms.network.interval import IntervalBasis
from greentoolbox.forms.network.region import RegionBasis
from greentoolbox.geometry.choice import Geometry
from greentoolbox.geometry.interval import IntervalGeometry
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.learn.form import Form, Integrator
from greentoolbox.networks.rational import Network, pack_networks, unpack_networks
from greentoolbox.networks.threads import in_parallel

_PAIRS, _ROWS = 50_000, 1000  # pairs of points, and response points, that a pass holds in memory
_NUDGE = 1e-6  # a change of the weights that is first-order, and still far above rounding


@dataclass(frozen=True, eq=False)
class KernelNetwork(Form):
    """G[o, j](x, y) = Σₖ Σ_c φₖ(x, y) mixing[0, o, j, c] N[k, c](x, y).

    A second mixing adds the same sum with x and y exchanged, which makes G symmetric.
    """

    name: ClassVar[str] = "network"
    basis: Basis
    networks: tuple[Network, ...]
    """Their outputs, side by side, are N."""
    mixing: Array
    """(1 or 2, outputs, inputs, channels), in the user's units."""
    perturbations: Array = field(default_factory=lambda: np.zeros((0, 0)))
    """(count, weights): changes of the weights that the data would not notice."""

    def with_weights(self, weights: Array) -> "KernelNetwork":
        """The same kernel with other weights: those of all the networks, end to end."""
        parts = np.split(weights, np.cumsum([len(n.weights) for n in self.networks])[:-1])
        networks = (replace(n, weights=w) for n, w in zip(self.networks, parts, strict=True))
        return replace(self, networks=tuple(networks))

    @property
    def weights(self) -> Array:
        return np.concatenate([network.weights for network in self.networks])

    def combine(self, px: Array, py: Array, factors: Array, swapped: Array | None) -> Array:
        """The entries (..., outputs, inputs) at located points, given their factors."""
        total = np.zeros(())
        terms = zip(self.mixing, [(px, py), (py, px)], [factors, swapped], strict=False)
        for mixing, points, phi in terms:
            assert phi is not None
            outputs = self.basis.evaluate(self.networks, *points)
            outputs = outputs.reshape(*phi.shape, mixing.shape[-1])
            channels = np.einsum("...k,...kc->...c", phi, outputs)
            total = total + np.tensordot(channels, mixing, (-1, -1))
        return total

    def green(self, x: Array, y: Array) -> Array:
        return self._on_grid(x, y, self.combine)

    def _on_grid(self, x: Array, y: Array, function: Callable[..., Array]) -> Array:
        """A function with the arguments of `combine`, for each x with each y."""
        px, py = self.basis.locate(x)[:, None], self.basis.locate(y)[None]

        def at(block: Array) -> Array:
            swapped = self.basis.factors(py, block) if len(self.mixing) == 2 else None
            return function(block, py, self.basis.factors(block, py), swapped)

        rows = max(1, _PAIRS // max(len(y), 1))
        return np.concatenate(
            in_parallel(at, [px[i : i + rows] for i in range(0, len(x) or 1, rows)])
        )

    def local(self, x: Array) -> Array | None:
        if (delta := self.basis.delta(x)) is None:
            return None
        px = self.basis.locate(x)
        return self.combine(px, px, delta, delta)

    def breaks(self) -> tuple[float, ...]:
        return self.basis.kinks()

    def geometry(self, usual: Geometry) -> Geometry:
        return getattr(self.basis, "geometry", usual)

    def variance(self, x: Array, y: Array) -> Array:
        steps = _NUDGE / (abs(self.perturbations).max(axis=1, initial=0) + 1e-300)
        moved = [self.with_weights(self.weights + v) for v in steps[:, None] * self.perturbations]

        def at(*where: Any) -> Array:
            values = self.combine(*where)
            changes = ((k.combine(*where) - values) / h for k, h in zip(moved, steps, strict=True))
            return sum((change**2 for change in changes), np.zeros_like(values))

        return self._on_grid(x, y, at) / max(len(moved), 1)

    def integrator(self, x: Array, y: Array) -> Integrator:
        # Twice the nodes of training, so that the network cannot have learned their errors.
        starts = range(0, len(x), _ROWS)
        return self.through([self.basis.rule(x[i : i + _ROWS], y, 2) for i in starts])

    def boundary_green(self, x: Array, s: Array) -> Array:
        basis = cast(Driven, self.basis)
        px, ps = basis.locate(x)[:, None], basis.locate(s)[None]
        return self.combine(px, ps, basis.boundary_factors(x, s), None) / basis.unit

    def boundary_integrator(self, x: Array, s: Array) -> Integrator:
        basis = cast(Driven, self.basis)
        apply = self.through(
            [basis.boundary_rule(x[i : i + _ROWS], s) for i in range(0, len(x), _ROWS)]
        )
        return lambda g: apply(g / basis.unit)

    def through(self, rules: list[Rule]) -> Integrator:
        parts = [(rule, self.at_nodes(rule)) for rule in rules]

        def apply(f: Array) -> Array:
            empty = np.zeros((len(f), 0, self.mixing.shape[1]))
            return np.hstack([empty, *(integrate(nodes, rule.moments(f)) for rule, nodes in parts)])

        return apply

    def to_arrays(self) -> tuple[dict[str, Any], dict[str, Array]]:
        options, grid = self.basis.to_arrays()
        sizes, weights = pack_networks("kernel", self.networks)
        own = {"kernel.mixing": self.mixing, "kernel.perturbations": self.perturbations}
        return {"basis": options, "kernel": sizes}, own | grid | weights

    def at_nodes(self, rule: Rule) -> Array:
        """What multiplies the moments of a rule: (n, outputs, inputs × Q)."""
        py = np.broadcast_to(rule.py, (len(rule.px), *rule.py.shape[1:]))
        rows = max(1, _PAIRS // py.shape[1])
        parts = [slice(i, i + rows) for i in range(0, len(py), rows)]
        arrays = rule.px, py, rule.factors, rule.swapped
        values = np.concatenate(in_parallel(lambda p: self.combine(*(v[p] for v in arrays)), parts))
        return values.transpose(0, 2, 3, 1).reshape(len(py), self.mixing.shape[1], -1)


def integrate(at_nodes: Array, moments: Array) -> Array:
    """∫ G f as (S, n, outputs), from `KernelNetwork.at_nodes` and `Rule.moments`."""
    moments = moments.reshape(*moments.shape[:2], -1)
    if len(moments) == 1:
        return np.tensordot(moments[0], at_nodes, (1, 2))
    return (moments @ at_nodes.transpose(0, 2, 1)).transpose(1, 0, 2)


def restore(values: dict[str, Any], arrays: dict[str, Array], mesh: Mesh) -> KernelNetwork:
    options = dict(values["basis"])
    driven = options.pop("driven", None)
    if "basis.grid" in arrays:
        options = options | {"breaks": tuple(options["breaks"])}
        basis: Basis = IntervalBasis(IntervalGeometry(mesh, arrays["basis.grid"]), **options)
    else:
        basis = RegionBasis(mesh, **options)
    if driven:
        basis = Driven(basis, mesh, arrays["basis.s"], arrays["basis.unit"], **driven)
    networks = unpack_networks("kernel", values["kernel"], arrays)
    return KernelNetwork(basis, networks, arrays["kernel.mixing"], arrays["kernel.perturbations"])
