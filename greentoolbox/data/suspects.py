"""What looks wrong in a dataset before anything is fitted to it."""

from collections.abc import Iterator

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.data import boundary
from greentoolbox.data.checks import look_like_point_loads, measured
from greentoolbox.data.dataset import Dataset
from greentoolbox.geometry.clock import Clock
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.phrases import listing

_USEFUL_PAIRS = 20  # what the manual asks for
_OTHER_UNITS = 30  # times the typical gain: about halfway, in ratio, to the usual slip of 1,000
_DEAD = 30  # times less varied than the nearest sensor, which a resolved response seldom is
_OFFSET = 100  # times the part that varies, which is then under 1% of the responses
_DISTINCT = 1e-6  # of the largest singular value: above the rounding of single precision
_COMPARED = 500  # pairs that the rank is taken of, which keeps it to a fraction of a second
_UNORDERED = 0.25  # of the steps go backwards: half do among shuffled points, and none on a line


def region_of(data: Dataset) -> Mesh:
    """Its mesh, or else the region that its points outline."""
    (x, y, f, _), axis = data.full(), data.time_axis
    found = data.mesh or boundary.region(x, y, data.boundary()[0], None, axis, bool(f.any()))
    return found if data.mesh or axis is None else Clock.of(y, axis).inverse.stretched_mesh(found)


def suspects(data: Dataset, region: Mesh) -> list[str]:
    """Sentences that name pairs and sensors as the user's file does."""
    x, y, f, u = data.full()
    kept = measured(u)
    pairs = np.array([data.origin.pair(k) for k in range(len(f))])
    sensors = np.array([data.origin.sensor(k) for k in range(len(x))])
    empty = [*pairs[~kept[0]], *sensors[~kept[1]]]
    f, u = np.hstack([f, data.boundary()[1]])[kept[0]], u[np.ix_(*kept)]
    # A load beside a support does next to nothing.
    loads = data.point_loads or data.s is not None or look_like_point_loads(f)
    with np.errstate(all="ignore"):
        return [
            *([f"There is no measurement for {listing(empty)}."] if empty else []),
            *_of_forcing(f),
            *_of_offset(u),
            *(() if loads else _of_units(f, u, pairs[kept[0]])),
            *_of_sensors(x[kept[1]], u, region, sensors[kept[1]]),
            *_of_points(x, y, region),
        ]


def _of_forcing(f: Array) -> Iterator[str]:
    flat = f.reshape(len(f), -1)[:_COMPARED]
    if len(f) < _USEFUL_PAIRS:
        yield f"There are only {len(f)} pairs. A useful kernel needs about {_USEFUL_PAIRS}."
    energies = np.linalg.eigvalsh(flat @ flat.conj().T)
    rank = (energies > _DISTINCT**2 * energies[-1]).sum()
    if rank < min(*flat.shape, _USEFUL_PAIRS):
        yield f"The forcings are combinations of just {rank}, so they show little of G."


def _of_offset(u: Array) -> Iterator[str]:
    known = ~np.isnan(u)
    counts = known.sum(axis=0)
    mean = np.nansum(u, axis=0) / np.maximum(counts, 1)
    shared = known & (counts > 1)
    if shared.any() and _size(u[shared]) > _OFFSET * _size((u - mean)[shared]):
        yield (
            f"The responses vary by only {_size((u - mean)[shared]) / _size(u[shared]):.2%} "
            "of their size from pair to pair. The rest is an offset, which says nothing about G."
        )


def _of_units(f: Array, u: Array, names: Array) -> Iterator[str]:
    known = ~np.isnan(u)
    gains = np.array([_size(v[k]) / _size(g) for g, v, k in zip(f, u, known, strict=True)])
    ratios = gains / np.median(gains[np.isfinite(gains)])
    odd = np.isfinite(ratios) & (abs(np.log(ratios)) > np.log(_OTHER_UNITS))
    if odd.any():
        sizes = listing(
            f"{float(f'{ratios[k]:.2g}'):g} times the usual in {names[k]}"
            for k in np.flatnonzero(odd)
        )
        yield f"For its forcing, the response is {sizes}. Other units?"


def _size(values: Array) -> Array:
    return np.sqrt(np.mean(abs(values) ** 2))


def _of_sensors(x: Array, u: Array, region: Mesh, names: Array) -> Iterator[str]:
    from scipy.spatial import KDTree

    counts = (~np.isnan(u)).sum(axis=0)
    spread = np.sqrt(np.nansum(abs(u - np.nansum(u, axis=0) / counts) ** 2, axis=0) / (counts - 1))
    beside = spread[KDTree(x).query(x, [2])[1][:, 0]]
    still = np.asarray((_DEAD * spread <= beside).all(axis=1))
    # A boundary condition holds a sensor still, and no point of the boundary has room all round.
    step = np.ptp(region.points, axis=0) / len(x) * np.eye(x.shape[1])
    for shift in (*step, *-step) if still.any() else ():
        still[still] = region.contains(x[still] + shift)
    if still.any():
        dead = listing(names[k] for k in np.flatnonzero(still))
        yield f"Inside the region, the response hardly changes at {dead}. Is a sensor dead?"


def _of_points(x: Array, y: Array, region: Mesh) -> Iterator[str]:
    if outside := (~region.contains(np.concatenate([x, y]))).sum():
        yield f"{outside:,} of the points lie outside the region."
    if x.shape == y.shape == (len(x), 1) and not np.array_equal(x, y):
        backwards = [np.mean(np.diff(points[:, 0]) < 0) for points in (x, y)]
        if any(_UNORDERED < share < 1 - _UNORDERED for share in backwards):
            yield (
                "x and y are in no order and of one length. If they are the two coordinates of "
                "points in a plane, give --use x=x,y --use y=x,y"
            )
