"""Fitting given terms: their amplitudes by least squares, and their numbers by the optimiser.

This is variable projection (Golub and Pereyra, 1973), with Kaufman's Jacobian (1975).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from greentoolbox.arrays import Array, Function
from greentoolbox.forms.stationary.pairs import Bench
from greentoolbox.forms.stationary.terms import Term
from greentoolbox.learn import marquardt

Terms = tuple[Term, ...]
Number = tuple[str, tuple[int, ...]]
"""A fitted number's name, and the terms that share it."""

# Beyond 0.95, too few sensors and sources are far enough apart.
ORIGINS = {"line": (-0.95, 0.95), "causal": (0.0, 0.95), "periodic": (-0.6, 0.6)}
_BOUNDS = {"power": (-0.98, 12.0), "stretch": (0.2, 6.0), "tail": (1e-4, 20.0)}
_GROWTH, _SLOWEST = 20.0, 1e-2  # rates; only a mode may grow
_BENT = 0.7  # the least rate or frequency of other factors, which would else only mimic a power
# Over the number of panels. Two waves on each can still be integrated, and a term much thinner
# than the forcing's finest wave would only stand in for a delta.
_HIGHEST, _FASTEST = 4 * np.pi, 40.0
_STEP = 3e-7  # of a forward difference, in units in which a change of 1 alters a term wholly
_CAUTION = 0.03  # times the loss is the first damping, which keeps the first step near 1 or below
_SETTLED = 1e-2  # of the variance: a step that would gain less is not worth taking
_STALLED = 1e-4  # of the loss: nor is such a step, where the loss is far above the noise
ROUNDING = 1e-14  # of the size of a Gram matrix


@dataclass(frozen=True, eq=False)
class Fit:
    """Terms with their best amplitudes. `variance` weighs those against their expected sizes."""

    bench: Bench
    terms: Terms
    variance: float

    @cached_property
    def factors(self) -> tuple[Array, Array]:
        """Q and R of the columns, below which stands a diagonal matrix for the expected sizes."""
        bench = self.bench
        blank = bench.target[..., :0], np.zeros(0)
        columns, sizes = zip(blank, *bench.columns(self.terms), strict=True)
        ridge = np.diag(np.sqrt(self.variance) * np.concatenate(sizes))
        ridge = np.broadcast_to(ridge, (len(bench.target), *ridge.shape))
        return np.linalg.qr(np.concatenate([np.concatenate(columns, axis=2), ridge], axis=1))

    @cached_property
    def amplitudes(self) -> Array:
        """(groups, columns × inputs, outputs in a group)."""
        (q, r), target = self.factors, self.bench.target
        return np.linalg.solve(r, q[:, : target.shape[1]].conj().mT @ target)

    def unexplained(self, values: Array) -> Array:
        """What the columns leave of values (..., groups, rank, ·), with the diagonal's rows."""
        q, rank = self.factors[0], values.shape[-2]
        left = -q @ (q[:, :rank].conj().mT @ values)
        left[..., :rank, :] += values
        return left

    @cached_property
    def residual(self) -> Array:
        return -self.unexplained(self.bench.target)

    @cached_property
    def loss(self) -> float:
        """Without the bench's rest."""
        loss = float(np.linalg.norm(self.residual) ** 2)
        return loss if np.isfinite(loss) else np.inf

    @cached_property
    def numbers(self) -> list[Number]:
        found: dict[tuple[str, float], tuple[int, ...]] = {}
        for index, term in enumerate(self.terms):
            for name in term.free:
                key = name, term.origin if name == "origin" else index
                found[key] = (*found.get(key, ()), index)
        return [(name, sharing) for (name, _), sharing in found.items()]

    @cached_property
    def units(self) -> Array:
        """Of each number: about the change that alters its term wholly."""

        def unit(name: str, term: Term) -> float:
            if name == "origin":
                return 1 / self.bench.pairs.count
            return np.hypot(term.rate, 2) if name in ("rate", "frequency") else 1.0

        return np.array([unit(name, self.terms[sharing[0]]) for name, sharing in self.numbers])

    def moved(self, steps: Array) -> Terms:
        """The terms after steps in those units."""
        terms = list(self.terms)
        for (name, sharing), change in zip(self.numbers, steps * self.units, strict=True):
            for index in sharing if change else ():
                value = getattr(terms[index], name) + float(change)
                terms[index] = bounded(terms[index].but(**{name: value}), self.bench)
        return tuple(terms)

    @cached_property
    def slopes(self) -> Array:
        """(numbers, groups, rank, ·): of the responses along each number, at fixed amplitudes."""
        bench, slopes = (
            self.bench,
            np.zeros((len(self.numbers), *self.bench.target.shape), self.bench.target.dtype),
        )
        own = np.split(
            self.amplitudes, np.cumsum([t.columns * bench.inputs for t in self.terms]), axis=1
        )
        steps = [
            (
                slope,
                index,
                self.terms[index].but(**{name: getattr(self.terms[index], name) + _STEP * unit}),
            )
            for slope, (name, sharing), unit in zip(
                slopes, self.numbers, self.units.tolist(), strict=True
            )
            for index in sharing
        ]
        here, near = bench.columns(self.terms), bench.columns([term for *_, term in steps])
        for (slope, index, _), (columns, _) in zip(steps, near, strict=True):
            slope += (columns - here[index][0]) @ own[index] / _STEP
        return slopes

    @cached_property
    def jacobian(self) -> Array:
        """(numbers, real residuals)."""
        slopes = self.unexplained(self.slopes)
        return np.nan_to_num(slopes.reshape(len(slopes), self.residual.size).view(float))

    @cached_property
    def promise(self) -> float:
        """The loss after one step, as far as the Jacobian tells."""
        if not (self.numbers and np.isfinite(self.loss)):
            return self.loss
        gram, slope = (
            self.jacobian @ self.jacobian.T,
            self.jacobian @ self.residual.ravel().view(float),
        )
        damping = _CAUTION * self.loss + ROUNDING * np.trace(gram) + 1e-300
        return self.loss - float(slope @ np.linalg.solve(marquardt.shifted(gram, damping), slope))

    @cached_property
    def determined(self) -> Array:
        """For each term, how many of its amplitudes the data determine in an entry of G."""
        q, rank = self.factors[0], self.bench.target.shape[1]
        each = 1 - np.mean(np.sum(abs(q[:, rank:]) ** 2, axis=2), axis=0)
        starts = np.cumsum([0, *(term.columns for term in self.terms)])[:-1] * self.bench.inputs
        return np.add.reduceat(each, starts) / self.bench.inputs if self.terms else each

    def moments(self) -> Array:
        """Of k, (size, outputs, inputs)."""
        columns = np.concatenate([self.bench.panels.moments(term) for term in self.terms], axis=1)
        return np.tensordot(columns, self.bench.by_entry(self.amplitudes), 1)

    def refined(self, steps: int) -> "Fit":
        if not (self.numbers and np.isfinite(self.loss)):
            return self
        problem, zeros = _Problem(self), np.zeros(len(self.numbers))
        state = marquardt.State(zeros, zeros, zeros, _CAUTION * self.loss, self.loss, double=True)
        for _ in range(steps):
            settled = max(_SETTLED * self.variance / (state.loss + 1e-300), _STALLED)
            before, state = state, marquardt.step(problem, state, settled=settled)
            if state.stuck or before.loss - state.loss < settled * state.loss:
                break
        return problem.at(state.weights)


class _Problem(marquardt.Problem):
    def __init__(self, start: Fit) -> None:
        self.start, self._fits = start, {start.terms: start}

    @property
    def size(self) -> int:
        return self.start.bench.rank

    def at(self, weights: Array) -> Fit:
        terms = self.start.moved(np.nan_to_num(weights))
        if terms not in self._fits:
            fit = self._fits[terms] = Fit(self.start.bench, terms, self.start.variance)
            vars(fit)["numbers"] = self.start.numbers
        return self._fits[terms]

    def residual(self, weights: Array) -> Array:
        return self.at(weights).residual.ravel().view(float)

    def linearise(self, weights: Array, double: bool) -> tuple[Array, Function, Function]:
        fit = self.at(weights)
        self._fits = {fit.terms: fit}
        jacobian = fit.jacobian * (self.start.units / fit.units)[:, None]
        return jacobian @ jacobian.T, lambda r: jacobian @ r, lambda v: v @ jacobian


def bounded(term: Term, bench: Bench) -> Term:
    """The nearest term that can be integrated and that the bench resolves."""
    pairs, plain = bench.pairs, (term.stretch, term.tail) == (1, 0)
    bounds = _BOUNDS | {
        "origin": ORIGINS[pairs.extent],
        "rate": (
            -_GROWTH if term.exponential else _SLOWEST if plain else _BENT,
            _FASTEST * pairs.count,
        ),
        "frequency": (_SLOWEST if term.exponential else _BENT, _HIGHEST * pairs.count),
    }
    return term.but(
        **{
            name: min(max(getattr(term, name), bounds[name][0]), bounds[name][1])
            for name in term.free
        }
    )
