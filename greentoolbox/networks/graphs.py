"""The residuals of a block of rows and their Jacobian, as TensorFlow graphs.

No length is fixed in a graph, so a few serve all fits and all widths of network. Their time goes
to matrix products, which XLA would not speed up, and it would compile anew for every shape.

Arrays are (row, output, input, node, unit), with length 1 where they do not vary.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

from greentoolbox.arrays import Array
from greentoolbox.networks.backend import graph, tensorflow
from greentoolbox.networks.rational import STARTS, Network, activate, growth

Layers = list[tuple[Any, Any, Any]]


class Term(NamedTuple):
    """One term of G; see `System`."""

    factors: Any
    """(row, 1, 1, node, K, 1), with K repeated for each rank of a separable network."""
    mixing: Any
    """(1, output, input, 1, 1, channel)."""
    points: Sequence[Any]
    """The network's inputs: one array, or a separable network's two."""


class Graphs(NamedTuple):
    """Both take the weights, `Architecture.pieces`, the design, and each term's arrays in turn."""

    residual: Any
    """Before the target is subtracted, in float64: (row, output, mode, 1)."""
    jacobian: Any
    """In float32: (row, output, mode, weight)."""


@cache
def graphs(activation: str, depth: int, separable: bool, terms: int) -> Graphs:
    tf, axes = tensorflow(), [6, 6, 5, 5][: 3 + separable]

    def traced(function: Callable[..., Any], dtype: str) -> Any:
        # A flat list of tensors is much the quickest to pass.
        def flat(weights: Any, pieces: Any, design: Any, *arrays: Any) -> Any:
            parts = tf.split(weights, pieces, num=3 * depth + 3)
            layers: Layers = []
            for matrix, biases, rest in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
                c = tf.unstack(rest, len(STARTS[activation])) if len(layers) < depth else []
                layers.append((tf.reshape(matrix, (-1, tf.size(biases))), biases, c))
            each = (arrays[k : k + len(axes)] for k in range(0, len(arrays), len(axes)))
            return function(activation, layers, [Term(a, b, rest) for a, b, *rest in each], design)

        weights, *others = (tf.TensorSpec([None] * n, dtype) for n in (1, 4, *axes * terms))
        return graph(flat, [weights, tf.TensorSpec([3 * depth + 3], "int32"), *others])

    return Graphs(traced(_residual, "float64"), traced(_jacobian, "float32"))


def gradients(network: Network, z: Array, dtype: str) -> Any:
    """Of a network's one output with respect to its weights, (len(z), weights), on the device."""
    tf, architecture = tensorflow(), network.architecture
    layers = list(architecture.layers(tf.constant(network.weights.astype(dtype)), tf))
    values, backward = _pass(architecture.activation, layers, tf.constant(z.astype(dtype)))
    return backward(tf.ones_like(values))


def _residual(kind: str, layers: Layers, terms: list[Term], design: Any) -> Any:
    tf, kernel = tensorflow(), []
    for term in terms:
        values = [_pass(kind, layers, point)[0] for point in term.points]
        if len(values) == 2:
            a, b, rise = _separated(*values)
            values = [a * b * rise]
        kernel.append(tf.reduce_sum(_seeds(term) * values[0], -1, True))
    return _summed(design, tf.add_n(kernel))


def _jacobian(kind: str, layers: Layers, terms: list[Term], design: Any) -> Any:
    """One backward pass gives each node's gradient; the design then sums over the nodes."""
    tf, parts = tensorflow(), []
    for sensor, term in enumerate(terms):
        values, backward = zip(*(_pass(kind, layers, p) for p in term.points), strict=True)
        delta = _seeds(term)
        if len(values) == 1:
            parts.append(_summed(design, backward[0](delta)))
            continue
        a, b, rise = _separated(*values)
        delta *= rise
        zero, both = tf.zeros_like(delta), delta * a * b
        deltas = tf.concat([delta * b, zero, both], -1), tf.concat([zero, delta * a, -both], -1)
        # One of a separable network's two points is the sensor, the same for all the nodes, so
        # the gradient of each of its few outputs serves them all.
        count = tf.size(layers[-1][1])
        each = backward[sensor](tf.ones_like(values[sensor]) * tf.one_hot(tf.range(count), count))
        parts.append(tf.matmul(_summed(design, deltas[sensor]), tf.squeeze(each, 2)))
        parts.append(_summed(design, backward[1 - sensor](deltas[1 - sensor])))
    return tf.add_n(parts)


def _separated(first: Any, second: Any) -> tuple[Any, Any, Any]:
    """a(x), b(y) and exp(s(x) − s(y))."""
    tf = tensorflow()
    (a, _, sx), (_, b, sy) = (tf.split(values, 3, -1) for values in (first, second))
    return a, b, growth(sx - sy, tf)


def _seeds(term: Term) -> Any:
    """The derivatives of G with respect to the network's outputs, or to its products."""
    return _flat(term.factors * term.mixing)


def _flat(values: Any) -> Any:
    """With the last two axes as one."""
    tf = tensorflow()
    return tf.reshape(values, tf.concat([tf.shape(values)[:-2], [-1]], 0))


def _summed(design: Any, values: Any) -> Any:
    """Over the inputs and the nodes, for each of the design's modes."""
    tf = tensorflow()
    rows, outputs, _, _, units = tf.unstack(tf.shape(values), 5)
    return tf.matmul(design, tf.reshape(values, (rows, outputs, -1, units)))


def _pass(kind: str, layers: Layers, z: Any) -> tuple[Any, Callable[[Any], Any]]:
    """The last layer's values, and the map from their deltas to gradients, point by point."""
    tf = tensorflow()
    signals, inner = [z], []
    for matrix, biases, c in layers[:-1]:
        z = tf.nn.bias_add(tf.matmul(signals[-1], matrix), biases)
        signals.append(activate(kind, z, c, tf))
        inner.append((z, signals[-1], c))

    def backward(delta: Any) -> Any:
        pieces: list[Any] = []
        for index in reversed(range(len(layers))):
            outer = tf.expand_dims(signals[index], -1) * tf.expand_dims(delta, -2)
            pieces = [_flat(outer), delta, *pieces]
            if index:
                delta = tf.matmul(delta, tf.transpose(layers[index][0]))
                delta, shared = _through(kind, delta, *inner[index - 1])
                pieces = shared + pieces
        return tf.concat(pieces, -1)

    return tf.nn.bias_add(tf.matmul(signals[-1], layers[-1][0]), layers[-1][1]), backward


def _through(kind: str, delta: Any, z: Any, value: Any, c: Any) -> tuple[Any, list[Any]]:
    """Deltas at an activation's input, and the gradients of its coefficients."""
    tf = tensorflow()
    if kind == "relu":
        return delta * tf.sign(value), []
    if kind == "tanh":
        return delta * (1 - value * value), []
    shifted = c[4] + c[5] * z
    powers = [delta / (1 + shifted * shifted)]
    for _ in range(3):
        powers.append(powers[-1] * z)
    pull = powers[0] * (-2 * shifted * value)
    slope = tf.add_n([c[1] * powers[0], 2 * c[2] * powers[1], 3 * c[3] * powers[2], c[5] * pull])
    return slope, [tf.reduce_sum(part, -1, True) for part in (*powers, pull, pull * z)]
