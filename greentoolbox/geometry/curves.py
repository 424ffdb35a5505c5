"""Recovering the corners and curves of a 2D outline from its nodes. Cells are anticlockwise."""

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.geometry.simplices import outer_facets, signed_volumes

CORNER = np.radians(32)
SMOOTH_ENOUGH = np.radians(1.5)
STRAIGHT = 1e-3


def sharpen_corners(points: Array, cells: Array) -> Array:
    """Remove each triangle that cuts across a re-entrant corner between two straight sides."""
    edges, owners, opposite = outer_facets(cells)
    before, after = _chain(edges)
    z = points @ [1, 1j]
    start, end, apex = z[edges[:, 0]], z[edges[:, 1]], z[opposite]
    step = end - start
    bends = [
        (apex - start) / step[before],
        step[after] / (end - apex),
        step[before] / step[before[before]],
        step[after[after]] / step[after],
    ]
    cuts = (np.abs(np.angle(bends)) < STRAIGHT).all(axis=0) & ~np.isin(opposite, edges)
    return np.delete(cells, owners[cuts], axis=0)


def follow_curves(points: Array, cells: Array) -> tuple[Array, Array]:
    """Halve the edges of smooth stretches of boundary, with the new nodes on circular arcs."""
    corners = None
    for _ in range(5):
        edges, owners, opposite = outer_facets(cells)
        before, after = _chain(edges)
        z = points @ [1, 1j]
        step = z[edges[:, 1]] - z[edges[:, 0]]
        turn = np.angle(step / step[before])
        if corners is None:
            usual = np.maximum(np.abs(turn[before]), np.abs(turn[after]))
            sharp = np.abs(turn) > np.minimum(CORNER, 3 * usual + STRAIGHT)
            pinched = np.bincount(edges[:, 0])[edges[:, 0]] > 1
            corners = edges[sharp | pinched, 0]
        # The curvature of the circle through a node and its neighbours; none at a corner.
        with np.errstate(divide="ignore", invalid="ignore"):
            first = 2 * np.sin(turn) / np.abs(step + step[before])
            first[np.isin(edges[:, 0], corners)] = np.nan
            second = first[after]
            first, second = (
                np.where(np.isnan(first), second, first),
                np.where(np.isnan(second), first, second),
            )
            # The harmonic mean keeps a straight side straight where it meets an arc.
            curvature = np.where(first * second > 0, 2 * first * second / (first + second), 0)
        arc = 2 * np.arcsin(np.clip(curvature * np.abs(step) / 2, -1, 1))
        middle = z[edges[:, 0]] + step * (1 - 1j * np.tan(arc / 4)) / 2
        new = np.column_stack([middle.real, middle.imag])
        start, end, apex = points[edges[:, 0]], points[edges[:, 1]], points[opposite]
        split = np.flatnonzero(
            (np.abs(arc) > SMOOTH_ENOUGH)
            & (signed_volumes(np.stack([start, new, apex], axis=1)) > 0)
            & (signed_volumes(np.stack([new, end, apex], axis=1)) > 0)
        )
        # A cell with two edges on the boundary has the second split in the next round.
        split = split[np.unique(owners[split], return_index=True)[1]]
        if not len(split):
            break
        added = len(points) + np.arange(len(split))
        points = np.concatenate([points, new[split]])
        cells = np.concatenate(
            [
                np.delete(cells, owners[split], axis=0),
                np.column_stack([edges[split, 0], added, opposite[split]]),
                np.column_stack([added, edges[split, 1], opposite[split]]),
            ]
        )
    return points, cells


def _chain(edges: Array) -> tuple[Array, Array]:
    """The edge before and the edge after each edge of the boundary."""
    ending, starting = np.zeros((2, edges.max() + 1), dtype=int)
    ending[edges[:, 1]] = starting[edges[:, 0]] = np.arange(len(edges))
    return ending[edges[:, 0]], starting[edges[:, 1]]
