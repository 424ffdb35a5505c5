"""What a dataset must satisfy for a kernel to be learned from it. Arrays are in the full layout."""

import numpy as np

from greentoolbox.arrays import Array, point_text
from greentoolbox.errors import InputError
from greentoolbox.geometry.mesh import Mesh

LARGEST = 1e100  # squares and products of larger values leave the range of float64
_FLAT = 1e-9  # a cloud thinner than this, for its extent, is flat but for rounding
_BULGE = 0.05  # of the extent: how far a curved boundary may lie outside its straight cells
_REACH = (0.05, 0.25)  # forcing may stop a spacing short of an edge, within these shares of a side
_FEW_LOADS = 4  # points, and at most one in as many: too few to draw a density with


def check_points(x: Array, y: Array, mesh: Mesh | None) -> None:
    """The points are distinct and lie in one region, which the forcing points fill."""
    d = y.shape[1]
    if x.shape[1] != d:
        raise InputError(
            f"x holds {x.shape[1]}D points and y holds {d}D points. Give both the same coordinates."
        )
    if max(abs(x).max(), abs(y).max()) > LARGEST:
        raise InputError(f"Coordinates exceed {LARGEST:.0e}. Give them in other units.")
    check_distinct(x, "x", "Average the measurements made there.")
    check_distinct(y, "y", "Give the forcing once at each point.")
    if len(y) <= d:
        raise InputError(f"y has {len(y)} point(s). Sample the forcing at {d + 1} or more.")
    extent = np.ptp(y, axis=0)
    if not extent.all() or np.linalg.matrix_rank((y - y.mean(axis=0)) / extent, rtol=_FLAT) < d:
        raise InputError(
            f"The {d}D forcing points all lie on one line or plane. "
            "Give only the coordinates that vary independently."
        )
    if (x.min(axis=0) > y.max(axis=0)).any() or (x.max(axis=0) < y.min(axis=0)).any():
        raise InputError(
            f"The response points span {box(x)} and the forcing points {box(y)}, which do not "
            "overlap. Give x and y in the same units and from the same origin."
        )
    if mesh is not None:
        _check_region(np.concatenate([x, y]), mesh)


def check_distinct(points: Array, name: str, remedy: str) -> None:
    """No point occurs twice."""
    unique, counts = np.unique(points, axis=0, return_counts=True)
    if counts.max() > 1:
        point = point_text(unique[counts.argmax()])
        raise InputError(f"{name} has a duplicate: {point} occurs {counts.max()} times. {remedy}")


def check_forcing(f: Array) -> None:
    """The forcing is known everywhere."""
    if not np.isfinite(f).all():
        raise InputError(
            f"f is missing, NaN or infinite {_first(~np.isfinite(f))}. Only u may have missing "
            "values: fill in the forcing, or leave out that pair or point."
        )


def check_cover(y: Array, known: Array) -> None:
    """New forcing points reach across the region that the `known` ones fill."""
    low, high = known.min(axis=0), known.max(axis=0)
    d = y.shape[1]
    slack = (high - low) * np.clip(len(y) ** (-1 / d), *_REACH)
    within = ((y >= low - slack) & (y <= high + slack)).all(axis=1)
    short = (y.min(axis=0) > low + slack) | (y.max(axis=0) < high - slack)
    if short.any() or within.sum() <= d:
        raise InputError(
            f"The forcing is given on {box(y)}, with {within.sum()} point(s) in the model's "
            f"{box(known)}. Sample it all over that region, in the same units, with zeros "
            "where there is none."
        )


def check_values(f: Array, u: Array) -> None:
    """Every value is a number, or a missing measurement."""
    check_forcing(f)
    if np.isinf(u).any():
        raise InputError(f"u is infinite {_first(np.isinf(u))}. Mark a bad measurement with NaN.")
    if np.isnan(u).all():
        raise InputError("u holds no measurement: every value is missing. Check how it was saved.")


def measured(u: Array) -> tuple[Array, Array]:
    """Which pairs, and which sensors, have any measurement."""
    known = ~np.isnan(u)
    return np.asarray(known.any(axis=(1, 2))), np.asarray(known.any(axis=(0, 2)))


def with_blank_pairs(f: Array, u: Array) -> Array:
    """f with zeros for any pair that has neither forcing nor response: an empty pair."""
    blank = np.isnan(f).all(axis=(1, 2)) & ~measured(u)[0]
    return np.where(blank[:, None, None], 0, f) if blank.any() else f


def check_time_axis(axis: object, dimension: int) -> None:
    whole = isinstance(axis, int | np.integer) and not isinstance(axis, bool)
    if axis is not None and not (whole and axis in range(dimension)):
        raise InputError(
            f"The time axis is {axis!r}, and the points are {dimension}D. Give the number of the "
            f"coordinate that is time: {' or '.join(map(str, range(dimension)))}."
        )


def look_like_point_loads(f: Array) -> bool:
    """Whether the forcings are zero but at a few points, or hold only ones and zeros."""
    few = np.clip(f.shape[1] // _FEW_LOADS, 1, _FEW_LOADS)
    return bool(f.any(axis=2).sum(axis=1).max() <= few or ((f == 0) | (f == 1)).all())


def check_information(f: Array, u: Array, g: Array) -> None:
    """Each component of the response changes from pair to pair, and so does what drives it."""
    pairs, sensors = measured(u)
    f, g, u = f[pairs], g[pairs], u[np.ix_(pairs, sensors)]
    if len(f) < 2:
        raise InputError(
            "The data hold only 1 pair. At least 2 are needed to tell the kernel from the "
            "homogeneous solution, and 20 or more for a useful kernel. If this is one long record "
            "in time, add --record."
        )
    if u.shape[1] < 2:
        raise InputError("u is measured at only 1 point. Measure it at 2 or more.")
    fields = [(u, "response u", "Give the response to each forcing")]
    if g.size:
        fields.insert(0, (g, "boundary data g", "Give pairs with different values, or no s and g"))
    if not g.size or (f != f[0]).any():
        fields.insert(0, (f, "forcing f", "Give pairs with different, non-zero forcing"))
    for field, name, remedy in fields:
        system = field.shape[2] > 1
        for k in range(field.shape[2]):
            if fault := _fault(field[..., k]):
                subject = f"Component {k + 1} of the {name}" if system else f"The {name}"
                ending = ", or leave that component out." if system else "."
                raise InputError(f"{subject} {fault}. {remedy}{ending}")


def _fault(values: Array) -> str | None:
    size = np.fmax.reduce(abs(values), axis=None)
    if np.isnan(size):
        return "is never measured"
    if size == 0:
        return "is all zero, so it says nothing about the kernel"
    if not 1 / LARGEST < size < LARGEST:
        return f"has size {size:.0e}, which is too extreme to compute with; use other units"
    if np.median((~np.isnan(values)).sum(axis=0)) == 1:
        values = values.ravel()  # Each pair has its own sensors.
    if not any(
        (np.fmax.reduce(part) > np.fmin.reduce(part)).any() for part in (values.real, values.imag)
    ):
        return "is the same in every pair, so it says nothing about the kernel"
    return None


def _check_region(points: Array, mesh: Mesh) -> None:
    if not isinstance(mesh, Mesh):
        raise InputError(
            f"mesh must be a Mesh, not {type(mesh).__name__}. Use gt.Mesh.read(path) for a file."
        )
    if mesh.dimension != points.shape[1]:
        raise InputError(
            f"The mesh is {mesh.dimension}D and the points are {points.shape[1]}D. "
            "Give a mesh of the region that holds the points."
        )
    low, high = mesh.bounds
    slack = _BULGE * (high - low)
    if (points < low - slack).any() or (points > high + slack).any():
        raise InputError(
            f"The points span {box(points)}, which is outside the mesh, {box(mesh.points)}. "
            "Give a mesh of the region that holds them, in the same units."
        )


def _first(where: Array) -> str:
    pair, point, _ = np.unravel_index(where.argmax(), where.shape)
    return f"in {where.sum()} place(s), first at point {point + 1} of pair {pair + 1}"


def box(points: Array) -> str:
    """The points' bounding box in words."""
    return " × ".join(f"[{axis.min():g}, {axis.max():g}]" for axis in points.T)
