"""The networks of a model, put together: the kernel and the homogeneous solution.

Everything here is real and in the full layout. A complex field is a real one with its real parts
followed by its imaginary parts.
"""

from dataclasses import dataclass, replace

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.forms.network.basis import Basis, Rule
from greentoolbox.forms.network.interval import IntervalBasis
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.networks.rational import Network

_PAIRS = 200_000  # pairs of points a pass


def split_complex(field: Array) -> Array:
    """(..., c) complex values as (..., 2c) real ones. NaN in either part spoils both."""
    return np.concatenate([field.real + 0 * field.imag, field.imag + 0 * field.real], axis=-1)


def join_complex(field: Array) -> Array:
    real, imaginary = np.split(field, 2, axis=-1)
    return real + 1j * imaginary


def structure(outputs: int, inputs: int, complex_valued: bool) -> Array:
    """The map (real outputs, real inputs, channels) from a network's channels to G's entries."""
    entries = np.eye(outputs * inputs).reshape(outputs, inputs, -1)
    if not complex_valued:
        return entries
    one, i = np.eye(2)[..., None], np.array([[0.0, -1.0], [1.0, 0.0]])[..., None]
    return np.concatenate([np.kron(one, entries), np.kron(i, entries)], axis=-1)


def transposed(mixing: Array, complex_valued: bool) -> Array:
    """The mixing of Gᵀ, with no conjugation: the symmetry that reciprocity gives."""
    if not complex_valued:
        return mixing.transpose(1, 0, 2)
    n = len(mixing) // 2
    return mixing.reshape(2, n, 2, n, -1).transpose(0, 3, 2, 1, 4).reshape(mixing.shape)


@dataclass(frozen=True, eq=False)
class KernelNetwork:
    """G[o, j](x, y) = Σₖ Σ_c φₖ(x, y) mixing[0, o, j, c] N[k, c](x, y).

    A second mixing adds the same sum with x and y exchanged, which makes G symmetric.
    """

    basis: Basis
    networks: tuple[Network, ...]
    """Their outputs, side by side, are N."""
    mixing: Array
    """(1 or 2, outputs, inputs, channels), in the user's units."""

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
            outputs = self._outputs(*points).reshape(*phi.shape, mixing.shape[-1])
            total = total + np.tensordot(
                np.einsum("...k,...kc->...c", phi, outputs), mixing, (-1, -1)
            )
        return total

    def _outputs(self, px: Array, py: Array) -> Array:
        if isinstance(self.basis, IntervalBasis) and self.basis.separable:
            return self.networks[0].product(self.basis.alone(px), self.basis.alone(py))
        z = self.basis.features(px, py)
        return np.concatenate([network(z) for network in self.networks], axis=-1)

    def between(self, px: Array, py: Array) -> Array:
        """G at located points, which broadcast."""
        swapped = self.basis.factors(py, px) if len(self.mixing) == 2 else None
        return self.combine(px, py, self.basis.factors(px, py), swapped)

    def __call__(self, x: Array, y: Array) -> Array:
        """G as (len(x), len(y), outputs, inputs)."""
        px, py = self.basis.locate(x)[:, None], self.basis.locate(y)[None]
        rows = max(1, _PAIRS // max(len(y), 1))
        starts = range(0, max(len(x), 1), rows)
        return np.concatenate([self.between(px[i : i + rows], py) for i in starts])

    def local(self, x: Array) -> Array | None:
        """The coefficient (len(x), outputs, inputs) of δ(x − y), if the basis has one."""
        if not (isinstance(self.basis, IntervalBasis) and self.basis.local):
            return None
        px = self.basis.locate(x)
        delta = np.broadcast_to([0.0, 0.0, np.ptp(self.basis.grid)], (len(x), 3))
        return self.combine(px, px, delta, delta)

    def probes(self, mesh: Mesh, count: int) -> tuple[Array, Array, Array]:
        """Points x and y, off any data's points, and the weights (len(x), len(y)) of a mean."""
        if not isinstance(self.basis, IntervalBasis):
            rng = np.random.default_rng(20220322)
            # An exact kernel may cost a solve for each source, so there are few of those.
            x, y = mesh.sample(5 * count, rng), mesh.sample(count // 4, rng)
            return x, y, np.full((len(x), len(y)), 1 / (len(x) * len(y)))
        # Irrational offsets and coprime counts sample every distance from the diagonal, and the
        # cosine crowds the points towards the ends, so that thin layers are seen in both places.
        angles = [
            np.pi * (np.arange(n) + c) / n for n, c in [(count, 2**-0.5), (count + 1, 3**-0.5)]
        ]
        x, y = (self.basis.point(-np.cos(angle))[:, None] for angle in angles)
        wx, wy = (
            np.sin(a) / self.basis.locate(p)[:, 1] for a, p in zip(angles, (x, y), strict=True)
        )
        weights = np.outer(wx, wy)
        return x, y, weights / weights.sum()

    def variance(self, perturbations: Array, x: Array, y: Array) -> Array:
        """The mean square of G's first-order change under these changes of the weights."""
        values = self(x, y)
        total = np.zeros_like(values)
        for change in perturbations:
            step = 1e-6 / (abs(change).max() + 1e-300)
            total += ((self.with_weights(self.weights + step * change)(x, y) - values) / step) ** 2
        return total / max(len(perturbations), 1)

    def spread(self, perturbations: Array, mesh: Mesh) -> tuple[float, float]:
        """The root of the mean `variance` relative to G's size, and that size."""
        x, y, weights = self.probes(mesh, 100)
        size = self.size(x, y, weights)
        variance = np.tensordot(weights, self.variance(perturbations, x, y)).mean()
        return float(np.sqrt(variance) / size), size

    def size(self, x: Array, y: Array, weights: Array) -> float:
        """The root mean square of G's entries at probes, with a local term spread over y."""
        square = np.tensordot(weights, self(x, y) ** 2).mean()
        if (local := self.local(x)) is not None:
            square += np.mean(local**2) / np.ptp(x) ** 2
        return float(np.sqrt(square)) + 1e-300

    def at_nodes(self, rule: Rule) -> Array:
        """What multiplies the moments of a rule: (n, outputs, inputs × Q)."""
        py = np.broadcast_to(rule.py, (len(rule.px), *rule.py.shape[1:]))
        rows = max(1, _PAIRS // py.shape[1])
        parts = [slice(i, i + rows) for i in range(0, len(py), rows)]
        values = np.concatenate(
            [self.combine(rule.px[p], py[p], rule.factors[p], rule.swapped[p]) for p in parts]
        )
        return values.transpose(0, 2, 3, 1).reshape(len(py), self.mixing.shape[1], -1)


def integrate(at_nodes: Array, moments: Array) -> Array:
    """∫ G f as (S, n, outputs), from `KernelNetwork.at_nodes` and `Rule.moments`."""
    moments = moments.reshape(*moments.shape[:2], -1)
    if len(moments) == 1:
        return np.tensordot(moments[0], at_nodes, (1, 2))
    return (moments @ at_nodes.transpose(0, 2, 1)).transpose(1, 0, 2)


@dataclass(frozen=True, eq=False)
class HomogeneousNetwork:
    """offset + scale × the outputs of the networks, side by side. With none it is the offset."""

    networks: tuple[Network, ...]
    scale: Array
    offset: Array

    def __call__(self, coordinates: Array) -> Array:
        if not self.networks:
            return np.zeros((len(coordinates), 1), coordinates.dtype) + self.offset
        outputs = np.concatenate([network(coordinates) for network in self.networks], axis=-1)
        return self.offset + self.scale * outputs
