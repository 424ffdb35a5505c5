"""A first look at a few of the pairs: could G be a function of x − y, and with what period?"""

import numpy as np
from numpy.polynomial import legendre
from scipy.optimize import minimize_scalar

from greentoolbox.forms.stationary.pairs import Bench, Pairs
from greentoolbox.learn.task import Task

_FEW = 60, 40  # pairs and sensors: several times the numbers that a free k has
SPARE = 30  # values beyond those numbers; fewer do not measure what a free k leaves
_AS_GOOD = 1.4  # a ratio of mean squares that their own scatter could give
_SLIGHT = 1e-3  # a misfit that the sampling of the forcing could cause
_ROUGH = 0.05  # a misfit that another form would hardly beat, with few pairs to learn from
_TIGHT = 3  # times its leak: regression that leaves more has met noise, and not too few pairs
_CLEARLY = 10  # a ratio of mean squares that the sampling does not give
_PIVOT = 1e-7  # a free k needs only fit to a slight misfit, which spares values to judge it by
_JOINED = 3  # times the step between neighbours: ends that differ by less are neighbours, or one
_SEAM = 6  # samples on each side of it, which one polynomial of degree 7 then has to pass
_WIDEST = 8  # mean spacings: random sites leave a wider gap round the ends once in 300 times
_SMOOTH = 1e-3  # of the forcing: what that polynomial misses, if the forcing is periodic
_ROUNDED = 0.02  # of a spacing, by which the points of an even grid may have been rounded


def survey(task: Task) -> list[Pairs]:
    """The pairs in each way that is worth a search, on a circle or a line, likeliest first."""
    line, length = Pairs.of(task, None), task.mesh.volume
    period = None if task.clock else _period(task)
    # Any k with the interval's period is one on the line too, so only a longer period needs a look.
    looks = {
        pairs: _least(pairs)
        for pairs in [line, *[Pairs.of(task, period)] * ((period or 0) > length)]
    }
    squares, whites = zip(*looks.values(), strict=True)
    sampling = _SLIGHT**2 + (2 * task.forcing.error) ** 2
    bound, least = task.linear.residual**2, np.fmin.reduce(squares)
    if task.linear.residual < _TIGHT * task.linear.leak:
        bound = min(bound, max(whites) + _ROUGH**2 + task.forcing.noise**2)
    if task.settings.form == "auto" and least > _AS_GOOD * bound + sampling:
        return []
    if not task.clock:
        circle = Pairs.of(task, length)
        looks[circle] = _least(circle)
    # A square that could not be measured is NaN. It excludes nothing, and the forcing then decides.
    limit = _AS_GOOD * least + min(sampling, _CLEARLY * least) + _SLIGHT**2
    ways = [pairs for pairs, (square, _) in looks.items() if not square > limit]
    return sorted(ways, key=lambda pairs: pairs.periodic != bool(period or least >= 0))


def _least(pairs: Pairs) -> tuple[float, float]:
    """The mean square that the best of all k leaves, and the part of it that is noise."""
    bench = Bench.of(pairs := pairs.few(*_FEW), [0.0], pivot=_PIVOT)
    if (spare := bench.values - bench.rank) < SPARE:
        return np.nan, 0.0
    # A wrong k leaves a smooth residual, and noise a rough one.
    left = pairs.left(bench.panels, bench.freest())[:, np.argsort(pairs.x)]
    steps = np.diff(left, 2, axis=1)
    white = np.nansum(steps**2) / (6 * max(np.isfinite(steps).sum(), 1))
    return bench.rest / spare, float(white) * bench.values / spare


def _period(task: Task) -> float | None:
    """Of the forcing, if it has one: the interval's length, or more if the ends are a gap apart."""
    order = np.argsort(task.y[:, 0])
    y, f = task.y[order, 0], task.f[:, order].transpose(1, 0, 2).reshape(len(order), -1)
    span, spacing, length = np.ptp(y), np.ptp(y) / (len(y) - 1), task.mesh.volume

    def longer(period: float) -> float:
        return float(period) if period > length + _ROUNDED * spacing else length

    if len(y) < 2 * _SEAM:
        return None
    seam, step = np.linalg.norm(f[0] - f[-1]), np.linalg.norm(f[0] - f[1])
    if seam < step / _JOINED:
        return length
    if np.ptp(np.diff(y)) < 2 * _ROUNDED * spacing:
        # The last point of a periodic grid is often left out.
        return longer(span + spacing) if seam < _JOINED * step else None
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
    return longer(span + found.x) if found.fun < _SMOOTH else None
