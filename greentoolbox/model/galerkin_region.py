"""The Galerkin matrix on a region of the plane or of space, in polynomials."""

import itertools
import math

import numpy as np
from numpy.polynomial import chebyshev
from scipy.linalg import solve_triangular
from scipy.spatial import KDTree

from greentoolbox.arrays import Array, Function
from greentoolbox.model.galerkin import LEAST_SIZE, Galerkin, asymmetry_of
from greentoolbox.model.protocol import ModelLike, kernel, local_term

_PER_MODE = 6  # basis functions: an interval's margin of about two is needed along each axis
_MAX_CONDITION = 30.0  # the most that fitting a polynomial to samples may amplify their errors
_LEAST_NODES, _NODES_EACH = 4000, 8  # of quadrature: several to each Voronoi cell and polynomial
_LEAST_CELL = 0.1  # of the mean, added so that a site whose cell holds no node still counts
_SYMMETRY_SITES = 128  # their 8,000 pairs give the asymmetry's size, and no more is needed
_SMALLEST_PIVOT = 1e-9  # rounding spoils high degrees on a region that fills little of its box


def on_region(model: ModelLike, modes: int) -> Galerkin:
    """`model.solve` applies the kernel to the basis, with its own singular quadrature."""
    x, y = model.data.full()[:2]
    size = max(LEAST_SIZE, _PER_MODE * modes)
    points, weights = model.mesh.quadrature(max(_LEAST_NODES, _NODES_EACH * min(size, len(y))))
    polynomials, sizes = _polynomials(points, weights, min(size, len(y) // 2))

    def fitter(sites: Array) -> tuple[Array, Array]:
        """Root weights of the sites' Voronoi cells, and the weighted basis there."""
        cells = np.bincount(KDTree(sites).query(points)[1], weights, len(sites))
        root = np.sqrt(cells + _LEAST_CELL * cells.mean())[:, None]
        return root, root * polynomials(sites)

    def stable(table: Array, count: int) -> bool:
        return len(table) >= count and np.linalg.cond(table[:, :count]) < _MAX_CONDITION

    at_y = fitter(y)
    fitted = next((count for count in reversed(sizes) if stable(at_y[1], count)), 1)
    # The degrees above those fitted alias onto the highest one, which is therefore left out.
    size = sizes[max(sizes.index(fitted) - 1, 0)]
    # Few sensors, or sensors with gaps, cannot carry the basis; the forcing's points can.
    root, table = fitter(x)
    on_sensors = stable(table, fitted)
    if not on_sensors:
        root, table = at_y

    def basis(sites: Array) -> Array:
        return polynomials(sites)[:, :size]

    f = np.einsum("yn,jk->jnyk", basis(y), np.eye(model.inputs)).reshape(-1, len(y), model.inputs)
    u = model.solve(lambda _: f, y=y, x=None if on_sensors else y, homogeneous=False)
    u = np.reshape(u, (model.inputs, size, len(table), model.outputs))
    projector = np.linalg.pinv(table[:, :fitted])[:size] * root.T
    blocks = np.einsum("mx,jnxi->imjn", projector, u, optimize=True)

    # The matrix is less symmetric than the kernel, as x and y are integrated by different rules.
    sites = model.mesh.sample(_SYMMETRY_SITES, np.random.default_rng(0))
    values, local = kernel(model, sites, sites), local_term(model, sites)
    diagonal = 0 if local is None else local * math.sqrt(len(sites)) / model.mesh.volume
    values[np.diag_indices(len(sites))] = diagonal
    return Galerkin(blocks, basis, points, weights, asymmetry_of(values))


def _polynomials(points: Array, weights: Array, size: int) -> tuple[Function, list[int]]:
    """At most `size` orthonormal polynomials by rising degree, and the counts up to each degree."""
    d = points.shape[1]
    sizes = [1]
    while (count := math.comb(len(sizes) + d, d)) <= size:
        sizes.append(count)
    degree = len(sizes) - 1
    powers = sorted(itertools.product(range(degree + 1), repeat=d), key=sum)[: sizes[-1]]
    low, span = points.min(axis=0), np.ptp(points, axis=0)

    def products(sites: Array) -> Array:
        table = chebyshev.chebvander(2 * (sites - low) / span - 1, degree)
        return table[:, np.arange(d), powers].prod(axis=2)

    r = np.asarray(np.linalg.qr(np.sqrt(weights)[:, None] * products(points), mode="r"))
    r *= np.sign(np.diag(r))[:, None]
    pivots = np.minimum.accumulate(np.abs(np.diag(r)))
    sizes = [count for count in sizes if pivots[count - 1] > _SMALLEST_PIVOT * pivots[0]]
    n = sizes[-1]
    return lambda sites: solve_triangular(r[:n, :n], products(sites)[:, :n].T, trans="T").T, sizes
