"""The equations on an interval that are worth refining: one of each order."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.interpolate import make_interp_spline, make_lsq_spline
from scipy.linalg import qr

from greentoolbox.arrays import Array
from greentoolbox.forms.equation.coefficients import SHORT, Components, Equation, Term, unit
from greentoolbox.forms.equation.pairs import Grid, Loaded, Scaled
from greentoolbox.forms.equation.panels import Panels
from greentoolbox.forms.equation.pointwise import pointwise
from greentoolbox.forms.equation.sensitivity import sensitivities
from greentoolbox.forms.equation.system import Load, Scheme
from greentoolbox.forms.equation.weak_form import balanced, matched, tested, unbiased

_ORDERS = 2, 1, 4, 3  # the commonest first
_HIGHEST_FOR_SYSTEMS = 2
_DEGREE = 16  # of the polynomials that stand in for a network, in judging whether one would help
_STARTING_DEGREES = 0, SHORT  # constants suit few or noisy pairs
_THRIFT = 0.1  # a start's error counts times its number of terms to this power
_NEAR = 3  # times a start's error, which refining often makes up
_CLOSE = 1e-4  # a start with this error leaves nothing for a richer one to find
_MODES = 24  # combinations of the pairs
_REACH = 5  # of the test functions, in spacings, which is about the shortest wave
_PER_KNOT, _KNOTS = 3, 40  # sensors that steady a spline through noise; knots that the tests span
_BUMPS, _GAP = 60, 3  # the most tests; and times the usual share of one that a gap may take
_STEEPEST = 1e3  # the rate of growth of derivatives, beyond which the weakest is lost to rounding
_SPLINE = 7  # has the continuous derivatives that an equation of order four asks of u
_CHARTS = 1000  # the most choices of held end values that are all tried
_HUGE = 1e50  # products of larger numbers overflow
_FINE = 0.25  # of the sensors' spacing: a layer that they cannot see starts at this width


def starts(data: Scaled) -> list[tuple[Grid, Equation, float]]:
    """Each with the relative error of its responses, the likeliest kind first."""
    mix, u = data.leading(_MODES)
    highest = max(_ORDERS) if data.components.count == 1 else _HIGHEST_FOR_SYSTEMS
    slow: list[Equation] = []
    found = {}
    for order in range(1, min(highest, len(data.x) - 2) + 1):
        grid = Panels(order, int(data.task.forcing.smoothness))
        form = _WeakForm(data, grid, data.f @ mix, u)
        weak = list(form.guesses())
        # Where the second derivative matters only in layers, the weak form cannot see it.
        layered = [_layered(data, first, sign) for first in slow for sign in (1, -1)]
        tried = [start for guess in weak + layered for start in form.scored(guess)]
        if all(start.error > _CLOSE for start in tried) and (guess := form.pointwise()):
            tried += form.scored(guess)
        found[order] = [(grid, start.equation, start.error) for start in _promising(tried)]
        if order >= _ORDERS[0] and any(error < _CLOSE for *_, error in found[order]):
            break
        slow = [g for g in weak if g.local is None] * (order == data.components.real == 1)
    return [start for order in _ORDERS for start in found.get(order, [])]


class _Start(NamedTuple):
    rank: float
    equation: Equation
    error: float
    plain: bool
    """Whether its conditions only hold some end values, or make them periodic."""


def _promising(tried: list[_Start]) -> list[_Start]:
    """The best, after any plain one near it: free conditions make up for any fault of a start."""
    ranked = sorted(tried, key=lambda start: start.rank)
    plain = [s for s in ranked if s.plain and s.rank < _NEAR * ranked[0].rank][:1]
    return plain + [start for start in ranked[:1] if not start.plain]


def _equation(order: int, components: Components) -> Equation:
    """u⁽ᵒʳᵈᵉʳ⁾ = 0, with no conditions yet. See `panels` for the unknowns."""
    one, half = np.eye(components.real), math.ceil(order / 2)

    def entry(row: int, column: int, block: Array = one, slope: bool = False) -> Array:
        return np.kron(unit(order, 2 * order, row, column + order * slope), block)

    flux = entry(half - 1, half - 1, slope=True)
    chain = sum(entry(k, k, slope=True) for k in range(order)) - flux
    chain = chain - sum((entry(k, k + 1) for k in range(order - 1)), 0 * flux)
    terms = [
        Term("scale", np.zeros((0, 0)), varies=True),
        Term("inside", flux, (1.0,), scaled=True, fixed=True),
        Term("inside", chain, (1.0,), fixed=True),
    ]
    for k, block in itertools.product(range(order), components.entries()):
        terms.append(
            Term("inside", entry(order - 1, k - (k == half), block, k == half), varies=True)
        )
    terms += [Term("gain", block) for block in components.entries()]
    terms += [Term("local", block) for block in components.entries()]
    return Equation.at_rest(terms, 1, _DEGREE)


class _WeakForm:
    """Of one order, for forcing f and responses u, both (points, components, N)."""

    def __init__(self, data: Scaled, grid: Panels, f: Array, u: Array) -> None:
        self.data, self.order = data, grid.order
        terms = _equation(grid.order, data.components).terms
        self.blank = Equation.at_rest([*terms, Term("wall", 0 * terms[1].matrix)], 1, _DEGREE)
        self.scheme = grid.scheme(self.blank, np.union1d(data.x, data.y)[:, None])
        self.load = Load(data.loaded(self.scheme, grid, f).load.inside)
        self._grid, self._pairs = grid, (f, u)
        self.u, self.f = _spline(data.x, u), _spline(data.y, f[: len(data.y)])

    def guesses(self) -> Iterator[Equation]:
        """For each degree: from clean responses, with and without a local term, and from noisy."""
        x, c = self.data.x, self.data.components.real
        tests = _bumps(self.scheme, np.sort(x[:, 0]), self.order, c)
        u, smoothing = self._states(self.u), self._states(_smoothing(x))
        wide = _waves(self.scheme, x, self.order, c)
        for degree in _STARTING_DEGREES:
            active, varying = self.blank.active.copy(), [t.varies for t in self.blank.terms]
            active[self.blank.at("gain"), 0] = True
            active[self.blank.at("inside") & varying, : degree + 1] = True
            equation = self.data.unforced(replace(self.blank, active=active), self.order)
            if active.sum() > tests.shape[2] * u.shape[2] / 2:
                continue
            found = [
                balanced(self.scheme, equation, tests, u, self.load)[0],
                unbiased(self.scheme, equation, wide, smoothing, self._pairs[1], self.load),
            ]
            if self.data.task.forced and not self.data.task.point_loads:
                found.append(self._with_local(equation, tests, u))
            for guess in found:
                if np.isfinite(guess.polynomials).all():
                    yield Equation(guess.terms[:-1], guess.polynomials[:-1], guess.active[:-1])

    def scored(self, guess: Equation) -> list[_Start]:
        """The guess with conditions at the ends."""
        data, grid, (f, u) = self.data, self._grid, self._pairs
        loaded = data.loaded(grid.scheme(guess, data.y), grid, f)
        found = enumerate(_with_conditions(guess, self.order, data, loaded, u))
        thrift = len(guess.weights) ** _THRIFT
        return [_Start(error * thrift, equation, error, not k) for k, (equation, error) in found]

    def pointwise(self) -> Equation | None:
        x, y = self.data.x, self.data.y
        z = np.sort(x[(x >= y.min()) & (x <= y.max())])[1:-1]
        if len(z) <= _SPLINE or self.data.task.point_loads or not self.data.task.forced:
            return None
        derivatives = np.stack([self.u(z, k) for k in range(self.order + 1)], axis=1)
        blank = _equation(self.order, self.data.components)
        return pointwise(blank, z[:, None], derivatives, self.f(z, 0))

    def _states(self, spline: Callable[[Array, int], Array]) -> Array:
        return np.concatenate([spline(self.scheme.nodes[:, 0], k) for k in range(self.order)], 1)

    def _with_local(self, equation: Equation, tests: Array, u: Array) -> Equation:
        """L (u − c f) = f is linear in c and L once the products of the two count as unknowns."""
        scheme, f, local = self.scheme, self._states(self.f), equation.at("local")
        blocks = [np.kron(np.eye(self.order), block) for block in equation.matrices(local)]
        direct = [tested(scheme.system(self.blank), tests, block @ f).ravel() for block in blocks]
        products = sensitivities(scheme, equation, equation.active, tests, f, self.load)
        extra = np.c_[np.transpose(direct), products]
        c = balanced(scheme, equation, tests, u, self.load, extra)[1][: len(blocks)]
        found = balanced(scheme, equation, tests, u - np.tensordot(c, blocks, 1) @ f, self.load)[0]
        found = replace(found, active=found.active.copy())
        found.polynomials[local, 0], found.active[local, 0] = c, True
        return found


def _spline(points: Array, values: Array) -> Callable[[Array, int], Array]:
    """A derivative, at places (n,), of the spline through values at points (m, 1)."""
    rank = np.argsort(points[:, 0])
    spline = make_interp_spline(points[rank, 0], values[rank], min(_SPLINE, len(points) - 1))
    return lambda z, k: spline(np.clip(z, points.min(), points.max()), k)


def _smoothing(points: Array) -> Callable[[Array, int], Array]:
    """Like `_spline`, by least squares, for a unit value at each of the points in turn."""
    rank, degree = np.argsort(points[:, 0]), min(_SPLINE, len(points) - 1)
    z, count = points[rank, 0], min((len(points) - degree - 1) // _PER_KNOT, _KNOTS)
    inner = np.quantile(z, np.linspace(0, 1, count + 2)[1:-1])
    knots = np.r_[[z[0]] * (degree + 1), inner, [z[-1]] * (degree + 1)]
    spline = make_lsq_spline(z, np.eye(len(z))[rank], knots, degree)
    return lambda at, k: spline(np.clip(at, z[0], z[-1]), k)[:, None]


def _bumps(scheme: Scheme, x: Array, order: int, components: int) -> Array:
    """Tests of the last rows, each over 2 × reach spacings, and none across a gap in x."""
    reach = min(_REACH, (len(x) - 1) // 2)
    first = np.unique(
        np.linspace(0, len(x) - 1 - 2 * reach, min(_BUMPS, 2 * len(x) // reach)).astype(int)
    )
    gaps = np.array([np.diff(x[k : k + 2 * reach + 1]).max() for k in first])
    low, high = x[first], x[first + 2 * reach]
    share = gaps / (high - low)
    even = share <= _GAP * np.median(share)
    s = (2 * scheme.inside.points - low[even] - high[even]) / (high - low)[even]
    values = np.clip(1 - s**2, 0, None) ** 6 * ((high - low)[even] ** (order - 1))
    return _of_last_rows(values, scheme, order, components)


def _waves(scheme: Scheme, x: Array, order: int, components: int) -> Array:
    """Tests across all the sensors, and too smooth to see what `_smoothing` leaves out."""
    s = (2 * scheme.inside.points - x.min() - x.max()) / np.ptp(x)
    count = min(len(x) // _PER_KNOT, _KNOTS) // 2 + 1
    values = np.clip(1 - s**2, 0, None) ** order * legvander(s[:, 0], count)
    return _of_last_rows(values, scheme, order, components)


def _of_last_rows(values: Array, scheme: Scheme, order: int, components: int) -> Array:
    last = np.eye(order * components)[:, -components:]
    tests = np.kron(np.r_[values, 0 * values[:1]], last)
    return tests.reshape(scheme.size, order * components, -1)


def _layered(data: Scaled, first: Equation, sign: int) -> Equation:
    """u′ + c u = g f, with a second derivative that matters only in thin layers."""
    second, factor = _equation(2, data.components), sign * len(data.x) / (2 * _FINE)
    second.polynomials[3], second.polynomials[4, 0] = factor * first.polynomials[3], factor
    second.polynomials[second.at("gain")] = factor * first.polynomials[first.at("gain")]
    second.active[3], second.active[4], second.active[5, 0] = first.active[3], first.active[3], True
    return data.unforced(second)


def _with_conditions(
    equation: Equation, order: int, data: Scaled, loaded: Loaded, u: Array
) -> Iterator[tuple[Equation, float]]:
    """With the plain conditions that best explain the responses, and with free ones.

    One solve with any conditions gives a particular solution and all the homogeneous ones, from
    which every other choice follows by a small system.
    """
    components = data.components
    n, count = order * components.real, u.shape[2]
    generic = np.random.default_rng(0).standard_normal((n, 2 * n))
    terms = (*equation.terms, Term("wall", generic))
    trial = replace(
        equation, terms=terms, polynomials=np.r_[equation.polynomials, np.eye(1, _DEGREE + 1)]
    )
    system = loaded.scheme.system(trial)
    right = np.concatenate(
        [system.right_side(Load(loaded.load.inside)), np.zeros((loaded.scheme.size, n, n))], 2
    )
    right[-1, :, count:] = np.eye(n)
    unknowns = system.solve(right)
    if not abs(unknowns).max() < _HUGE:
        return
    at_x = np.concatenate([loaded.at_x, np.zeros((*u.shape[:2], n))], axis=2)
    values, ends = system.read(loaded.probe, unknowns, at_x), unknowns[[0, -1]].reshape(2 * n, -1)
    particular, modes = np.split(values.reshape(-1, count + n), [count], axis=1)
    measured = u.reshape(-1, count)

    given = np.zeros((2 * n, count)) if loaded.load.walls is None else loaded.load.walls[0]

    def scored(rows: Array) -> tuple[Equation, float, Array]:
        real = _real(rows, order, components)
        unmet, effects = np.split(np.nan_to_num(real @ ends), [count], axis=1)
        forced, driven = (modes @ np.linalg.lstsq(effects, v)[0] for v in (-unmet, real @ given))
        return *matched(equation, particular + forced, measured, driven), rows

    def best(choices: Iterable[Array], free: bool = True) -> tuple[Equation, float]:
        found, error, rows = min(map(scored, choices), key=lambda entry: entry[1])
        return _conditioned(found, rows, order, components, free), error

    if data.task.clock:  # an equation in time starts from rest
        yield best([np.eye(order * components.count, 2 * order * components.count)], free=False)
        return
    yield best(_plain_conditions(order, components))
    # The ends' values that the data imply obey the true conditions, whatever those are.
    implied = ends[:, :count] + ends[:, count:] @ np.linalg.lstsq(modes, measured - particular)[0]
    yield best([_obeyed(implied - given, order, components)])


def _plain_conditions(order: int, components: Components) -> Iterator[Array]:
    """Rows (order × count, 2 × order × count) that hold some end values, or make them periodic."""
    n = order * components.count
    yield np.c_[np.eye(n), -np.eye(n)]
    each = 1 if math.comb(2 * n, n) <= _CHARTS else components.count
    for held in itertools.combinations(range(2 * n // each), n // each):
        yield np.kron(np.eye(2 * n // each)[list(held)], np.eye(each))


def _obeyed(ends: Array, order: int, components: Components) -> Array:
    """The rows that the columns of `ends`, in real components, obey most nearly."""
    parts = ends.reshape(2 * order, -1, components.count, ends.shape[1])
    values = parts[:, 0] + 1j * parts[:, 1] if components.complex_valued else parts[:, 0]
    values = values.reshape(-1, ends.shape[1])
    # A held value is near zero, so it takes its scale from the largest derivative of its kind.
    sizes = np.tile(np.linalg.norm(values, axis=1).reshape(2, -1).max(axis=0), 2) + 1e-300
    growth = np.repeat(np.arange(order), components.count)
    rate = max(
        (sizes[components.count * k] / sizes[0]) ** (1 / k) if k else 1.0 for k in range(order)
    )
    sizes = min(rate, _STEEPEST) ** np.tile(growth, 2)
    return np.linalg.svd(values / sizes[:, None])[0][:, len(values) // 2 :].conj().T / sizes


def _real(rows: Array, order: int, components: Components) -> Array:
    """Conditions as they act on the real components."""
    n = components.count
    split = rows.reshape(order, n, 2 * order, n)
    blocks = [split.real]
    if components.complex_valued:
        blocks = [
            np.concatenate(v, 3) for v in ((split.real, -split.imag), (split.imag, split.real))
        ]
    return np.concatenate(blocks, 1).reshape(order * components.real, -1)


def _conditioned(
    equation: Equation, rows: Array, order: int, components: Components, free: bool = True
) -> Equation:
    """Each condition is solved for one end value. If `free`, the others may add terms to it."""
    pivots = np.sort(qr(rows, pivoting=True)[2][: len(rows)])
    rows = np.linalg.solve(rows[:, pivots], rows)
    held = np.eye(rows.shape[1])[pivots]
    terms, values = [Term("wall", _real(held, order, components), (1.0,), fixed=True)], [1.0]
    others = np.setdiff1d(np.arange(rows.shape[1]), pivots) if free else pivots[:0]
    for i, j in itertools.product(range(len(rows)), others):
        for factor in (1, 1j)[: 1 + components.complex_valued]:
            matrix = _real(factor * unit(len(rows), 2 * len(rows), i, j), order, components)
            terms.append(Term("wall", matrix, (0.0, -1.0) if factor == 1 else (0.0,)))
            values.append((rows[i, j] / factor).real)
    polynomials = np.outer(values, np.eye(1, _DEGREE + 1))
    active = np.outer(
        [v not in t.rests for t, v in zip(terms, values, strict=True)],
        np.eye(1, _DEGREE + 1, dtype=bool),
    )
    return Equation(
        (*equation.terms, *terms),
        np.r_[equation.polynomials, polynomials],
        np.r_[equation.active, active],
        equation.networks,
    )
