"""Conditions at single points of an interval, read from the rows G(x, ·)."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from greentoolbox.analysis.interval.held_points import held_points
from greentoolbox.analysis.interval.rows import EDGE, STEP, Rows, point_condition
from greentoolbox.analysis.probe import Probe, norm, ratio
from greentoolbox.analysis.results import Claim, Condition, Constraints
from greentoolbox.analysis.verdicts import CLOSE, MARGIN, claim, evidence, verdict
from greentoolbox.analysis.wording import combination, number, shortest
from greentoolbox.arrays import Array
from greentoolbox.model.protocol import profile_of

_SLOPE = 10.0  # how much worse than its values its slopes are
_STRICTER = 0.5  # on CLOSE for slopes, whose tolerance is so wide that little else checks them
_BESIDE_END = 0.1  # the stretch that shows whether the kernel is small all round an end
_QUADRATIC = 0.38  # at half the distance a square is 1/4 and a line 1/2; this lies between
_UNRELATED = 0.5  # periodic f has f(a) − f(b) = 0, and independent ends give 1.4 of its spread
_WITHIN = 0.01  # of a step, on either side of the diagonal
_ACROSS = 1e-8  # on either side of a jump: near enough to show nothing else, and above rounding


def find_conditions(probe: Probe) -> Constraints:
    """At the ends and inside, and whether the responses are periodic."""
    rows, outputs = Rows(probe), range(probe.model.outputs)
    ends = tuple(_end(rows, side, i) for i in outputs for side in (0, 1))
    interior = tuple(point for i in outputs for point in held_points(rows, i))
    periodic = _periodic(rows, ends)
    sentences = (*(_sentence(probe, entry) for entry in ends + interior), periodic.sentence)
    return Constraints(sentences=sentences, ends=ends, interior=interior, periodic=periodic)


def _end(rows: Rows, side: int, i: int) -> Condition:
    """The condition on component i at the left (0) or right (1) end."""
    probe, base = rows.probe, rows.probe.row_errors[i]
    error, rough = EDGE * base, _SLOPE * (EDGE * base)
    t = side + (1 - 2 * side) * STEP * np.arange(3)
    x = probe.at(t)
    # Three rows from the end inwards give a one-sided difference.
    three, u = rows.at(t)[:, i], probe.homogeneous(x)[:, i]
    row = three[0]
    slope, du = (np.gradient(v, probe.fraction(x), axis=0, edge_order=2)[0] for v in (three, u))
    # Where G jumps on the diagonal, u′(x) holds f(x) too, and so obeys no condition.
    across = probe.green(x[1:2], x[1] + (x[::2] - x[1]) * _WITHIN)[0, :, i]
    slope[-probe.model.inputs :] += across[0] - across[1]
    slope[-probe.model.inputs :] += _jumps(probe, x[1], i)
    condition = partial(point_condition, float((probe.low, probe.high)[side][0]), i)

    # A row that is small only because the kernel is small all round it is no evidence.
    near = np.abs(rows.grid - side) <= _BESIDE_END
    nearby = np.linalg.norm(rows.table[near, i], axis=1).max()
    close = CLOSE * min(1.0, ratio(nearby, rows.sizes[i]))
    value, gradient = ratio(norm(row), rows.sizes[i]), ratio(norm(slope), rows.slopes[i])
    fixed = verdict(value, base, close, EDGE)
    flat = verdict(gradient, base, _STRICTER * close, EDGE * _SLOPE)
    name, place = probe.response(i), probe.place(x[0])
    noise = probe.precision[i]
    derivative = f"{name}'({place})"
    slope_noise = _SLOPE * noise * max(1.0, ratio(rows.slopes[i], rows.sizes[i])) / probe.volume
    du = du.item() / probe.volume

    if fixed:
        text = f"{name}({place}) = {number(u[0], noise)}"
        # A layer thinner than the step hides a slope, but then u does not grow as a square.
        one, two = (norm(rows.table[-1 - k if side else k, i]) for k in (2, 4))
        flat = flat and one < _QUADRATIC * two
        if flat:
            text += f", {derivative} = {number(du, slope_noise)}"
        kind = "clamped" if flat else "dirichlet"
        return condition(kind, value, error, alpha=1.0, beta=0.0, value=u[0].item(), text=text)
    if fixed is None:
        return condition("unknown", value, error)
    if ratio(norm(row[-probe.model.inputs :]), rows.sizes[i]) > MARGIN * error:
        return condition("none", value, error)  # With a local term, u′(x) holds f′(x).
    if flat:
        text = f"{derivative} = {number(du, slope_noise)}"
        return condition("neumann", gradient, rough, alpha=0.0, beta=1.0, value=du, text=text)

    alpha = -(np.vdot(row, slope) / np.vdot(row, row)).item()
    misfit = norm(slope + alpha * row)
    scale = np.hypot(rows.slopes[i], abs(alpha) * rows.sizes[i])
    residual = ratio(misfit, scale)
    close = CLOSE * min(_STRICTER, ratio(norm(slope), scale))
    mixed = verdict(residual, base, close, EDGE * _SLOPE)
    if not mixed:
        return condition("unknown" if mixed is None else "none", residual, rough)
    doubt = max(misfit, error * scale) / norm(row) / probe.volume
    alpha /= probe.volume
    total, short = du + alpha * u[0].item(), shortest(alpha, doubt)
    left = combination([(1, derivative), (short, f"{name}({place})")])
    right = number(du + short * u[0], slope_noise + abs(alpha) * noise)
    text = f"{left} = {right}"
    return condition("robin", residual, rough, alpha=alpha, beta=1.0, value=total, text=text)


def _jumps(probe: Probe, x: float, i: int) -> Array:
    """(inputs,): by how much a row jumps off the diagonal, as after a delay."""
    total = np.zeros(probe.model.inputs)
    ridges = profile.ridges if (profile := profile_of(probe.model)) else np.zeros(0)
    for y in x - ridges[ridges != 0]:
        if 0 < probe.fraction(y) < 1:
            sides = probe.green(np.array([x]), y + probe.length * _ACROSS * np.array([-1, 1]))
            total += abs(sides[0, 0, i] - sides[0, 1, i])
    return total


def _periodic(rows: Rows, ends: Sequence[Condition]) -> Claim:
    """The claim that u(a) = u(b), where no end has a condition of its own."""
    first, last = rows.table[0], rows.table[-1]
    size = np.hypot(norm(first), norm(last)) / np.sqrt(2)
    residual = ratio(norm(first - last), size)
    probe, statement = rows.probe, "the responses are {}periodic"
    if any(end.text for end in ends):
        # Two held ends agree with each other, so the numbers would seem to deny the verdict.
        sentence = "The responses are not periodic: an end has a condition of its own."
        return replace(claim(False, residual, EDGE * probe.error, statement), sentence=sentence)
    error = probe.error * max(1.0, ratio(norm(rows.sizes), size))
    holds = verdict(residual, error, slack=EDGE)
    if holds and probe.has_local_term:
        # A local term passes f(a) − f(b) on to u, so only the forcing could be periodic.
        data = probe.model.data
        mismatch = (data.f[:, np.argmin(data.y)] - data.f[:, np.argmax(data.y)]).std(axis=0)
        residual = float(np.max(mismatch / probe.forcing_spread))
        holds = False if residual > _UNRELATED else None
    step = np.diff(probe.homogeneous(probe.at(rows.grid[[0, -1]])), axis=0)[0]
    if holds and (np.abs(step) > MARGIN * EDGE * probe.noise).any():
        statement += ", apart from the homogeneous solution"
    return claim(holds, residual, EDGE * error, statement)


def _sentence(probe: Probe, condition: Condition) -> str:
    name, place = probe.response(condition.component), probe.place(condition.point)
    if condition.kind == "unknown":
        text = f"Cannot tell the condition on {name} at x = {place}"
    elif condition.kind == "none":
        text = f"No Dirichlet, Neumann or Robin condition holds for {name} at x = {place}"
    else:
        text = f"{condition.kind.capitalize()} condition: {condition.text}"
    return f"{text} {evidence(condition.residual, condition.tolerance)}."
