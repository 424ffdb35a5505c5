"""Residuals and Jacobians of a network's least-squares problem, in TensorFlow."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from greentoolbox.arrays import Array, Function
from greentoolbox.networks.backend import compiled, tensorflow
from greentoolbox.networks.rational import Architecture, Network, activate, growth

_OUTER_PRODUCTS = 6_000_000  # numbers held at once while a Jacobian is formed


class System(NamedTuple):
    """r[i, o, s] = Σ_{j,q} design[i, o, s, (j, q)] G[i, o, j, q] − target[i, o, s].

    G = Σ factors[m, i, q, k] mixing[m, o, j, c] N[k, c](features[m, i, q]), over the one or two
    terms m. The design's first two axes have length 1 where all the rows share it. A separable
    network's features are the sensor's and then the node's in the first term, and the reverse in
    the second.
    """

    features: Any
    factors: Any
    mixing: Any
    design: Any
    target: Any

    def rows(self, index: Array) -> "System":
        """These rows. Index −1 gives a row whose residual and Jacobian are zero."""
        live = (index >= 0).astype(float)
        return System(
            self.features[:, index],
            self.factors[:, index] * live[:, None, None],
            self.mixing,
            self.design if len(self.design) == 1 else self.design[index],
            self.target[index] * live[:, None, None],
        )


@dataclass(frozen=True, eq=False)
class Batch:
    """Rows of a system on the device, in blocks of equal shape."""

    engine: "Engine"
    blocks: list[System]
    size: int
    """The number of real residuals."""

    def residual(self, weights: Array) -> Array:
        theta = tensorflow().constant(weights)
        return np.concatenate([self.engine.residual(theta, part).numpy() for part in self.blocks])

    def jacobian(self, weights: Array) -> Any:
        """Jᵀ in float32, left on the device."""
        theta = tensorflow().constant(weights)
        parts = [self.engine.jacobian(theta, block) for block in self.blocks]
        return parts[0] if len(parts) == 1 else tensorflow().concat(parts, 1)

    def linearise(self, weights: Array, double: bool) -> tuple[Array, Function, Function]:
        tf, jacobian = tensorflow(), self.jacobian(weights)

        def product(column: Array, transpose: bool) -> Array:
            tensor = tf.constant(column[:, None].astype(np.float32))
            result = tf.raw_ops.MatMul(a=jacobian, b=tensor, transpose_a=transpose)
            return result.numpy()[:, 0].astype(float)

        # Rounding in J is harmless; in JᵀJ it hides the small singular values.
        gram = np.zeros((len(weights),) * 2)
        for strip in self.engine.gram(jacobian, bool(double)):
            start = len(gram) - strip.shape[1]
            gram[start : start + len(strip), start:] = values = strip.numpy()
            gram[start:, start : start + len(strip)] = values.T
        return gram, lambda r: product(r, False), lambda v: product(v, True)


class Engine:
    """The compiled functions of one architecture."""

    def __init__(self, architecture: Architecture, xla: bool = True) -> None:
        self.architecture = architecture
        self._tf = tensorflow()
        self.residual = compiled(self._block_residual, xla)
        self.jacobian = compiled(self._block_jacobian, xla)
        self.gram = compiled(self._block_gram, xla=False)

    def batch(self, system: System, rows: Array) -> Batch:
        terms, _, nodes, _ = system.features.shape
        _, outputs, inputs, _ = system.mixing.shape
        each = terms * nodes * outputs * inputs * sum(self.architecture.pieces)
        count = -(-len(rows) // max(1, _OUTER_PRODUCTS // each))
        padded = np.r_[rows, np.full(-len(rows) % count, -1)]
        blocks = [
            System(*map(self._tf.constant, system.rows(index)))
            for index in padded.reshape(count, -1)
        ]
        return Batch(self, blocks, len(rows) * system.target[0].size)

    def _block_gram(self, jacobian: Any, double: bool) -> list[Any]:
        """Strips that cover the upper triangle, which saves three eighths of the work."""
        tf = self._tf
        jacobian = tf.cast(jacobian, "float64") if double else jacobian
        step = -(-jacobian.shape[0] // 64) * 16
        return [
            tf.matmul(jacobian[start : start + step], jacobian[start:], transpose_b=True)
            for start in range(0, jacobian.shape[0], step)
        ]

    def _block_residual(self, weights: Any, block: System) -> Any:
        tf = self._tf
        terms, rows, nodes, inputs = block.features.shape
        outputs = self.architecture.forward(weights, tf.reshape(block.features, (-1, inputs)), tf)
        outputs = tf.reshape(outputs, (terms, rows, nodes, block.factors.shape[-1], -1))
        channels = tf.reduce_sum(outputs * block.factors[..., None], 3)
        kernel = tf.einsum("miqc,mojc->iojq", channels, block.mixing)
        kernel = tf.reshape(kernel, (rows, block.mixing.shape[1], 1, -1))
        return tf.reshape(tf.reduce_sum(block.design * kernel, -1) - block.target, (-1,))

    def _block_jacobian(self, weights: Any, block: System) -> Any:
        """One backward pass gives each node's gradient; the design then sums over the nodes.

        Arrays are (row, output, input, node, unit), with length 1 where they do not vary.
        """
        tf, rank, kind = self._tf, self.architecture.rank, self.architecture.activation
        layers = list(self.architecture.layers(tf.cast(weights, "float32"), tf))
        features, factors, mixing, design = (tf.cast(part, "float32") for part in block[:4])

        def summed(values: Any) -> Any:
            return design @ tf.reshape(values, (*values.shape[:2], -1, values.shape[-1]))

        jacobian = 0.0
        for term in range(features.shape[0]):
            z = features[term, :, None, None]
            delta = factors[term, :, None, None, :, :, None] * mixing[term, :, :, None, None, :]
            delta = tf.reshape(delta, (*delta.shape[:4], -1))
            if not rank:
                jacobian += summed(_pass(kind, layers, z)[1](delta))
                continue
            # One of a separable network's two points is the sensor, the same for all the nodes,
            # so its deltas can be summed before the backward pass.
            points = tf.split(z, 2, -1)
            points[term] = points[term][:, :, :, :1]
            values, backward = zip(*(_pass(kind, layers, point) for point in points), strict=True)
            (a, _, sx), (_, b, sy) = (tf.split(value, 3, -1) for value in values)
            delta = tf.tile(delta, (1, 1, 1, 1, rank)) * growth(sx - sy, tf)
            zero, rise = tf.zeros_like(delta), delta * a * b
            deltas = tf.concat([delta * b, zero, rise], -1), tf.concat([zero, delta * a, -rise], -1)
            jacobian += backward[term](summed(deltas[term])[:, :, None])[:, :, 0]
            jacobian += summed(backward[1 - term](deltas[1 - term]))
        return tf.transpose(tf.reshape(jacobian, (-1, weights.shape[0])))


def gradients(network: Network, z: Array, dtype: str) -> Any:
    """Of a network's one output with respect to its weights, (len(z), weights), on the device."""
    tf, architecture = tensorflow(), network.architecture
    layers = list(architecture.layers(tf.constant(network.weights.astype(dtype)), tf))
    values, backward = _pass(architecture.activation, layers, tf.constant(z.astype(dtype)))
    return backward(tf.ones_like(values))


def _pass(
    kind: str, layers: list[tuple[Any, Any, Any]], z: Any
) -> tuple[Any, Callable[[Any], Any]]:
    """The last layer's values, and the map from their deltas to gradients, point by point."""
    tf = tensorflow()
    signals, derivatives = [z], []
    for matrix, biases, coefficients in layers[:-1]:
        z = _times(tf, signals[-1], matrix) + biases
        signals.append(activate(kind, z, coefficients, tf))
        derivatives.append(_derivatives(tf, kind, z, signals[-1], coefficients))

    def backward(delta: Any) -> Any:
        pieces: list[Any] = []
        for index in reversed(range(len(layers))):
            outer = signals[index][..., :, None] * delta[..., None, :]
            pieces = [tf.reshape(outer, (*delta.shape[:-1], -1)), delta, *pieces]
            if index:
                delta = _times(tf, delta, tf.transpose(layers[index][0]))
                slope, partials = derivatives[index - 1]
                shared = [tf.reduce_sum(delta * p, -1, keepdims=True) for p in partials]
                pieces, delta = shared + pieces, delta * slope
        return tf.concat(pieces, -1)

    return _times(tf, signals[-1], layers[-1][0]) + layers[-1][1], backward


def _times(tf: Any, values: Any, matrix: Any) -> Any:
    """values @ matrix as one product, where broadcasting would make many."""
    product = tf.reshape(values, (-1, matrix.shape[0])) @ matrix
    return tf.reshape(product, (*values.shape[:-1], matrix.shape[1]))


def _derivatives(tf: Any, kind: str, z: Any, value: Any, c: Any) -> tuple[Any, list[Any]]:
    """An activation's derivatives with respect to z and to each of its coefficients."""
    if kind == "relu":
        return tf.cast(z > 0, z.dtype), []
    if kind == "tanh":
        return 1 - value * value, []
    shifted = c[4] + c[5] * z
    inverse = 1 / (1 + shifted * shifted)
    pull = -2 * shifted * value * inverse
    slope = (c[1] + z * (2 * c[2] + 3 * c[3] * z)) * inverse + c[5] * pull
    return slope, [inverse, z * inverse, z * z * inverse, z * z * z * inverse, pull, z * pull]
