"""What the data say about the basis that G needs, and about the part of G that is unseen."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import make_interp_spline

from greentoolbox.arrays import Array
from greentoolbox.forms.network import recipes
from greentoolbox.forms.network.basis import Basis, Rule
from greentoolbox.forms.network.breaks import find_breaks
from greentoolbox.forms.network.driven import Driven
from greentoolbox.forms.network.interval import IntervalBasis
from greentoolbox.forms.network.kernel import KernelNetwork
from greentoolbox.forms.network.metric import stretch
from greentoolbox.forms.network.region import RegionBasis
from greentoolbox.geometry.interval import IntervalGeometry
from greentoolbox.learn.form import Integrator
from greentoolbox.learn.resolution import PAIRS
from greentoolbox.learn.task import Task, centre
from greentoolbox.networks.threads import in_parallel

_NODES = 56, 128  # a row has enough for 1e-6 on smooth kernels, and no more than a step can afford
_NODES_PER_ROOT = 16  # over the root of the wavelength, as the forcing sees finer detail in G
_LAYERED = 0.03  # forcing with shorter waves, in t, can show layers that Gauss panels miss
_LAYER = 0.1  # the thinnest layer that such forcing shows, in wavelengths
_FOLLOWS = 0.3  # a delta passes fine detail as well as coarse, and an integral far worse than this
_FEWEST_SENSORS = 12  # fewer have too few fourth differences to compare
_SAMPLED_ROWS = 40  # rows of G that stand for all, at an SVD each
_UNEXCITED = 0.1, 1e-4  # a mode is lost below a tenth of the residual, or in the quadrature's error


def survey(task: Task) -> tuple[Basis, dict[str, recipes.Recipe], bool]:
    """The basis, the presets' recipes for it, and whether G may hold a delta."""
    basis, presets, local = _survey(task)
    if len(task.s):
        basis = Driven(basis, task.mesh, task.s, task.g_unit, task.forced, task.time_axis)
    return basis, presets, local


def _survey(task: Task) -> tuple[Basis, dict[str, recipes.Recipe], bool]:
    # What is read off the responses takes them for the effect of a density alone.
    mixed = task.point_loads or len(task.s) > 0
    plain, geometry = task.settings.preset == "paper", task.geometry
    if not isinstance(geometry, IntervalGeometry):
        system = task.u.shape[2] * task.f.shape[2] > 1 and not plain
        region = RegionBasis(
            task.mesh,
            directional=system,
            width=task.forcing.smoothness,
            plain=plain,
            stretch=None if plain or mixed or task.clock else stretch(task),
            time_axis=task.time_axis,
        )
        return region, recipes.REGION, False

    geometry = IntervalGeometry.of(task.mesh, None) if plain else geometry
    basis = IntervalBasis(
        geometry, degree=int(task.forcing.smoothness), plain=plain, causal=bool(task.clock)
    )
    if plain or mixed:
        return basis, recipes.INTERVAL, False
    f, u = task.f[task.fitted], task.u[task.fitted]
    slopes = basis.locate(task.y)[:, 1]
    wavelength = task.forcing.finest * 2 / np.ptp(geometry.grid) * slopes.min()
    basis = replace(
        basis,
        breaks=find_breaks(basis, task.x, task.y, f, u),
        nodes=int(np.clip(_NODES_PER_ROOT / np.sqrt(wavelength), *_NODES)),
        layer=_LAYER * wavelength / slopes.max() if wavelength < _LAYERED else 0.0,
    )
    sensors, sites = (geometry.coordinate(points[:, 0]) for points in (task.x, task.y))
    inside = np.argsort(sensors)
    inside = inside[(sensors[inside] >= sites.min()) & (sensors[inside] <= sites.max())]
    spline = make_interp_spline(np.sort(sites), f[:PAIRS, np.argsort(sites)], basis.degree, axis=1)
    at_sensors = (v.transpose(1, 0, 2) for v in (spline(sensors[inside]), u[:PAIRS, inside]))
    return basis, recipes.INTERVAL, _follows(*at_sensors)


def _follows(f: Array, u: Array) -> bool:
    """Whether fourth differences along x pass from f to u, both (n, S, ·), as well as values do."""
    if len(f) < _FEWEST_SENSORS:
        return False
    u = u - centre(u.swapaxes(0, 1))[:, None]
    rough_f, rough_u = np.diff(f, 4, axis=0), np.nan_to_num(np.diff(u, 4, axis=0))
    q = np.linalg.qr(rough_f)[0]
    passed = np.sum((q.mT @ rough_u) ** 2)
    by_chance = np.sum(rough_u**2) * f.shape[2] / f.shape[1]
    gain = (passed - 2 * by_chance) / rough_u.size / (np.mean(rough_f**2) + 1e-300)
    return bool(gain > _FOLLOWS * np.nanmean(u**2) / np.mean(f**2))


def unseen(
    task: Task, kernel: KernelNetwork, rule: Rule, respond: Integrator
) -> tuple[float, bool]:
    """The share of G in directions that the forcing does not excite; whether pairs are short."""
    level = np.sqrt(np.nanmean(task.left(respond)[task.fitted] ** 2))
    nodes, moments = kernel.at_nodes(rule), rule.moments(task.f[task.fitted] * task.f_scale)

    def of_row(i: int) -> tuple[float, float, int]:
        root = np.tile(np.sqrt(rule.measure[i]), moments.shape[2])
        a = moments[i].reshape(len(task.fitted), -1) / root
        _, values, right = np.linalg.svd(a - a.mean(axis=0), full_matrices=False)
        right = right[values > max(_UNEXCITED[0] * level, _UNEXCITED[1]) * values[0]]
        row = nodes[i] * root * np.sqrt(rule.share[i])
        return np.sum((row - row @ right.T @ right) ** 2), np.sum(row**2), len(right)

    rows = range(0, len(nodes), max(1, len(nodes) // _SAMPLED_ROWS))
    hidden, total, ranks = zip(*in_parallel(of_row, rows), strict=True)
    return float(np.sqrt(sum(hidden) / (sum(total) + 1e-300))), ranks[-1] >= len(task.fitted) - 1
