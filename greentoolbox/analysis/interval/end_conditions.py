"""The conditions that go with an equation on an interval, on derivatives of any order."""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial import legendre
from scipy.linalg import qr

from greentoolbox.analysis.bands import band
from greentoolbox.analysis.interval.equation_text import homogeneous_jets
from greentoolbox.analysis.interval.regression import CELLS, SLOW, Fit, Regression
from greentoolbox.analysis.interval.rows import EDGE
from greentoolbox.analysis.probe import FINEST, Probe, norm, ratio, rms
from greentoolbox.analysis.terms import WIGGLE
from greentoolbox.analysis.verdicts import CLEAR, verdict
from greentoolbox.analysis.wording import combination, component, shortest
from greentoolbox.arrays import Array

_DEGREE = 48  # of the solutions' highest derivative: about five to a half wave of the forcings
_STRIDE = 4  # through the grid, which leaves several points to each of those degrees


def stated_conditions(probe: Probe, ends: Array, letter: str) -> list[str]:
    """In words, the rows (versions, m, 2, order, components) of a form's statement."""
    shape = ends.shape[2:]
    units = np.broadcast_to(
        probe.response_spread / probe.volume ** np.arange(shape[1])[:, None], shape
    ).ravel()
    rows = ends.reshape(*ends.shape[:2], -1) * units
    # Solved for one end value each, the rows do not depend on how the form happened to mix them.
    pivots = np.sort(qr(rows[0], pivoting=True)[2][: rows.shape[1]])
    rows = np.linalg.solve(rows[..., pivots], rows)
    joined = np.add(*np.split(rows, 2, axis=2))
    if (np.abs(joined[0]) <= band(joined) + FINEST).all():
        return ["periodic"]
    orders = np.indices(shape)[1].ravel()
    found = []
    for versions in rows.swapaxes(0, 1):
        present = np.abs(versions[0]) > band(versions) + FINEST
        lead = int(np.argmax(np.where(present, orders, -1)))
        versions = versions * present / units
        versions = versions / versions[:, lead, None]
        row = np.array(list(map(shortest, versions[0], band(versions)))).reshape(shape)
        side, k, i = np.unravel_index(lead, shape)
        found.append(((i, side, k), _text(probe, row, letter)))
    return [text for _, text in sorted(found)]


def fixed_derivatives(probe: Probe, regression: Regression, fit: Fit) -> Iterator[str]:
    """Each of u, u′ and so on that does not respond to the forcing at an end.

    A network's own derivatives are too rough to show that. Those of the solution of the equation
    that lies nearest to its response are not.
    """
    order, error = regression.order, max(probe.error, fit.residual)
    for side, (low, high) in enumerate((regression.cuts[:2], regression.cuts[-2:])):
        keep = np.flatnonzero((low < CELLS) & (high > CELLS))[::_STRIDE]
        t, half = CELLS[keep], (high - low) / 2
        series = legendre.legint(np.eye(_DEGREE), order, scl=half)
        series = np.c_[np.eye(len(series), order), series]
        s = np.r_[(t - low) / half - 1, 2 * side - 1]
        jets = np.array(
            [legendre.legval(s, legendre.legder(series, k, 1 / half)).T for k in range(order + 1)]
        )
        operator = np.einsum("gk,kgn->gn", regression.splines(t) @ fit.splines.T, jets[:, :-1])
        right = np.c_[-operator[:, :order], regression.f[keep, :SLOW]]
        solved = np.r_[np.eye(order, order + SLOW), np.linalg.lstsq(operator[:, order:], right)[0]]
        free, forced = np.split(jets @ solved, [order], axis=2)
        rest = regression.u[0][keep, :SLOW] - forced[0, :-1]
        u = forced + free @ np.linalg.lstsq(free[0, :-1], rest)[0]
        for k in range(order):
            if verdict(ratio(norm(u[k, -1]), norm(rms(u[k], 0))), error, slack=EDGE):
                row = np.zeros((2, order, 1))
                row[side, k] = 1
                yield _text(probe, row, "u")


def _text(probe: Probe, row: Array, letter: str) -> str:
    """A row (2, order, components) of short numbers, equal to its value for u_hom."""
    order, count = row.shape[1:]
    jets = homogeneous_jets(probe, np.array([0.0, 1.0]), order - 1).swapaxes(0, 1)
    k = np.arange(order)[:, None]
    noise = np.maximum(probe.precision, CLEAR * probe.noise * WIGGLE**k) / probe.volume**k
    places = [probe.place(float(probe.at(side))) for side in (0, 1)]
    left = [
        (row[side, k, i], component(letter, i, count) + "'" * k + f"({places[side]})")
        for k in reversed(range(order))
        for side, i in np.ndindex(2, count)
    ]
    driven = {int(end > 1 / 2) for end in probe.fraction(probe.model.data.boundary()[0][:, 0])}
    right = [
        (row[side, 0, i], f"{component('g', i, count)}({places[side]})")
        for side in sorted(driven)
        for i in range(count)
    ]
    right.append((shortest(np.sum(row * jets), np.sum(np.abs(row) * noise)), ""))
    return f"{combination(left)} = {combination(right)}"
