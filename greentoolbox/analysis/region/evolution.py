"""What an equation in time has beside walls: a start, and perhaps a period."""

from dataclasses import replace

import numpy as np

from greentoolbox.analysis.probe import Probe
from greentoolbox.analysis.region import walls
from greentoolbox.analysis.terms import WIGGLE
from greentoolbox.analysis.verdicts import CLEAR
from greentoolbox.analysis.wording import number
from greentoolbox.learn.statement import Statement
from greentoolbox.model.differences import STEP


def conditions(probe: Probe, statement: Statement) -> tuple[Statement, dict[str, str]]:
    """The statement with its walls in space alone; and clauses, each with what the responses do."""
    if (axis := probe.time_axis) is None:
        return statement, {}
    clauses, step = {}, STEP * walls.spans(probe)[axis]
    if statement.period:
        length = number(statement.period)
        clauses[f"periodic in x with period {length}"] = f"are periodic in x, with period {length}"

    first = probe.points.copy()
    first[:, axis] = probe.low[axis]
    state = [probe.homogeneous(first)]
    if statement.coefficients(first)[0][0, :, :, axis, :, axis].any():
        state.append(walls.gradient(probe, first)[..., axis] * step / STEP / WIGGLE)
    at_rest = np.all(np.abs(state) <= CLEAR * probe.precision)
    start = f"from {'rest' if at_rest else 'one state'} at t = {number(probe.low[axis], step)}"
    clauses[start] = f"all start {start}"
    sides = tuple(wall for wall in statement.walls if np.ptp(wall.facets[..., axis]) > step)
    return replace(statement, walls=sides), clauses
