"""Dividing a region's boundary into walls, and reading off the responses which of them are held."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from greentoolbox.arrays import Array
from greentoolbox.forms.equation.coefficients import powers
from greentoolbox.geometry.rim import Facets

_CORNER = np.cos(np.radians(35))  # facets that bend less belong to one smooth side
_NEIGHBOURS = 2  # sensors for each coefficient of the quadratic that carries u to the wall
_NEAREST_FIRST = 0.1, 3  # weights (distance + 0.1)⁻³ keep a thin layer from spoiling that value
_HELD = 0.35  # of u at those sensors. It is near 0 at a held wall, and near 1 at a free one
_STRAY = 0.2  # of a side; a smaller part that reads otherwise is its corners' doing, or noise's
_MOST = 16  # walls; a ragged outline has more sides, which then go by their reading alone


class Walls(NamedTuple):
    held: Array
    """(walls, components)."""
    curved: Array
    """(walls,)."""
    driven: tuple[int, ...] = ()
    """Those that have boundary data."""


def read_walls(facets: Facets, x: Array, u: Array, s: Array) -> tuple[Array, Walls]:
    """Each facet's wall, and those walls, for u (len(x), components, N) and boundary data at s."""
    centres = facets.corners.mean(axis=1)
    exponents = powers(x.shape[1], 2)
    count = min(_NEIGHBOURS * len(exponents), len(x))
    distances, near = cKDTree(x).query(centres, np.arange(1, count + 1))
    reach = distances[:, -1:]
    table = np.prod(
        ((x[near] - centres[:, None]) / reach[..., None])[:, :, None] ** exponents, axis=3
    )
    weights = 1 / (distances / reach + _NEAREST_FIRST[0]) ** _NEAREST_FIRST[1]
    carry = np.linalg.pinv(table * weights[..., None], 1e-6)[:, 0] * weights
    at_wall = np.sum(abs(np.einsum("fk,fkcn->fcn", carry, u[near])) ** 2, axis=2)
    held = at_wall < _HELD**2 * np.sum(abs(u) ** 2, axis=2)[near].mean(axis=1)

    touching = sparse.csr_array(
        (
            np.ones(facets.nodes.size),
            (np.repeat(np.arange(len(centres)), x.shape[1]), facets.nodes.ravel()),
        )
    )
    first, second = (touching @ touching.T).nonzero()
    smooth = np.vecdot(facets.normals[first], facets.normals[second]) > _CORNER

    def pieces(joined: Array) -> Array:
        links = np.ones(joined.sum()), (first[joined], second[joined])
        return connected_components(sparse.csr_array(links, shape=(len(centres),) * 2))[1]

    sides = pieces(smooth)
    side_areas = np.bincount(sides, facets.areas)[sides]
    covered = facets.covered(s)[:, 0] if len(s) else np.zeros(len(held), bool)
    held = np.c_[held | covered[:, None], covered]
    for column in held.T:
        # Small pieces change over, the smallest first, until only large ones are left.
        while True:
            piece = pieces(smooth & (column[first] == column[second]))
            share = np.bincount(piece, facets.areas)[piece] / side_areas
            if share.min() >= _STRAY:
                break
            smallest = share <= 2 * share.min()
            column ^= smallest & (column == column[share.argmin()]) & (share < _STRAY)
    held |= (held[:, -1] | covered)[:, None]
    walls = pieces(smooth & (held[first] == held[second]).all(axis=1))
    if walls.max() >= _MOST:
        walls = np.unique(held, axis=0, return_inverse=True)[1].ravel()
    own = held[np.unique(walls, return_index=True)[1]]
    return walls, Walls(
        own[:, :-1], facets.curved(walls), tuple(np.flatnonzero(own[:, -1]).tolist())
    )
