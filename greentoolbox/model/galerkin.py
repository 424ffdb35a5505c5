"""A model's integral operator as a matrix in an orthonormal basis."""

import math
from dataclasses import dataclass

import numpy as np

from greentoolbox.arrays import Array, Function, natural_field

LEAST_SIZE = 200  # basis functions, so that the leading modes do not depend on how many are asked


@dataclass(frozen=True, eq=False)
class Galerkin:
    """`blocks[i, m, j, n]` is ⟨φₘ, Gᵢⱼ φₙ⟩, local term included, for an L²-orthonormal basis φ."""

    blocks: Array
    basis: Function
    """Maps (m, d) points to the (m, size) values of φ."""
    points: Array
    weights: Array
    """With `points`, the quadrature rule in which the basis is orthonormal."""
    asymmetry: float
    """The relative distance of the kernel from its adjoint."""

    @property
    def size(self) -> int:
        return self.blocks.shape[1]

    @property
    def matrix(self) -> Array:
        return self.blocks.reshape(len(self.blocks) * self.size, -1)

    def project(self, values: Array) -> Array:
        """The coefficients (size, k) of k scalar functions sampled at `points`."""
        return self.basis(self.points).T @ (self.weights[:, None] * values)

    def functions(self, vectors: Array, points: Array) -> Array:
        """The columns of `vectors` as functions at (m, d) points, in the natural layout."""
        coefficients = vectors.T.reshape(vectors.shape[1], -1, self.size)
        return natural_field((coefficients @ self.basis(points).T).transpose(0, 2, 1))


def asymmetry_of(values: Array) -> float:
    """The relative distance of a kernel (n, n, outputs, inputs) from its adjoint."""
    if values.shape[2] != values.shape[3]:
        return math.inf
    change = np.linalg.norm(values - values.transpose(1, 0, 3, 2).conj())
    return float(change / np.linalg.norm(values)) if change else 0.0
