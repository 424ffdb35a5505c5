"""The points inside an interval at which u is held, so that G(x, ·) vanishes."""

import numpy as np
from scipy.optimize import minimize_scalar

from greentoolbox.analysis.interval.rows import EDGE, STEP, Rows, point_condition
from greentoolbox.analysis.probe import Probe, norm, ratio
from greentoolbox.analysis.results import Condition
from greentoolbox.analysis.verdicts import CLEAR, CLOSE, MARGIN, verdict
from greentoolbox.analysis.wording import number

_BESIDE_ZERO = 0.25  # the same round a zero, long enough for rows to differ in shape
_DIP = 0.6  # beside a zero the nearest row is at most 1/2 of its larger neighbour; a little slack
_SEARCH = 1e-8  # the root of rounding, which is as well as any minimum can be placed
_MOST_DIPS = 12  # each costs a search, and an oscillatory kernel has one at every node
_ASTRIDE = 10 * STEP  # a sensor this near a zero may belong to either side of it
_LIMIT_SENSORS = 5, 8  # for a one-sided cubic: one more than it needs, and at most twice that


def held_points(rows: Rows, i: int) -> list[Condition]:
    """The interior points where component i does not respond to any forcing."""
    probe, base = rows.probe, rows.probe.row_errors[i]
    error = EDGE * base
    sizes = np.linalg.norm(rows.table[:, i], axis=1)
    inner = np.arange(2, len(sizes) - 2)
    before, here, after = sizes[inner - 1], sizes[inner], sizes[inner + 1]
    # The edge of a stretch that no forcing has reached yet is no condition.
    lowest = (before > 0) & (here <= before) & (here < after)
    dips = inner[lowest & (here < _DIP * np.maximum(before, after))]

    def size(t: float) -> float:
        return ratio(norm(rows.at([t])[0, i]), rows.sizes[i])

    found = []
    for dip in dips[np.argsort(sizes[dips])][:_MOST_DIPS]:
        bounds = rows.grid[[dip - 1, dip + 1]]
        t = minimize_scalar(lambda t: size(t) ** 2, bounds=bounds, options={"xatol": _SEARCH}).x
        residual = size(t)
        # The rows' quadrature is blind very near a break, so a break that does as well wins.
        for cut in probe.fraction(np.array(probe.model.breaks)):
            if abs(cut - t) < rows.grid[1] and size(cut) <= max(residual, error):
                t, residual = cut, size(cut)
        # Near a resonance G is almost one mode, whose nodes are not conditions. So the row
        # must be small beside what is left of its neighbours without their leading mode.
        nearby = rows.table[np.abs(rows.grid - t) <= _BESIDE_ZERO, i]
        second = np.linalg.svd(nearby, compute_uv=False)[1] / np.sqrt(len(nearby))
        if verdict(residual, base, CLOSE * min(1.0, ratio(second, rows.sizes[i])), EDGE):
            found.append(_fixed(probe, t, i, residual, error))
    return sorted(found, key=lambda condition: condition.point)


def _fixed(probe: Probe, t: float, i: int, residual: float, error: float) -> Condition:
    """The condition at an interior zero, across which the homogeneous solution may jump."""
    x = float(probe.at(t))
    name, place = probe.response(i), probe.place(x, max(residual, STEP))
    noise = probe.precision[i]
    value = probe.homogeneous(np.array([x]))[0, i].item()
    text = f"{name}({place}) = {number(value, noise)}"
    (left, left_doubt), (right, right_doubt) = (_limit(probe, t, i, side) for side in (-1, 1))
    if np.isinf(left_doubt) and np.isinf(right_doubt):
        value, text = None, f"{name}({place}) fixed"
    elif abs(left - right) > MARGIN * (left_doubt + right_doubt + noise):
        value = None
        text = (
            f"{name}({place}-) = {number(left, CLEAR * left_doubt + noise)}, "
            f"{name}({place}+) = {number(right, CLEAR * right_doubt + noise)}"
        )
    return point_condition(
        x, i, "dirichlet", residual, error, alpha=1.0, beta=0.0, value=value, text=text
    )


def _limit(probe: Probe, t: float, i: int, side: int) -> tuple[complex, float]:
    """A one-sided limit of the homogeneous solution from the sensors, and its error."""
    sensors = np.unique(probe.model.data.x)
    distance = side * (probe.fraction(sensors) - t)
    fewest, most = _LIMIT_SENSORS
    nearest = [k for k in np.argsort(distance) if distance[k] > _ASTRIDE][:most]
    if len(nearest) < fewest:
        return 0.0, np.inf
    u = probe.homogeneous(sensors[nearest])[:, i]
    rough, fine = (np.polyfit(distance[nearest], u, degree)[-1] for degree in (2, 3))
    return fine, abs(fine - rough)
