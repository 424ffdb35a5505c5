"""The mesh and the elements on which an equation is fitted, from the region and the forcing."""

import itertools
import math

import numpy as np
from scipy.spatial import Delaunay, cKDTree

from greentoolbox.arrays import Array
from greentoolbox.forms.equation.elements import CENTRES, HIGHEST
from greentoolbox.geometry import simplices
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.geometry.scattered import left_out, spread_out
from greentoolbox.solvers.fem import grading

_NODES = 300, 1000  # the range of nodes: as many as y has, within these
# The most unknowns that are factorised in a fraction of a second, and in a few seconds.
_UNKNOWNS = {2: (25_000, 60_000), 3: (10_000, 40_000)}
_LONGEST = 1.7  # edge over spacing; a grid's diagonals have 1.4, and are left whole
_TOO_MANY = 1.5  # times the wanted inner nodes, beyond which a new mesh saves more than it costs
_SLIGHT = 1e-4  # a shear, or a change of volume, that is above rounding and below notice
_GRADED = 5  # halvings at a corner, beyond which its singularity costs under 0.01%
_WIDTHS = (0.8, 1.1, 1.4, 1.8, 2.3, 3.0)  # narrower ones sag; wider ones are lost to rounding


def training_mesh(region: Mesh, points: int, components: int) -> Mesh:
    """The region in cells about as far apart as this many forcing points."""
    d = region.dimension
    count = int(np.clip(points, *_NODES))
    step = (region.volume / count) ** (1 / d)
    mesh = _compact(region.points, region.cells[~simplices.is_flat(region.points[region.cells])])
    if len(mesh.points) - len(np.unique(mesh.boundary)) > _TOO_MANY * count:
        mesh = _coarsened(mesh, count, step)
    if d == 2:
        nodes, depths = grading.corners(mesh, curved=True)
        while (
            large := simplices.edge_lengths(mesh.points[mesh.cells]).max(axis=1) > _LONGEST * step
        ).any():
            mesh = grading.split(mesh, large)
        mesh = grading.graded(mesh, nodes, np.minimum(depths, _GRADED))
    while len(mesh.cells) < count:
        mesh = mesh.refined()
    if degrees(mesh, components, False)[1] < HIGHEST:
        mesh = _enriched(mesh, components)
    return Mesh(mesh.points, np.sort(mesh.cells, axis=1))


def degrees(mesh: Mesh, components: int, incompressible: bool) -> tuple[int, int]:
    """For the optimiser's steps, and for the results."""
    d = mesh.dimension
    each = components * len(mesh.cells) / math.factorial(d)
    coarse, fine = (int(np.clip((most / each) ** (1 / d), 1, HIGHEST)) for most in _UNKNOWNS[d])
    return fine if incompressible else max(min(coarse, fine - 1), min(fine, 2)), fine


def forcing_width(y: Array, f: Array) -> float:
    """The length, in spacings, of the radial functions that best predict a point left out."""
    chosen = spread_out(y, CENTRES)
    errors = left_out(y[chosen], f[chosen].reshape(len(chosen), -1), _WIDTHS).mean(axis=1)
    return max(_WIDTHS[int(np.argmin(errors))], _WIDTHS[len(chosen) < len(y)])


def _compact(points: Array, cells: Array) -> Mesh:
    used, numbers = np.unique(cells, return_inverse=True)
    return Mesh(points[used], numbers.reshape(cells.shape))


def _coarsened(mesh: Mesh, count: int, step: float) -> Mesh:
    """With the same boundary nodes, and few others."""
    rim = mesh.points[np.unique(mesh.boundary)]
    inner = mesh.sample(10 * count, np.random.default_rng(0))
    inner = inner[cKDTree(rim).query(inner)[0] > step / 2]
    return _remeshed(mesh, np.r_[rim, inner[spread_out(inner, count)]])


def _enriched(mesh: Mesh, components: int) -> Mesh:
    """With a node on each cell's longest edge, if that costs the elements no degree."""
    edges = mesh.cells[:, list(itertools.combinations(range(mesh.dimension + 1), 2))]
    lengths = np.linalg.norm(np.diff(mesh.points[edges], axis=2), axis=(2, 3))
    longest = np.unique(np.sort(edges[np.arange(len(edges)), lengths.argmax(axis=1)]), axis=0)
    richer = _remeshed(mesh, np.r_[mesh.points, mesh.points[longest].mean(axis=1)])
    before, after = (degrees(each, components, False) for each in (mesh, richer))
    return richer if before == after else mesh


def _remeshed(mesh: Mesh, points: Array) -> Mesh:
    """The Delaunay cells of these points, if they fill the same region."""
    # The shear parts the nodes of a grid that share a sphere.
    cells = Delaunay(points - _SLIGHT * points.sum(axis=1, keepdims=True)).simplices
    corners = points[cells]
    new = _compact(points, cells[~simplices.is_flat(corners) & mesh.contains(corners.mean(axis=1))])
    same = len(new.boundary) == len(mesh.boundary) and abs(new.volume / mesh.volume - 1) < _SLIGHT
    return new if same else mesh
