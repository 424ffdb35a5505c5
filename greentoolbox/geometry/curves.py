"""Recovering the corners and curves of a 2D outline from its nodes. Cells are anticlockwise."""

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.geometry.simplices import outer_facets, signed_volumes

_CORNER = np.radians(32)  # a circle of 12 nodes turns by 30° at each, and is still a curve
_SUDDEN = 3  # a curve's turns change gradually, so this many times its neighbours' is a corner
_SMOOTH_ENOUGH = np.radians(1.5)  # such an arc is within 1e-4 radii of its chord
_HALVINGS = 5  # bring an arc of _CORNER below _SMOOTH_ENOUGH
_STRAIGHT = 1e-3  # radians by which rounded coordinates may bend a straight side


def sharpen_corners(points: Array, cells: Array) -> Array:
    """Remove each triangle that cuts across a re-entrant corner between two straight sides."""
    edges, owners, opposite, before, after = _chain(cells)
    z = points @ [1, 1j]
    start, end, apex = z[edges[:, 0]], z[edges[:, 1]], z[opposite]
    step = end - start
    bends = [
        (apex - start) / step[before],
        step[after] / (end - apex),
        step[before] / step[before[before]],
        step[after[after]] / step[after],
    ]
    cuts = (np.abs(np.angle(bends)) < _STRAIGHT).all(axis=0) & ~np.isin(opposite, edges)
    return np.delete(cells, owners[cuts], axis=0)


def follow_curves(points: Array, cells: Array) -> tuple[Array, Array]:
    """Halve the edges of smooth stretches of boundary, with the new nodes on circular arcs."""
    corners = None
    for _ in range(_HALVINGS):
        edges, owners, opposite, before, after = _chain(cells)
        z = points @ [1, 1j]
        step = z[edges[:, 1]] - z[edges[:, 0]]
        turn = np.angle(step / step[before])
        if corners is None:
            usual = np.maximum(np.abs(turn[before]), np.abs(turn[after]))
            sharp = np.abs(turn) > np.minimum(_CORNER, _SUDDEN * usual + _STRAIGHT)
            pinched = np.bincount(edges[:, 0])[edges[:, 0]] > 1
            corners = edges[sharp | pinched, 0]
        # The curvature of the circle through a node and its neighbours; none at a corner.
        with np.errstate(divide="ignore", invalid="ignore"):
            first = 2 * np.sin(turn) / np.abs(step + step[before])
            first[np.isin(edges[:, 0], corners)] = np.nan
            second = first[after]
            first = np.where(np.isnan(first), second, first)
            second = np.where(np.isnan(second), first, second)
            # The harmonic mean keeps a straight side straight where it meets an arc.
            curvature = np.where(first * second > 0, 2 * first * second / (first + second), 0)
        arc = 2 * np.arcsin(np.clip(curvature * np.abs(step) / 2, -1, 1))
        middle = z[edges[:, 0]] + step * (1 - 1j * np.tan(arc / 4)) / 2
        new = np.column_stack([middle.real, middle.imag])
        start, end, apex = points[edges[:, 0]], points[edges[:, 1]], points[opposite]
        split = np.flatnonzero(
            (np.abs(arc) > _SMOOTH_ENOUGH)
            & (signed_volumes(np.stack([start, new, apex], axis=1)) > 0)
            & (signed_volumes(np.stack([new, end, apex], axis=1)) > 0)
        )
        # A cell with two edges on the boundary has the second split in the next round.
        split = split[np.unique(owners[split], return_index=True)[1]]
        if not len(split):
            break
        added = len(points) + np.arange(len(split))
        points = np.concatenate([points, new[split]])
        halves = [np.c_[edges[split, 0], added], np.c_[added, edges[split, 1]]]
        kept = np.delete(cells, owners[split], axis=0)
        cells = np.vstack([kept, *(np.c_[half, opposite[split]] for half in halves)])
    return points, cells


def _chain(cells: Array) -> tuple[Array, ...]:
    """The boundary as `outer_facets` gives it, then the edge before and the edge after each."""
    edges, owners, opposite = outer_facets(cells)
    ending, starting = np.zeros((2, edges.max() + 1), dtype=int)
    ending[edges[:, 1]] = starting[edges[:, 0]] = np.arange(len(edges))
    return edges, owners, opposite, ending[edges[:, 0]], starting[edges[:, 1]]
