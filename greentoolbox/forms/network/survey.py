"""What the data say about their own geometry and forcing, before any training."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.spatial import cKDTree

from greentoolbox.arrays import Array
from greentoolbox.forms.network.breaks import find_breaks
from greentoolbox.forms.network.interval import IntervalBasis
from greentoolbox.forms.network.region import RegionBasis
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.geometry.scattered import MOST_CENTRES, best_width, spread_out


@dataclass(frozen=True, eq=False)
class Survey:
    basis: IntervalBasis | RegionBasis
    finest_scale: float
    """The shortest wavelength that the forcing excites, in the user's units."""
    sampling_error: float
    """The estimated relative error of the forcing between its sample points."""
    local: bool = False
    """Whether the responses follow the forcing's finest detail, as a delta in G would make them."""


def survey(mesh: Mesh, x: Array, y: Array, f: Array, u: Array, plain: bool) -> Survey:
    """The pairs are real, in the full layout and in working units."""
    columns = f[:64].transpose(1, 0, 2).reshape(len(y), -1)
    if mesh.dimension > 1:
        return _region(mesh, y, columns, u.shape[2] * f.shape[2] > 1, plain)

    order = np.argsort(y[:, 0])
    ends = np.r_[mesh.bounds]
    graded = not plain and _graded(y[order, 0], ends)
    basis = IntervalBasis(y[order, 0] if graded else ends, plain=plain)
    t = basis.locate(y[order])[:, 0]
    degree, error = _best_degree(t, columns[order])
    basis = replace(basis, degree=degree)
    spline = make_interp_spline(t, columns[order], k=degree)
    wavelength = _shortest_wave(spline(np.linspace(t[0], t[-1], len(t)))) * np.ptp(t)
    slopes = basis.locate(y)[:, 1]
    finest = float(wavelength * np.ptp(ends) / 2 / slopes.min())
    if plain:
        return Survey(basis, finest, error)
    basis = replace(basis, breaks=find_breaks(basis, x, y, f, u))
    # Finer forcing sees finer detail in G, which the nodes must then follow.
    basis = replace(basis, nodes=int(np.clip(16 / np.sqrt(wavelength), 56, 128)))
    if wavelength < 0.03:
        basis = replace(basis, layer=0.1 * wavelength / slopes.max())
    sensors = basis.locate(x)[:, 0]
    inside = np.argsort(sensors)
    inside = inside[(sensors[inside] >= t[0]) & (sensors[inside] <= t[-1])]
    at_x = spline(sensors[inside]).reshape(len(inside), -1, f.shape[2])
    return Survey(basis, finest, error, _follows(at_x, u[:64, inside].transpose(1, 0, 2)))


def _graded(points: Array, ends: Array) -> bool:
    """Whether the points span the interval and crowd smoothly towards some place in it."""
    gaps = np.log(np.diff(points))
    spans = np.allclose(points[[0, -1]], ends, rtol=0, atol=1e-9 * np.ptp(ends))
    return bool(spans and len(gaps) > 20 and np.ptp(gaps) > 1 and abs(np.diff(gaps)).max() < 0.15)


def _best_degree(t: Array, columns: Array) -> tuple[int, float]:
    """The spline degree that best predicts every fourth point from the rest, and its error."""
    out = np.zeros(len(t), bool)
    out[2:-2:4] = True
    errors = {
        k: np.linalg.norm(make_interp_spline(t[~out], columns[~out], k=k)(t[out]) - columns[out])
        for k in (7, 5, 3, 1)
        if out.any() and k < (~out).sum()
    }
    if not errors:
        return 1, 1.0
    degree = min(errors, key=errors.__getitem__)
    # Leaving a point out doubles the spacing there, which costs at least a factor of four.
    return degree, float(errors[degree] / (np.linalg.norm(columns[out]) + 1e-300) / 4)


def _shortest_wave(even: Array) -> float:
    """As a fraction of the record: the last wave with a thousandth of the largest amplitude."""
    window = np.kaiser(len(even), 9)[:, None]
    power = np.mean(abs(np.fft.rfft(window * even, axis=0)) ** 2, axis=1)
    return 1 / max(int(np.flatnonzero(power >= 1e-6 * power.max())[-1]), 1)


def _follows(f: Array, u: Array) -> bool:
    """Whether fourth differences along x pass from f to u, both (n, S, ·), as well as values do."""
    if len(f) < 12:
        return False
    u = u - np.nanmean(u, axis=1, keepdims=True)
    rough_f, rough_u = np.diff(f, 4, axis=0), np.nan_to_num(np.diff(u, 4, axis=0))
    q = np.linalg.qr(rough_f)[0]
    passed = np.sum((q.mT @ rough_u) ** 2)
    by_chance = np.sum(rough_u**2) * f.shape[2] / f.shape[1]
    gain = (passed - 2 * by_chance) / rough_u.size / (np.mean(rough_f**2) + 1e-300)
    return bool(gain > 0.3 * np.nanmean(u**2) / np.mean(f**2))


def _region(mesh: Mesh, y: Array, columns: Array, system: bool, plain: bool) -> Survey:
    chosen = spread_out(y, MOST_CENTRES)
    width, error = best_width(y[chosen], columns[chosen])
    if len(chosen) < len(y):
        width, error = max(width, 1.1), error * len(chosen) / len(y)
    # Neighbours differ by the mean square wavenumber; the band is taken to be evenly filled.
    gap, neighbour = cKDTree(y).query(y, [2])
    change = np.mean((columns - columns[neighbour[:, 0]]) ** 2) / np.mean(columns**2)
    correlation = max(1 - change / 2, 0.05)
    edge = np.sqrt(-2 * np.log(correlation) * (mesh.dimension + 2) / np.mean(gap**2))
    finest = min(2 * np.pi / (edge + 1e-300), 2 * float(np.max(np.ptp(y, axis=0))))
    return Survey(RegionBasis(mesh, system and not plain, width, plain), finest, error / 4)
