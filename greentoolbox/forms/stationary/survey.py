"""A first look at a few of the pairs: could G be a function of x − y, and with what period?"""

import numpy as np
from numpy.polynomial import legendre
from scipy.optimize import minimize_scalar

from greentoolbox.forms.stationary.pairs import Bench, Pairs
from greentoolbox.learn.noise import white_part
from greentoolbox.learn.task import Task

_FEW = 60, 40  # pairs and sensors: several times the numbers that a free k has
SPARE = 30  # values beyond those numbers; fewer do not measure what a free k leaves
_AS_GOOD = 1.3  # a ratio of mean squares that their own scatter could give
_SLIGHT = 1e-3  # a misfit that the sampling of the forcing could cause
_ROUGH = 0.05  # a misfit that another form would hardly beat, with few pairs to learn from
_TIGHT = 3  # times its leak: regression that leaves more has met noise, and not too few pairs
_SEAM = 6  # samples on each side of it, which one polynomial of degree 7 then has to pass
_WIDEST = 8  # mean spacings: random sites leave a wider gap round the ends once in 300 times
_SMOOTH = 1e-3  # of the forcing: what that polynomial misses, if the forcing is periodic
_ROUNDED = 0.02  # of a spacing, by which the points of an even grid may have been rounded


def survey(task: Task) -> list[Pairs]:
    """The pairs in each way that is worth a search: on a circle, on a line, both or neither."""
    periods = [None] if task.clock else [*dict.fromkeys([_period(task), task.mesh.volume]), None]
    ways = [Pairs.of(task, period) for period in periods]
    squares, whites = zip(*(_least(pairs.few(*_FEW)) for pairs in ways), strict=True)
    sampling = _SLIGHT**2 + (2 * task.forcing.error) ** 2
    bound, least = task.linear.residual**2, np.fmin.reduce(squares)
    if task.linear.residual < _TIGHT * task.linear.leak:
        bound = min(bound, max(whites) + _ROUGH**2 + task.forcing.noise**2)
    if task.settings.form == "auto" and least > _AS_GOOD * bound + sampling:
        return []
    # A square that could not be measured is NaN, and excludes nothing.
    limit = _AS_GOOD * least + min(sampling, 10 * least) + 1e-12
    return [pairs for pairs, square in zip(ways, squares, strict=True) if not square > limit]


def _least(pairs: Pairs) -> tuple[float, float]:
    """The mean square that the best of all k leaves, and the part of it that is noise."""
    bench = Bench.of(pairs, [0.0])
    if (spare := bench.values - bench.rank) < SPARE:
        return np.nan, 0.0
    white = white_part(pairs.left(bench.panels, bench.freest()), pairs.task.x[pairs.sensors])
    return bench.rest / spare, white * bench.values / spare


def _period(task: Task) -> float:
    """The interval's length; or more, if periodic forcing shows that its ends are a gap apart."""
    order = np.argsort(task.y[:, 0])
    y, f = task.y[order, 0], task.f[:, order].transpose(1, 0, 2).reshape(len(order), -1)
    span, spacing, length = np.ptp(y), np.ptp(y) / (len(y) - 1), task.mesh.volume
    if len(y) < 2 * _SEAM:
        return length
    if np.ptp(np.diff(y)) < 2 * _ROUNDED * spacing:
        # The last point of a periodic grid is often left out. If it is not, f repeats there.
        repeats = np.linalg.norm(f[0] - f[-1]) < np.linalg.norm(f[0] - f[1]) / _SEAM
        return length if repeats or span + spacing < length + _ROUNDED * spacing else span + spacing
    values = np.r_[f[-_SEAM:], f[:_SEAM]]

    def missed(gap: float) -> float:
        sites = np.r_[y[-_SEAM:], y[:_SEAM] + span + gap]
        basis = np.linalg.qr(legendre.legvander(2 * (sites - sites[0]) / np.ptp(sites) - 1, 7))[0]
        return float(
            np.linalg.norm(values - basis @ (basis.T @ values)) / (np.linalg.norm(values) + 1e-300)
        )

    gaps = spacing * np.linspace(0, _WIDEST, 20 * _WIDEST + 1)
    near = min(gaps, key=missed)
    found = minimize_scalar(
        missed, bounds=(near - gaps[1], near + gaps[1]), options={"xatol": 1e-7 * spacing}
    )
    longer = found.fun < _SMOOTH and span + found.x > length + _ROUNDED * spacing
    return float(span + found.x) if longer else length
