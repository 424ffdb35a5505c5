"""A model's integral operator as a matrix in an orthonormal basis."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy.linalg import solve_triangular
from scipy.spatial import KDTree

from greentoolbox.arrays import Array, Function, natural_field
from greentoolbox.geometry.quadrature import gauss
from greentoolbox.learn.profile import Profile
from greentoolbox.model.protocol import ModelLike

ORDER = 10  # polynomials on each panel of an interval: they hold a half wave to about seven digits
_LEAST_SIZE = 200  # basis functions, so that the leading modes do not depend on how many are asked
_PER_MODE = 3.2  # on an interval: twice the π a wavelength at which polynomials start to converge
_PER_REGION_MODE = 6  # in a region that margin is needed along each axis
_CROWDED_SHARE = 0.3  # of the panels follow the sensors; the rest are even, and cover their gaps
_MAX_CONDITION = 30.0  # the most that fitting a polynomial to samples may amplify their errors
_LEAST_NODES, _NODES_EACH = 4000, 8  # of quadrature: several to each Voronoi cell and polynomial
_LEAST_CELL = 0.1  # of the mean, added so that a site whose cell holds no node still counts
_SYMMETRY_SITES = 128  # their 8,000 pairs give the asymmetry's size, and no more is needed
_CLOSE = 0.8  # of two panels' widths: a ridge farther off does not trouble Gauss rules
_SMALLEST_PIVOT = 1e-9  # rounding spoils high degrees on a region that fills little of its box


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


def discretise(model: ModelLike, modes: int) -> Galerkin:
    """A basis large enough for about `modes` leading modes, as far as the data allow."""
    if model.mesh.dimension == 1:
        return _on_interval(model, math.ceil(max(_LEAST_SIZE, _PER_MODE * modes) / ORDER))
    return _on_region(model, max(_LEAST_SIZE, _PER_REGION_MODE * modes))


def kernel(model: ModelLike, x: Array, y: Array) -> Array:
    """G as (len(x), len(y), outputs, inputs)."""
    return np.reshape(model.green(x, y), (len(x), len(y), model.outputs, model.inputs))


def profile_of(model: ModelLike) -> Profile | None:
    """k, if the model's form has written G as k(x − y)."""
    return form.profile() if (form := getattr(model, "_form", None)) else None


def local_term(model: ModelLike, x: Array) -> Array | None:
    """c as (len(x), outputs, inputs), if the model has a local term."""
    c = model.local(x)
    return None if c is None else np.reshape(c, (len(x), model.outputs, model.inputs))


def panel_edges(model: ModelLike, panels: int) -> Array:
    """About `panels` panels that end at the model's breaks and shrink where sensors crowd."""
    (a,), (b,) = model.mesh.bounds
    sensors = np.unique(np.r_[a, np.clip(model.data.x, a, b), b])
    ranks = np.linspace(0, 1, len(sensors))
    share = (1 - _CROWDED_SHARE) * (sensors - a) / (b - a) + _CROWDED_SHARE * ranks
    cuts = np.unique([a, *(point for point in model.breaks if a < point < b), b])
    edges = [cuts[:1]]
    for ends in itertools.pairwise(cuts):
        low, high = np.interp(ends, sensors, share)
        inner = np.linspace(low, high, max(1, round(panels * (high - low))) + 1)[1:-1]
        edges += [np.interp(inner, share, sensors), np.array(ends[1:])]
    return np.concatenate(edges)


def _asymmetry(values: Array) -> float:
    """Of a kernel (n, n, outputs, inputs)."""
    if values.shape[2] != values.shape[3]:
        return math.inf
    change = np.linalg.norm(values - values.transpose(1, 0, 3, 2).conj())
    return float(change / np.linalg.norm(values)) if change else 0.0


def _legendre(points: Array, low: Array | float, high: Array | float) -> Array:
    """The orthonormal Legendre polynomials of [low, high], along a new last axis."""
    width = np.asarray(high - low)
    values = legendre.legvander(2 * (points - low) / width - 1, ORDER - 1)
    return values * np.sqrt((2 * np.arange(ORDER) + 1) / width[..., None])


def _on_interval(model: ModelLike, panels: int) -> Galerkin:
    """Piecewise polynomials. The kernel is smooth but on the diagonal, or on a profile's ridges."""
    edges = panel_edges(model, panels)
    panels = len(edges) - 1
    nodes, weights = gauss(edges, ORDER)
    tests = weights[..., None] * _legendre(nodes, edges[:-1, None], edges[1:, None])
    shape = (panels, ORDER, panels, ORDER, model.outputs, model.inputs)
    values = kernel(model, nodes.ravel(), nodes.ravel()).reshape(shape)
    values = np.einsum("paqbij,qbn->paqnij", values, tests, optimize=True)
    blocks = np.einsum("pam,paqnij->ipmjqn", tests, values, optimize=True)
    if profile := profile_of(model):
        for p, q in _rough_pairs(edges, profile.ridges):
            blocks[:, p, :, :, q, :] = _profile_block(profile, edges[p : p + 2], edges[q : q + 2])
    for p in range(panels):
        if not profile:
            blocks[:, p, :, :, p, :] = _diagonal_block(model, edges[p], edges[p + 1])
        if (c := local_term(model, nodes[p])) is not None:
            polynomials = _legendre(nodes[p], edges[p], edges[p + 1])
            blocks[:, p, :, :, p, :] += np.einsum("am,aij,an->imjn", tests[p], c, polynomials)

    def basis(points: Array) -> Array:
        x = points[:, 0]
        panel = np.clip(np.searchsorted(edges, x) - 1, 0, panels - 1)
        table = np.zeros((len(x), panels, ORDER))
        table[np.arange(len(x)), panel] = _legendre(x, edges[panel], edges[panel + 1])
        return table.reshape(len(x), panels * ORDER)

    blocks = blocks.reshape(model.outputs, panels * ORDER, model.inputs, panels * ORDER)
    asymmetry = _asymmetry(blocks.transpose(1, 3, 0, 2))
    return Galerkin(blocks, basis, nodes.reshape(-1, 1), weights.ravel(), asymmetry)


def _diagonal_block(model: ModelLike, low: float, high: float) -> Array:
    """(outputs, ORDER, inputs, ORDER), with each inner integral split at y = x."""
    (x,), (outer,) = gauss(np.array([low, high]), ORDER + 1)
    splits = np.stack(np.broadcast_arrays(low, x, high), axis=-1)
    y, inner = (part.reshape(len(x), -1) for part in gauss(splits, ORDER))
    # One call costs less than one for each row, though most of its values are not needed.
    values = kernel(model, x, y.ravel()).reshape(len(x), *y.shape, model.outputs, model.inputs)
    values = np.einsum("aaqij->aqij", values)
    rows = np.einsum("aqij,aqn->aijn", values, inner[..., None] * _legendre(y, low, high))
    return np.einsum("am,aijn->imjn", outer[:, None] * _legendre(x, low, high), rows)


def _rough_pairs(edges: Array, ridges: Array) -> Array:
    """The pairs of panels (count, 2) that a line x − y = ridge crosses, or passes close by."""
    middles, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    apart = abs(np.subtract.outer(middles, middles)[..., None] - ridges).min(axis=2)
    return np.argwhere(apart < _CLOSE * np.add.outer(widths, widths))


def _profile_block(profile: Profile, rows: Array, columns: Array) -> Array:
    """The same for two panels' ends, as ∫ k(s) ∫ φₘ(x) φₙ(x − s) dx ds."""
    corners = np.sort(np.subtract.outer(rows, columns).ravel())
    s, weights = profile.measure(np.interp(np.arange(7) / 2, np.arange(4), corners))
    ends = np.clip(columns + s[:, None], *rows)
    x, inner = (part[:, 0] for part in gauss(ends, ORDER))
    overlaps = (inner[..., None] * _legendre(x, *rows)).mT @ _legendre(x - s[:, None], *columns)
    return np.tensordot(weights, overlaps, (0, 0)).transpose(0, 2, 1, 3)


def _on_region(model: ModelLike, size: int) -> Galerkin:
    """Polynomials, to which `model.solve` applies the kernel with its own singular quadrature."""
    x, y = model.data.full()[:2]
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
    return Galerkin(blocks, basis, points, weights, _asymmetry(values))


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
