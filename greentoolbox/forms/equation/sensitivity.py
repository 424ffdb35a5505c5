"""Derivatives of Zᵀ(load − K U) with respect to an equation's weights, in TensorFlow.

If U solves the system and Z its transpose for some sensors, these are the derivatives of the
responses there. Each is an integral of a test jet, a term's matrix and a jet.
"""

from typing import Any

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.forms.equation.coefficients import Equation
from greentoolbox.forms.equation.system import Load, Scheme
from greentoolbox.networks.backend import shrinking, tensorflow
from greentoolbox.networks.graphs import gradients

_PRODUCTS = 4_000_000  # numbers held at once, which then stay near the cache
_DOUBLE = 2e7  # products up to which float64 costs no time that matters


def sensitivities(
    scheme: Scheme, equation: Equation, wanted: Array, tests: Array, unknowns: Array, load: Load
) -> Array:
    """(tests × functions, columns): for the `wanted` polynomials, and then the networks' weights.

    The columns of local terms are left zero.
    """
    batches, count = 1, tests.shape[2]

    def attempt() -> Array:
        parts = np.array_split(tests, np.clip(count, 1, batches), axis=2)
        return np.vstack([_batch(scheme, equation, wanted, p, unknowns, load) for p in parts])

    def shrink() -> bool:
        nonlocal batches
        batches *= 2
        return batches < 2 * count

    return shrinking(attempt, shrink)


def _batch(
    scheme: Scheme, equation: Equation, wanted: Array, tests: Array, unknowns: Array, load: Load
) -> Array:
    tf, terms, inside = tensorflow(), equation.terms, scheme.inside
    rows, z = tests.shape[2] * unknowns.shape[2], inside.points
    dtype = "float64" if rows * len(inside.weights) < _DOUBLE else "float32"
    columns = np.zeros((rows, *wanted.shape))

    def paired(left: Any, right: Any) -> Array:
        """Σ over the points of left (points, a, S) times right (points, b, M), as (a, b, rows)."""
        flat = (tf.reshape(v, (v.shape[0], -1)) for v in (left, right))
        product = tf.matmul(*flat, transpose_a=True).numpy()
        product = product.reshape(*left.shape[1:], *right.shape[1:]).transpose(0, 2, 1, 3)
        return product.reshape(left.shape[1], right.shape[1], rows)

    def constants(chosen: Array, left: Any, right: Any, sign: float = -1.0) -> None:
        if (chosen := chosen & wanted[:, 0]).any():
            found = np.tensordot(equation.matrices(chosen), paired(left, right), 2)
            columns[:, chosen, 0] = sign * found.T

    constants(equation.at("gain"), tests[:, -load.inside.shape[1] :], load.inside, 1.0)

    on_walls = scheme.walls.test.jets(tests) * scheme.walls.weights[:, None, None]
    trace, slopes = scheme.walls.trial.jets(unknowns), equation.wall_factors(scheme.bulge)[1]
    trace = trace if load.walls is None else trace - load.walls
    for wall in np.unique(scheme.labels):
        own, chosen = scheme.labels == wall, equation.at("wall") & [t.wall == wall for t in terms]
        constants(chosen & ~equation.angles, on_walls[own], trace[own])
        for k in np.flatnonzero(chosen & equation.angles):
            alone = np.arange(len(terms)) == k
            constants(alone, on_walls[own] * slopes[own, k, None, None], trace[own])

    left = tf.constant(inside.test.jets(tests, dtype))
    left *= inside.weights[:, None, None].astype(dtype)
    right = tf.constant(inside.trial.jets(unknowns, dtype))
    scale, scaled = equation.values(z)[:, :1], np.array([term.scaled for term in terms])
    fields = wanted[:, 1:].any(axis=1) | np.isin(np.arange(len(terms)), list(equation.networks))
    plain = equation.at("inside") & ~fields
    if equation.varying(0):
        each = np.repeat(scale, len(left) // len(z))[:, None, None].astype(dtype)
        constants(plain & scaled, left * each, right)
    constants(plain & ~(scaled & equation.varying(0)), left, right)

    networks, legendre = {}, equation.legendre(z) if fields.any() else z
    for index in np.flatnonzero(fields).tolist():
        basis = [tf.constant(legendre[:, wanted[index]].astype(dtype))]
        if index in equation.networks:
            basis.append(gradients(equation.networks[index], z, dtype))
        matrix = terms[index].matrix * (scale[..., None] if scaled[index] else np.ones((1, 1, 1)))
        matrix = matrix if index else equation.inside(z, only_scaled=True)
        found = -_weighted(tf, left, matrix.astype(dtype), right, tf.concat(basis, 1))
        count = wanted[index].sum()
        columns[:, index, wanted[index]], networks[index] = found[:, :count], found[:, count:]
    return np.hstack([columns[:, wanted], *(networks[index] for index in equation.networks)])


def _weighted(tf: Any, left: Any, matrix: Array, right: Any, basis: Any) -> Array:
    """Σ over the points of (leftᵀ matrix right) times each column of `basis`: (rows, columns).

    In time `left` and `right` have several rows for each point.
    """
    used = np.flatnonzero(matrix.any(axis=(0, 2)))
    right = tf.matmul(matrix[:, None, used], tf.reshape(right, (len(basis), -1, *right.shape[1:])))
    left, right = (
        tf.reshape(v, (len(basis), -1, v.shape[-1])) for v in (tf.gather(left, used, axis=1), right)
    )
    rows = left.shape[2] * right.shape[2]
    step, total = max(1, _PRODUCTS // rows), np.zeros((rows, basis.shape[1]))
    for start in range(0, len(left), step):
        part = slice(start, start + step)
        density = tf.reshape(tf.matmul(left[part], right[part], transpose_a=True), (-1, rows))
        total += tf.matmul(density, basis[part], transpose_a=True).numpy()
    return total
