"""What looks wrong in a dataset before anything is fitted to it."""

from collections.abc import Iterator

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.data.dataset import Dataset
from greentoolbox.data.use import listing
from greentoolbox.geometry.mesh import Mesh

_USEFUL_PAIRS = 20  # what the manual asks for
_OTHER_UNITS = 30  # times the typical gain: about halfway, in ratio, to the usual slip of 1,000
_DEAD = 30  # times less varied than the nearest sensor, which a resolved response seldom is
_OFFSET = 100  # times the part that varies, which is then under 1% of the responses
_DISTINCT = 1e-6  # of the largest singular value: above the rounding of single precision
_COMPARED = 500  # pairs that the rank is taken of, which keeps it to a fraction of a second
_UNORDERED = 0.25  # of the steps go backwards: half do among shuffled points, and none on a line


def suspects(data: Dataset, region: Mesh) -> list[str]:
    """Sentences that name pairs and sensors as the user's file does."""
    x, y, f, u = data.full()
    origin = data.origin
    pairs = _names(origin.pairs, origin.empty_pairs, len(f), "pair")
    sensors = _names(origin.sensors, origin.empty_sensors, len(x), "sensor")
    empty = [pairs[k] for k in origin.empty_pairs] + [sensors[k] for k in origin.empty_sensors]
    found = [f"There is no measurement for {listing(empty)}."] if empty else []
    pairs = np.delete(pairs, origin.empty_pairs).tolist()
    sensors = np.delete(sensors, origin.empty_sensors).tolist()
    with np.errstate(all="ignore"):
        return [
            *found,
            *_of_forcing(f),
            *_of_responses(f, u, pairs),
            *_of_sensors(x, u, region, sensors),
            *_of_points(x, y, region),
        ]


def _names(given: list[str], empty: list[int], kept: int, noun: str) -> list[str]:
    return given or [f"{noun} {k + 1}" for k in range(kept + len(empty))]


def _of_forcing(f: Array) -> Iterator[str]:
    flat = f.reshape(len(f), -1)[:_COMPARED]
    if len(f) < _USEFUL_PAIRS:
        yield f"There are only {len(f)} pairs. A useful kernel needs about {_USEFUL_PAIRS}."
    energies = np.linalg.eigvalsh(flat @ flat.conj().T)
    rank = (energies > _DISTINCT**2 * energies[-1]).sum()
    if rank < min(*flat.shape, _USEFUL_PAIRS):
        yield f"The forcings are combinations of just {rank}, so they show little of G."
    if _are_point_loads(f):
        yield "Each forcing is zero but at one point, as point loads are."


def _are_point_loads(f: Array) -> bool:
    return bool((f.any(axis=2).sum(axis=1) == 1).all())


def _of_responses(f: Array, u: Array, names: list[str]) -> Iterator[str]:
    known = ~np.isnan(u)
    counts = known.sum(axis=0)
    mean = np.nansum(u, axis=0) / np.maximum(counts, 1)
    shared = known & (counts > 1)
    if shared.any() and _size(u[shared]) > _OFFSET * _size((u - mean)[shared]):
        yield (
            f"The responses vary by only {_size((u - mean)[shared]) / _size(u[shared]):.2%} "
            "of their size from pair to pair. The rest is an offset, which says nothing about G."
        )
    gains = np.array([_size(v[k]) / _size(g) for g, v, k in zip(f, u, known, strict=True)])
    ratios = gains / np.median(gains[np.isfinite(gains)])
    odd = np.isfinite(ratios) & (abs(np.log(ratios)) > np.log(_OTHER_UNITS))
    if odd.any() and not _are_point_loads(f):  # A load beside a support does next to nothing.
        sizes = listing(
            f"{names[k]} ({float(f'{ratios[k]:.2g}'):g} times)" for k in np.flatnonzero(odd)
        )
        yield f"For its forcing, the response is far from the usual size in {sizes}. Other units?"


def _size(values: Array) -> Array:
    return np.sqrt(np.mean(abs(values) ** 2))


def _of_sensors(x: Array, u: Array, region: Mesh, names: list[str]) -> Iterator[str]:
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
