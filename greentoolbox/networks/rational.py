"""A fully connected network on one flat vector of weights.

The activations use only arithmetic, so they serve TensorFlow tensors in training and NumPy arrays,
complex ones too, afterwards.
"""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from greentoolbox.arrays import Array

STARTS: dict[str, tuple[float, ...]] = {
    # (p0 + p1 z + p2 z² + p3 z³) / (1 + (a + b z)²), with no real pole; starts as z/(1 + z²/4).
    "rational": (0.0, 1.0, 0.0, 0.0, 0.0, 0.5),
    # The same numerator over q0 + q1 z + q2 z²; starts as the best approximation to ReLU on
    # [−1, 1] (Boullé, Nakatsukasa and Townsend, Rational neural networks, 2020).
    "rational-free": (0.0218, 0.5, 1.5957, 1.1915, 1.0, 0.0, 2.383),
    "relu": (),
    "tanh": (),
}
_BLOCK = 2048  # points a pass, so that the activations stay in cache
_MOST_RISE = 30.0  # of an exponent: the square of its exponential still fits single precision
_QUIET = 0.01  # the last layer starts this small, so that the first steps are nearly linear
_BENDS = 6, 1.15  # a separable network's first neurons: their slope, and the span of their bends


def activate(kind: str, z: Any, c: Any, xp: Any) -> Any:
    """The activation with coefficients c; `xp` is numpy or tensorflow."""
    if kind == "relu":
        return xp.maximum(z, 0.0)
    if kind == "tanh":
        return xp.tanh(z)
    numerator = c[0] + z * (c[1] + z * (c[2] + z * c[3]))
    if kind == "rational-free":
        return numerator / (c[4] + z * (c[5] + z * c[6]))
    shifted = c[4] + c[5] * z
    return numerator / (1 + shifted * shifted)


def growth(rise: Any, xp: Any) -> Any:
    """The exponential of a separable network, capped so that it cannot overflow."""
    return xp.exp(xp.minimum(rise, _MOST_RISE))


@dataclass(frozen=True)
class Architecture:
    """Layer sizes and activation.

    Each layer stores its (inputs, outputs) matrix, its biases and then, unless it is the last,
    the coefficients of its activation.
    """

    sizes: tuple[int, ...]
    activation: str = "rational"
    rank: int = 0
    """If positive, the network is separable. It takes two points and reads each alone, giving
    vectors a, b and s of this length for every output, which is Σ a(x) b(y) exp(s(x) − s(y))."""

    @property
    def outputs(self) -> int:
        return self.sizes[-1] // (3 * self.rank or 1)

    @property
    def pieces(self) -> list[int]:
        """The lengths of the consecutive pieces of the flat vector, three a layer."""
        coefficients = len(STARTS[self.activation])
        lengths = [k for m, n in pairwise(self.sizes) for k in (m * n, n, coefficients)]
        return [*lengths[:-1], 0]

    def layers(self, weights: Any, xp: Any = np) -> Iterator[tuple[Any, Any, Any]]:
        """Each layer's matrix, biases and activation coefficients."""
        # NumPy splits at places, and TensorFlow into lengths.
        parts = xp.split(weights, np.cumsum(self.pieces)[:-1] if xp is np else self.pieces)
        for index, shape in enumerate(pairwise(self.sizes)):
            matrix, biases, coefficients = parts[3 * index : 3 * index + 3]
            unpacked = coefficients if xp is np else xp.unstack(coefficients)
            yield xp.reshape(matrix, shape), biases, unpacked

    def pack(self, layers: list[tuple[Array, Array]]) -> Array:
        """The flat vector for these matrices and biases, with the activations at their start."""
        start = np.array(STARTS[self.activation])
        parts = [part for matrix, biases in layers for part in (matrix.ravel(), biases, start)]
        return np.concatenate(parts[:-1])

    def start(self, steepness: float, rng: np.random.Generator) -> tuple[Array, Array]:
        """Starting weights, and the prior: the same with a last layer of zeros."""
        layers = [
            (rng.standard_normal((m, n)) / np.sqrt(m), 0.5 * rng.standard_normal(n))
            for m, n in pairwise(self.sizes)
        ]
        first, last = steepness * layers[0][0], _QUIET * layers[-1][0]
        layers[0] = first, layers[0][1]
        if self.rank:
            first[0] = _BENDS[0] * (-1.0) ** np.arange(first.shape[1])
            layers[0] = first, -first[0] * np.linspace(-_BENDS[1], _BENDS[1], first.shape[1])
            last[:, : 2 * last.shape[1] // 3] *= 20  # a product needs both its factors alive
        biases = np.zeros(last.shape[1])
        weights, prior = ([*layers[:-1], (matrix, biases)] for matrix in (last, 0 * last))
        return self.pack(weights), self.pack(prior)

    def groups(self) -> Array:
        """Labels for weights that share a decay: each piece of a hidden layer, and each output.

        An output that the data do not support is then switched off.
        """
        labels = np.repeat(np.arange(len(self.pieces)), self.pieces)
        last = sum(self.pieces[-3:])
        labels[-last:] = len(self.pieces) + np.arange(last) % self.sizes[-1]
        return labels


@dataclass(frozen=True, eq=False)
class Network:
    """An architecture with its weights."""

    architecture: Architecture
    weights: Array

    def __call__(self, z: Array) -> Array:
        """The last layer's values (..., sizes[-1]) for inputs (..., sizes[0])."""
        flat = z.reshape(-1, z.shape[-1])
        blocks = [self._block(flat[k : k + _BLOCK]) for k in range(0, max(len(flat), 1), _BLOCK)]
        return np.concatenate(blocks).reshape(*z.shape[:-1], self.architecture.sizes[-1])

    @cached_property
    def _layers(self) -> list[tuple[Array, Array, Array]]:
        return list(self.architecture.layers(self.weights))

    def _block(self, z: Array) -> Array:
        *hidden, (last, offset, _) = self._layers
        for matrix, biases, coefficients in hidden:
            z = activate(self.architecture.activation, z @ matrix + biases, coefficients, np)
        return z @ last + offset

    def product(self, first: Array, second: Array) -> Array:
        """A separable network's outputs for two sets of inputs, which broadcast."""
        shape = 3, self.architecture.rank, self.architecture.outputs
        x, y = (self(z).reshape(*z.shape[:-1], *shape) for z in (first, second))
        terms = x[..., 0, :, :] * y[..., 1, :, :] * growth(x[..., 2, :, :] - y[..., 2, :, :], np)
        return sum((terms[..., k, :] for k in range(1, shape[1])), terms[..., 0, :])


def pack_networks(name: str, networks: tuple[Network, ...]) -> tuple[list[Any], dict[str, Array]]:
    """The architectures as JSON values, and the weights as arrays name.0, name.1 and so on."""
    weights = {f"{name}.{k}": network.weights for k, network in enumerate(networks)}
    return [asdict(network.architecture) for network in networks], weights


def unpack_networks(name: str, values: list[Any], arrays: dict[str, Array]) -> tuple[Network, ...]:
    return tuple(
        Network(Architecture(**entry | {"sizes": tuple(entry["sizes"])}), arrays[f"{name}.{k}"])
        for k, entry in enumerate(values)
    )
