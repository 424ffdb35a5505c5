"""Values g that were imposed at points s of the boundary, and the region that goes with them."""

import numpy as np
from numpy.typing import ArrayLike

from greentoolbox.arrays import Array, point_text
from greentoolbox.data import axes, checks
from greentoolbox.errors import InputError
from greentoolbox.geometry.mesh import Mesh

_SHORT = 2.5  # spacings by which the forcing's points may stop short of the wall
_MERGED = 0.3  # spacings; a point of the wall this near another adds only a sliver to the outline
_UPRIGHT = 0.5  # a wall's normal has less than this along time: 0 for a fixed wall, 1 for a moment


def arranged(
    s: ArrayLike | None, g: ArrayLike | None, pairs: int, d: int, expected: axes.Order
) -> tuple[Array, Array]:
    """s (m, d) and g (pairs, m, components)."""
    if s is None or g is None:
        raise InputError(
            "Boundary data need both the points s and the values g. Give both, or neither."
        )
    given, values = axes.array(s, "s"), axes.array(g, "g")
    points = axes.points(given, "s")
    points = points.reshape(-1, d) if given.shape[-1:] == (d,) else points
    if points.shape[1] != d:
        raise InputError(
            f"s holds {points.shape[1]}D points, and x {d}D. Give both the same coordinates."
        )
    checks.check_distinct(points, "s", "Give g once at each point.")
    # A single point leaves g no axis for the points.
    values = values.reshape(-1, 1) if values.ndim == 1 and len(points) == 1 else values
    for order in (expected, *axes.orders(values, len(points), "g", "s")):
        if (found := axes.arranged(values, order)).shape[:2] == (pairs, len(points)):
            if not np.isfinite(found).all():
                raise InputError(
                    "g holds NaN or infinity. Give a value at every point s, in every pair."
                )
            return points, found
    raise InputError(
        f"g has shape {values.shape}. Give {pairs} pairs of values at the {len(points)} points s."
    )


def check_components(f: Array, u: Array, g: Array) -> None:
    if not f.shape[2] == u.shape[2] == g.shape[2]:
        raise InputError(
            f"f, u and g have {f.shape[2]}, {u.shape[2]} and {g.shape[2]} components. With "
            "boundary data give each as many as u has; f may be all zeros."
        )


def region(
    x: Array, y: Array, s: Array, mesh: Mesh | None, time_axis: int | None, forced: bool
) -> Mesh:
    """The mesh or else the points' outline, with s on its walls, and any time stretched."""
    from scipy.spatial import KDTree

    from greentoolbox.geometry.choice import outlined
    from greentoolbox.geometry.clock import Clock
    from greentoolbox.geometry.rim import facets_of
    from greentoolbox.geometry.scattered import spacing

    clock, given = Clock(0) if time_axis is None else Clock.of(y, time_axis), s
    outline = outlined if time_axis is None else clock.outlined
    x, y, s = map(clock.stretched, (x, y, s))

    def astray(mesh: Mesh) -> tuple[Array, Array]:
        facets = facets_of(mesh)
        # In space and time, the first and the last moment are no walls.
        timed = time_axis is not None and mesh.dimension > 1
        walls = (abs(facets.normals[:, clock.axis]) < _UPRIGHT) | (not timed)
        gaps, on = facets.distances(s, walls)
        return gaps, ~on

    found = outline(x, y) if mesh is None else clock.stretched_mesh(mesh)
    if not len(s):
        return found
    gaps, off = astray(found)
    if mesh is None and off.any():
        inner = np.r_[y, x]
        apart = KDTree(inner).query(s)[0] / spacing(y)
        outer = (apart > _MERGED) & ~found.contains(s) & ((apart < _SHORT) | (not forced))
        gaps, off = astray(found := outline(x, np.r_[y, s[outer]]))
    if off.any():
        worst = np.argmax(gaps * off)
        raise InputError(
            f"{off.sum()} of the {len(s)} points s are not on the boundary of the region: "
            f"{point_text(given[worst])} is {gaps[worst]:.2g} from it. "
            "Give s in the coordinates of x, with points of the boundary alone"
            + (", and a mesh if the points outline the region badly." if mesh is None else ".")
        )
    return found
