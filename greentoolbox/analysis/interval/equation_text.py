"""An equation on an interval as text, with each number as short as its error allows."""

from collections.abc import Sequence

import numpy as np

from greentoolbox.analysis.bands import Bands
from greentoolbox.analysis.interval.regression import (
    CELLS,
    DEGREE,
    GRID,
    Fit,
    Regression,
    least_squares,
)
from greentoolbox.analysis.probe import FINEST, Probe, norm
from greentoolbox.analysis.results import Term
from greentoolbox.analysis.terms import right_side, times
from greentoolbox.analysis.wording import combination, component, roundings, shortest
from greentoolbox.arrays import Array

_FAR = 3  # lengths of the interval from zero, beyond which powers of x cancel each other
_ORIGIN = 0.01  # of the interval: the powers then start from a round number this near its left end
_STEP = 2e-3  # of differences: a fourth derivative then loses about five digits to rounding
_MEANS = 16  # local means of the source, each over about a half wave of the noise's wiggles

Polynomial = Sequence[complex]
"""The coefficients of the powers of x − `_origin`, from the highest down."""


def _origin(probe: Probe) -> float:
    far = abs(probe.at(0.5)) > _FAR * probe.volume
    return shortest(probe.low[0], _ORIGIN * probe.volume).real if far else 0.0


def fitted_polynomials(
    probe: Probe, regression: Regression, fit: Fit, allowed: float
) -> dict[int, Polynomial]:
    """By derivative, rounded together while the fit's residual stays within `allowed`."""
    origin, columns = float(probe.fraction(_origin(probe))), {}
    for k, degree in reversed(list(enumerate(fit.degrees))):
        assert degree is not None
        powers = regression.blocks[k] @ regression.powers(origin, degree) * regression.norm
        columns[k] = (powers * probe.volume ** (np.arange(degree + 1.0) - k))[:, ::-1]
    values = iter(_rounded(np.hstack(list(columns.values())), regression.target, allowed))
    return {k: [next(values) for _ in part.T] for k, part in columns.items()}


def polynomial(probe: Probe, x: Array, entry: Term) -> Polynomial | None:
    """The shortest one that stays in a term's error band, in the mean, if there is one."""
    if entry.constant:
        return [shortest(entry.value, entry.error)]
    errors = np.maximum(entry.error, FINEST * np.abs(entry.value).max()) * np.sqrt(len(x))
    for degree in range(DEGREE + 1):
        design = np.vander(x - _origin(probe), degree + 1) / errors[:, None]
        target = entry.value / errors
        if norm(design @ least_squares(design, target) - target) <= 1:
            return _rounded(design, target, 1.0)
    return None


def _rounded(design: Array, target: Array, allowed: float) -> list[complex]:
    """The shortest numbers whose residual in a least-squares problem is within `allowed`."""
    values: dict[int, complex] = {}
    unknowns = range(design.shape[1])
    # Terms that can vanish go first, or the rounding of the others would be pushed into them.
    for only_zero in (True, False):
        for n in [n for n in unknowns if n not in values]:
            others = design[:, [m for m in unknowns if m != n and m not in values]]
            best = least_squares(np.column_stack([design[:, n], others]), target)[0]
            for value in [0.0] if only_zero else roundings(best):
                rest = target - value * design[:, n]
                if norm(others @ least_squares(others, rest) - rest) <= allowed:
                    values[n], target = value, rest
                    break
    return [values[n] for n in unknowns]


def summand(
    probe: Probe, entry: Term, short: Polynomial | None, symbol: str
) -> tuple[complex, str]:
    """A term times the `symbol` of a derivative, written out if it is a `short` polynomial."""
    if short is None:
        return times(entry, symbol)
    origin = _origin(probe)
    variable = f"({combination([(1, 'x'), (-origin, '')])})" if origin else "x"
    powers = ["", variable, *(f"{variable}^{p}" for p in range(2, len(short)))][: len(short)]
    parts = [(value, power) for value, power in zip(short, powers[::-1], strict=True) if value]
    if len(parts) > 1:
        return 1, f"({combination(parts)}) {symbol}"
    value, power = parts[0] if parts else (0, "")
    return value, f"{power} {symbol}".strip()


def homogeneous_jets(probe: Probe, t: Array, order: int) -> Array:
    """(order + 1, len(t), components): u_hom's derivatives, by differences in the interval."""
    offsets = np.arange(order + 3) - (order + 2) / 2
    reach = _STEP * offsets[-1]
    nodes = np.clip(t, reach, 1 - reach)[:, None] + _STEP * offsets
    u = probe.homogeneous(probe.at(nodes.ravel())).reshape(*nodes.shape, -1)
    factorials = np.cumprod([1, *range(1, len(offsets))])
    taylor = ((nodes - t[:, None]) / _STEP)[..., None] ** np.arange(len(offsets)) / factorials
    jets = np.linalg.solve(taylor, u - u[:, :1]).swapaxes(0, 1)[: order + 1]
    jets[0] = probe.homogeneous(probe.at(t))
    return jets / (_STEP * probe.volume) ** np.arange(order + 1)[:, None, None]


def right_sides(probe: Probe, found: Bands) -> list[str]:
    """Of each equation, given the coefficients at the middles of the grid's cells."""
    matrices = np.array(found[0][::-1])
    order, count = len(matrices) - 1, matrices.shape[2]
    jets = homogeneous_jets(probe, CELLS, order)
    parts = np.einsum("knij,knj->ikjn", matrices, jets).reshape(count, -1, _MEANS, GRID // _MEANS)
    window = np.hanning(GRID // _MEANS) ** 2
    gains = np.abs(matrices).mean(axis=1) / probe.volume ** np.arange(order + 1)[:, None, None]
    doubts = np.median(np.einsum("knij,knj->in", np.array(found[1][::-1]), np.abs(jets)), axis=1)
    means = parts @ window / window.sum()
    return [
        right_side(probe, i, means[i], gains[:, i], component("f", i, count), doubts[i])
        for i in range(count)
    ]
