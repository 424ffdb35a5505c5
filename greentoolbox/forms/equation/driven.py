"""Boundary data: the values that a wall's condition holds u to, between the points s.

They are interpolated along each wall apart, since they may have a kink where two walls meet.
"""

from collections.abc import Iterator

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.forms.equation.elements import Elements
from greentoolbox.forms.equation.evolution import Evolution
from greentoolbox.forms.equation.panels import Panels
from greentoolbox.forms.equation.space_time import SpaceTime, at_times
from greentoolbox.forms.equation.system import Scheme
from greentoolbox.geometry.rim import facets_of
from greentoolbox.geometry.scattered import MOST_CENTRES, gaussians, spacing, spread_out

_SHARE = 5  # quadrature points of a wall to each radial function that P is written in
_RIDGE = 1e-9  # keeps their Gram matrix definite in spite of rounding


def given(scheme: Scheme, grid: Panels | Elements | Evolution, s: Array, g: Array) -> Array:
    """Values (len(s), components, N) as the solution's jets at the scheme's points on the walls."""
    _, c, count = g.shape
    if isinstance(grid, Panels):
        ends = np.zeros((2, grid.order, c, count))
        ends[(s[:, 0] > 0).astype(int), 0] = g
        return ends.reshape(1, -1, count)
    values = np.zeros((len(scheme.labels), c, count))
    for own, points in _walls(scheme, grid, s):
        values[own] = grid.along(scheme, own, s[points], g[points])
    return _jets(scheme, values)


def concentrated(scheme: Scheme, grid: Panels | Elements | Evolution, s: Array, c: int) -> Array:
    """Like `given`, for a unit impulse at each point and component in turn.

    Each is as narrow as the facets allow: a finer one would show the corners between them.
    """
    if isinstance(grid, Panels):
        return given(scheme, grid, s, np.eye(len(s) * c).reshape(len(s), c, -1))
    sites, weights = scheme.walls.points, scheme.walls.weights
    if isinstance(scheme, SpaceTime):
        sites = at_times(sites, scheme.slabs.times)
    values = np.zeros((len(sites), len(s)))
    for own, points in _walls(scheme, grid, s):
        centres = sites[own][spread_out(sites[own], min(own.sum() // _SHARE + 2, MOST_CENTRES))]
        length = spacing(centres)
        table = gaussians(sites[own], centres, length)
        gram = table.T @ (weights[own, None] * table)
        gram += _RIDGE * gram.max() * np.eye(len(gram))
        # A corner belongs to the last of its walls alone.
        values[:, points] = 0
        values[np.ix_(own, points)] = table @ np.linalg.solve(
            gram, gaussians(centres, s[points], length)
        )
    return _jets(scheme, np.kron(values, np.eye(c)).reshape(len(sites), c, -1))


def _walls(scheme: Scheme, grid: Elements | Evolution, s: Array) -> Iterator[tuple[Array, Array]]:
    """For each driven wall, which of the scheme's points on walls it has, and which of s."""
    space = grid.space if isinstance(grid, Evolution) else grid
    facets, places = facets_of(space.mesh), s[:, : space.mesh.dimension]
    for wall in space.driven:
        if (points := facets.distances(places, space.labels == wall)[1]).any():
            yield scheme.labels == wall, points


def _jets(scheme: Scheme, values: Array) -> Array:
    """A wall that is driven absorbs nothing, so its values need no derivative in time."""
    return np.hstack([values, 0 * values]) if isinstance(scheme, SpaceTime) else values
