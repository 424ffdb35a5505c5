"""How a network's outputs make up the entries of a matrix kernel, real or complex."""

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.learn.task import Task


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


def mixing_for(task: Task) -> Array:
    """(1 or 2, outputs, inputs, channels); see `KernelNetwork`."""
    parts = 1 + task.complex_valued
    mixing = structure(task.u.shape[2] // parts, task.f.shape[2] // parts, task.complex_valued)
    terms = [mixing, transposed(mixing, task.complex_valued)]
    return np.array(terms[: 1 + task.settings.symmetric])
