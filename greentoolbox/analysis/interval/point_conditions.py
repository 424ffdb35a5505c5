"""Conditions at single points of an interval, read from the rows G(x, ·)."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from greentoolbox.analysis.probe import Probe, norm, ratio, rms
from greentoolbox.analysis.results import Claim, Condition
from greentoolbox.analysis.verdicts import CLEAR, CLOSE, MARGIN, claim, evidence, verdict
from greentoolbox.analysis.wording import combination, number, shortest
from greentoolbox.arrays import Array
from greentoolbox.geometry.quadrature import gauss
from greentoolbox.model.galerkin import panel_edges, profile_of

STEP = 1e-4  # of finite differences: inside any layer that data resolve, and far above rounding
EDGE = 3.0  # how much worse than its average a network is at an end or a break
SLOPE = 10.0  # how much worse than its values its slopes are
_STRICTER = 0.5  # on CLOSE for slopes, whose tolerance is so wide that little else checks them
_PANELS, _NODES = 16, 6  # of a row's Gauss rule: about as many points as data usually have
_ROWS = 129  # rows in the table, a little closer together than sensors usually are
_BESIDE_END = 0.1  # the stretch that shows whether the kernel is small all round an end
_BESIDE_ZERO = 0.25  # the same round a zero, long enough for rows to differ in shape
_QUADRATIC = 0.38  # at half the distance a square is 1/4 and a line 1/2; this lies between
_DIP = 0.6  # beside a zero the nearest row is at most 1/2 of its larger neighbour; a little slack
_SEARCH = 1e-8  # the root of rounding, which is as well as any minimum can be placed
_MOST_DIPS = 12  # each costs a search, and an oscillatory kernel has one at every node
_UNRELATED = 0.5  # periodic f has f(a) − f(b) = 0, and independent ends give 1.4 of its spread
_NEAREST = 3 * STEP  # no node may lie among the three points of a difference at an end
_ASTRIDE = 10 * STEP  # a sensor this near a zero may belong to either side of it
_LIMIT_SENSORS = 5, 8  # for a one-sided cubic: one more than it needs, and at most twice that


def _condition(x: float, i: int, kind: Any, residual: float, error: float, **kw: Any) -> Condition:
    return Condition(
        kind=kind, point=x, component=i, residual=residual, tolerance=MARGIN * error, **kw
    )


class Rows:
    """A row is the map from f to u(x), as a vector whose length is the size of that map.

    Its last entries weigh f(x) itself. Positions t are fractions of the interval.
    """

    def __init__(self, probe: Probe) -> None:
        self.probe = probe
        y, weights = (part.ravel() for part in gauss(panel_edges(probe.model, _PANELS), _NODES))
        clear = np.abs(probe.fraction(y) - 0.5) < 0.5 - _NEAREST
        self.y, self.roots = y[clear], np.sqrt(weights[clear] / probe.volume)
        self.grid = np.linspace(0, 1, _ROWS)
        self.table = self.rows(self.grid)
        self.sizes = rms(np.linalg.norm(self.table, axis=2), 0)
        steps = np.diff(self.table, axis=0) / self.grid[1]
        self.slopes = rms(np.linalg.norm(steps, axis=2), 0)

    def rows(self, t: Array | Sequence[float]) -> Array:
        """(len(t), outputs, entries)."""
        x = self.probe.at(np.asarray(t))
        green = self.probe.green(x, self.y) * self.roots[:, None, None]
        both = np.concatenate([green, self.probe.local(x)[:, None]], axis=1)
        return both.transpose(0, 2, 1, 3).reshape(len(x), self.probe.model.outputs, -1)

    def end(self, side: int, i: int) -> Condition:
        """The condition on component i at the left (0) or right (1) end."""
        probe, base = self.probe, self.probe.row_errors[i]
        error, rough = EDGE * base, SLOPE * (EDGE * base)
        t = side + (1 - 2 * side) * STEP * np.arange(3)
        x = probe.at(t)
        rows, u = self.rows(t)[:, i], probe.homogeneous(x)[:, i]
        row = rows[0]
        slope, du = (np.gradient(v, probe.fraction(x), axis=0, edge_order=2)[0] for v in (rows, u))
        # Where G jumps on the diagonal, u′(x) holds f(x) too, and so obeys no condition.
        across = probe.green(x[1:2], x[1] + (x[::2] - x[1]) / 100)[0, :, i]
        slope[-probe.model.inputs :] += across[0] - across[1]
        slope[-probe.model.inputs :] += self._jumps(x[1], i)
        condition = partial(_condition, float((probe.low, probe.high)[side][0]), i)

        # A row that is small only because the kernel is small all round it is no evidence.
        near = np.abs(self.grid - side) <= _BESIDE_END
        nearby = np.linalg.norm(self.table[near, i], axis=1).max()
        close = CLOSE * min(1.0, ratio(nearby, self.sizes[i]))
        value, gradient = ratio(norm(row), self.sizes[i]), ratio(norm(slope), self.slopes[i])
        fixed = verdict(value, base, close, EDGE)
        flat = verdict(gradient, base, _STRICTER * close, EDGE * SLOPE)
        name, place = probe.response(i), probe.place(x[0])
        noise = probe.precision[i]
        derivative = f"{name}'({place})"
        slope_noise = SLOPE * noise * max(1.0, ratio(self.slopes[i], self.sizes[i])) / probe.volume
        du = du.item() / probe.volume

        if fixed:
            text = f"{name}({place}) = {number(u[0], noise)}"
            # A layer thinner than the step hides a slope, but then u does not grow as a square.
            one, two = (norm(self.table[-1 - k if side else k, i]) for k in (2, 4))
            flat = flat and one < _QUADRATIC * two
            if flat:
                text += f", {derivative} = {number(du, slope_noise)}"
            kind = "clamped" if flat else "dirichlet"
            return condition(kind, value, error, alpha=1.0, beta=0.0, value=u[0].item(), text=text)
        if fixed is None:
            return condition("unknown", value, error)
        if ratio(norm(row[-probe.model.inputs :]), self.sizes[i]) > MARGIN * error:
            return condition("none", value, error)  # With a local term, u′(x) holds f′(x).
        if flat:
            text = f"{derivative} = {number(du, slope_noise)}"
            return condition("neumann", gradient, rough, alpha=0.0, beta=1.0, value=du, text=text)

        alpha = -(np.vdot(row, slope) / np.vdot(row, row)).item()
        misfit = norm(slope + alpha * row)
        scale = np.hypot(self.slopes[i], abs(alpha) * self.sizes[i])
        residual = ratio(misfit, scale)
        close = CLOSE * min(_STRICTER, ratio(norm(slope), scale))
        mixed = verdict(residual, base, close, EDGE * SLOPE)
        if not mixed:
            return condition("unknown" if mixed is None else "none", residual, rough)
        doubt = max(misfit, error * scale) / norm(row) / probe.volume
        alpha /= probe.volume
        total, short = du + alpha * u[0].item(), shortest(alpha, doubt)
        left = combination([(1, derivative), (short, f"{name}({place})")])
        right = number(du + short * u[0], slope_noise + abs(alpha) * noise)
        text = f"{left} = {right}"
        return condition("robin", residual, rough, alpha=alpha, beta=1.0, value=total, text=text)

    def _jumps(self, x: float, i: int) -> Array:
        """(inputs,): by how much a row jumps off the diagonal, as after a delay."""
        probe, total = self.probe, np.zeros(self.probe.model.inputs)
        ridges = profile.ridges if (profile := profile_of(probe.model)) else np.zeros(0)
        for y in x - ridges[ridges != 0]:
            if 0 < probe.fraction(y) < 1:
                sides = probe.green(np.array([x]), y + probe.length * _SEARCH * np.array([-1, 1]))
                total += abs(sides[0, 0, i] - sides[0, 1, i])
        return total

    def periodic(self, ends: Sequence[Condition]) -> Claim:
        """The claim that u(a) = u(b), where no end has a condition of its own."""
        first, last = self.table[0], self.table[-1]
        size = np.hypot(norm(first), norm(last)) / np.sqrt(2)
        residual = ratio(norm(first - last), size)
        probe, statement = self.probe, "the responses are {}periodic"
        if any(end.text for end in ends):
            return claim(False, residual, EDGE * probe.error, statement)
        error = probe.error * max(1.0, ratio(norm(self.sizes), size))
        holds = verdict(residual, error, slack=EDGE)
        if holds and probe.has_local_term:
            # A local term passes f(a) − f(b) on to u, so only the forcing could be periodic.
            data = probe.model.data
            mismatch = (data.f[:, np.argmin(data.y)] - data.f[:, np.argmax(data.y)]).std(axis=0)
            residual = float(np.max(mismatch / probe.forcing_spread))
            holds = False if residual > _UNRELATED else None
        step = np.diff(probe.homogeneous(probe.at(self.grid[[0, -1]])), axis=0)[0]
        if holds and (np.abs(step) > MARGIN * EDGE * probe.noise).any():
            statement += ", apart from the homogeneous solution"
        return claim(holds, residual, EDGE * error, statement)

    def zeros(self, i: int) -> list[Condition]:
        """The interior points where component i does not respond to any forcing."""
        probe, base = self.probe, self.probe.row_errors[i]
        error = EDGE * base
        sizes = np.linalg.norm(self.table[:, i], axis=1)
        inner = np.arange(2, len(sizes) - 2)
        before, here, after = sizes[inner - 1], sizes[inner], sizes[inner + 1]
        # The edge of a stretch that no forcing has reached yet is no condition.
        lowest = (before > 0) & (here <= before) & (here < after)
        dips = inner[lowest & (here < _DIP * np.maximum(before, after))]

        def size(t: float) -> float:
            return ratio(norm(self.rows([t])[0, i]), self.sizes[i])

        found = []
        for dip in dips[np.argsort(sizes[dips])][:_MOST_DIPS]:
            bounds = self.grid[[dip - 1, dip + 1]]
            t = minimize_scalar(lambda t: size(t) ** 2, bounds=bounds, options={"xatol": _SEARCH}).x
            residual = size(t)
            # The rows' quadrature is blind very near a break, so a break that does as well wins.
            for cut in probe.fraction(np.array(probe.model.breaks)):
                if abs(cut - t) < self.grid[1] and size(cut) <= max(residual, error):
                    t, residual = cut, size(cut)
            # Near a resonance G is almost one mode, whose nodes are not conditions. So the row
            # must be small beside what is left of its neighbours without their leading mode.
            nearby = self.table[np.abs(self.grid - t) <= _BESIDE_ZERO, i]
            second = np.linalg.svd(nearby, compute_uv=False)[1] / np.sqrt(len(nearby))
            if verdict(residual, base, CLOSE * min(1.0, ratio(second, self.sizes[i])), EDGE):
                found.append(self._fixed(t, i, residual, error))
        return sorted(found, key=lambda condition: condition.point)

    def _fixed(self, t: float, i: int, residual: float, error: float) -> Condition:
        """The condition at an interior zero, across which the homogeneous solution may jump."""
        probe = self.probe
        x = float(probe.at(t))
        name, place = probe.response(i), probe.place(x, max(residual, STEP))
        noise = probe.precision[i]
        value = probe.homogeneous(np.array([x]))[0, i].item()
        text = f"{name}({place}) = {number(value, noise)}"
        (left, left_doubt), (right, right_doubt) = (self._limit(t, i, side) for side in (-1, 1))
        if np.isinf(left_doubt) and np.isinf(right_doubt):
            value, text = None, f"{name}({place}) fixed"
        elif abs(left - right) > MARGIN * (left_doubt + right_doubt + noise):
            value = None
            text = (
                f"{name}({place}-) = {number(left, CLEAR * left_doubt + noise)}, "
                f"{name}({place}+) = {number(right, CLEAR * right_doubt + noise)}"
            )
        stated = {"alpha": 1.0, "beta": 0.0, "value": value, "text": text}
        return _condition(x, i, "dirichlet", residual, error, **stated)

    def _limit(self, t: float, i: int, side: int) -> tuple[complex, float]:
        """A one-sided limit of the homogeneous solution from the sensors, and its error."""
        sensors = np.unique(self.probe.model.data.x)
        distance = side * (self.probe.fraction(sensors) - t)
        fewest, most = _LIMIT_SENSORS
        nearest = [k for k in np.argsort(distance) if distance[k] > _ASTRIDE][:most]
        if len(nearest) < fewest:
            return 0.0, np.inf
        u = self.probe.homogeneous(sensors[nearest])[:, i]
        rough, fine = (np.polyfit(distance[nearest], u, degree)[-1] for degree in (2, 3))
        return fine, abs(fine - rough)

    def sentence(self, condition: Condition) -> str:
        name, place = self.probe.response(condition.component), self.probe.place(condition.point)
        if condition.kind == "unknown":
            text = f"Cannot tell the condition on {name} at x = {place}"
        elif condition.kind == "none":
            text = f"No Dirichlet, Neumann or Robin condition holds for {name} at x = {place}"
        else:
            text = f"{condition.kind.capitalize()} condition: {condition.text}"
        return f"{text} {evidence(condition.residual, condition.tolerance)}."
