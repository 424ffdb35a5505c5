"""Lagrange elements of any degree; scikit-fem's stop at 4 on triangles and at 2 on tetrahedra."""

import math
from itertools import product

import numpy as np
from scipy.special import roots_jacobi
from skfem.element import ElementH1
from skfem.refdom import RefLine, RefTet, RefTri

from greentoolbox.arrays import Array


class Lagrange(ElementH1):
    """Neighbours agree on the order of shared nodes only if each cell's corners are sorted."""

    def __init__(self, dimension: int, degree: int) -> None:
        self.refdom = {1: RefLine, 2: RefTri, 3: RefTet}[dimension]
        self.maxdeg = degree
        corners = range(dimension + 1)
        parts = [[corner] for corner in corners]
        parts += [*(self.refdom.edges or ()), *self.refdom.facets * (dimension > 1), list(corners)]
        lattice = [i for i in product(range(degree + 1), repeat=dimension + 1) if sum(i) == degree]
        # Each node's barycentric coordinates, times the degree.
        self.lattice = np.array(
            [i for part in parts for i in lattice if set(np.flatnonzero(i)) == set(part)]
        )
        self.doflocs = self.lattice[:, 1:] / degree
        self.nodal_dofs = 1
        self.edge_dofs = degree - 1 if self.refdom.edges else 0
        self.facet_dofs = math.comb(degree - 1, dimension - 1)
        self.interior_dofs = math.comb(degree - 1, dimension)
        self.dofnames = ["u"] * (1 + self.edge_dofs + self.facet_dofs + self.interior_dofs)

    def lbasis(self, X: Array, i: int) -> tuple[Array, Array]:
        """Silvester's product for function i at reference points X (d, ...), and its gradient."""
        barycentric = np.concatenate([1 - X.sum(axis=0, keepdims=True), X])
        value, slopes = np.ones(X.shape[1:]), np.zeros(barycentric.shape)
        for corner, count in enumerate(self.lattice[i]):
            for m in range(count):
                factor = (self.maxdeg * barycentric[corner] - m) / (m + 1)
                slopes *= factor
                slopes[corner] += value * self.maxdeg / (m + 1)
                value = value * factor
        return value, slopes[1:] - slopes[0]

    def tabulate(self, X: Array) -> tuple[Array, Array]:
        """Every function's values (functions, n) and gradients (functions, d, n) at X (d, n)."""
        values, gradients = zip(*(self.lbasis(X, i) for i in range(len(self.lattice))), strict=True)
        return np.array(values), np.array(gradients)


def conical_rule(dimension: int, n: int) -> tuple[Array, Array]:
    """Stroud's rule of degree 2n − 1 on the reference simplex: points (d, nᵈ) and weights."""
    points, weights = np.zeros((0, 1)), np.ones(1)
    for power in range(dimension):
        t, w = roots_jacobi(n, power, 0)
        t = (t + 1) / 2
        points = np.vstack([np.kron(points, 1 - t), np.tile(t, len(weights))])
        weights = np.kron(weights, w / 2 ** (power + 1))
    return points, weights
