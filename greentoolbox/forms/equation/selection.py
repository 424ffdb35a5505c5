"""Which terms an equation needs, judged on its linearised responses.

A term is taken up if it would remove clearly more of the residual than chance does, and put back
to rest if it removes less. Simple terms go first: constants, a short polynomial, a network.
"""

from dataclasses import dataclass, replace

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.forms.equation.candidate import Misfit, Sketch
from greentoolbox.forms.equation.coefficients import SHORT, Equation, powers
from greentoolbox.forms.equation.pairs import Bench
from greentoolbox.learn.weighting import Weighting
from greentoolbox.networks.rational import Architecture, Network

_CHANCE = 12.0  # variances: 3.5 deviations, which none of a hundred idle terms should reach
CORRELATED = 100  # misfit is as telling as this many independent values, so a term must remove 12%
_NETWORK = 2.5  # times as much as that for a network, whose polynomial stand-in has many terms
_CONSTANTS, _POLYNOMIAL = 0.9, 0.97  # of what a network would remove, that make them do instead
_DEPENDENT = 1e-10  # of a column's square: what rounding leaves once the others have explained it
_HIDDEN = 12, 12  # a coefficient's network: enough for a few bumps, or the edge of an inclusion
_STEEPNESS = 2.0  # of its first layer, so that it starts with a few bends across the region


@dataclass(frozen=True, eq=False)
class Evidence:
    """The normal equations for every polynomial that could be fitted, and the networks' weights."""

    equation: Equation
    wanted: Array
    gram: Array
    gradient: Array
    noise: float
    misfit: float
    """What fitting one more number would remove by chance, from each part of the residual."""

    @classmethod
    def of(
        cls,
        bench: Bench,
        weighting: Weighting,
        equation: Equation,
        white: float,
        floor: float,
        growing: bool,
    ) -> "Evidence":
        """`white` is the noise's mean square. A residual below `floor` is not worth removing."""
        wanted = equation.active.copy()
        for index, term in enumerate(equation.terms):
            if growing and not term.fixed and index not in equation.networks:
                wanted[index, 0], wanted[index, 1:] = index > 0, term.varies
        first = np.argmax(equation.at("gain"))
        wanted[first] = equation.active[first]
        columns = len(equation.weights) + wanted.sum() // 2
        sketch = Sketch.of(bench, weighting, equation, columns, fields=True)
        misfit = Misfit(bench, sketch, equation)
        residual = misfit.residual(equation.weights)
        jacobian = np.nan_to_num(misfit.jacobian(equation.weights, wanted))
        gram, loss = jacobian.T @ jacobian, float(residual @ residual)
        # A network follows its linearisation only over steps that its optimiser could take.
        hidden = np.arange(wanted.sum(), len(gram))
        gram[hidden, hidden] += loss * np.mean(np.diag(gram)[hidden]) if len(hidden) else 0
        noise, beyond = sketch.parts(loss, white)
        chance = (beyond + floor**2) / CORRELATED
        return cls(equation, wanted, gram, residual @ jacobian, noise, chance)

    @property
    def variance(self) -> float:
        return self.noise + self.misfit

    @property
    def _fitted(self) -> Array:
        known = self.equation.active[self.wanted]
        return np.r_[known, np.ones(len(self.gram) - len(known), bool)]

    def grown(self, rng: np.random.Generator, dimension: int, refused: set[int]) -> Equation | None:
        """The equation with more to fit, if that promises enough. `refused` terms may not vary."""
        equation, fitted = self.equation, self._fitted
        index, degree = np.nonzero(self.wanted)
        spare = np.flatnonzero(~fitted)
        index, degree = index[spare], degree[spare]
        through = _inverse(self.gram[np.ix_(fitted, fitted)]) @ self.gram[np.ix_(fitted, spare)]
        gram = self.gram[np.ix_(spare, spare)] - self.gram[np.ix_(spare, fitted)] @ through
        gradient = self.gradient[spare] - self.gradient[fitted] @ through
        least = _DEPENDENT * np.diag(self.gram)[spare]

        def take(offered: Array, price: float) -> tuple[Array, float]:
            return _forward(gram, gradient, least, offered, price)

        # A held wall can only give way, not push back.
        constant = (degree == 0) & ~(equation.held[index] & (gradient > 0))
        chosen, removed = take(constant, _CHANCE * self.variance)

        offers = {}
        for term in set(index[degree > 0].tolist()) - refused:
            own = index == term
            price = (_CHANCE + 2 * own.sum()) * self.noise + _NETWORK * _CHANCE * self.misfit
            if (gain := take(own, 0.0)[1]) > price:
                offers[term] = gain
        networks = equation.networks
        if offers and removed < _CONSTANTS * max(offers.values()):
            term = max(offers, key=offers.__getitem__)
            short = (index == term) & (degree < len(powers(dimension, SHORT)))
            chosen, removed = take(short, _CHANCE * self.variance)
            spared = 2 * self.noise * np.sum(index == term)
            if not chosen.any() or removed < _POLYNOMIAL * offers[term] - spared:
                architecture = Architecture((dimension, *_HIDDEN, 1))
                chosen = (index == term) & (degree == 0)
                networks = networks | {
                    term: Network(architecture, architecture.start(_STEEPNESS, rng)[1])
                }
        if not chosen.any() and networks is equation.networks:
            return None
        active = equation.active.copy()
        active[index[chosen], degree[chosen]] = True
        # A network for the scale sets the equation's size, which the first gain then need not.
        first = np.argmax(equation.at("gain"))
        active[first, 0] = 0 not in networks and not equation.terms[first].fixed
        return replace(equation, active=active, networks=networks)

    def pruned(self) -> Equation | None:
        """The equation with its idle terms at rest, and the others moved to make up for them."""
        equation, fitted = self.equation, self._fitted
        covariance = _inverse(self.gram[np.ix_(fitted, fitted)])
        index, degree = np.nonzero(equation.active)
        weights, count = equation.weights, len(index)
        rests = [
            min(equation.terms[t].rests, key=lambda rest: abs(rest - w)) if j == 0 else 0.0
            for t, j, w in zip(index, degree, weights, strict=False)
        ]
        # The first gain is the equation's size, and a network's own constant is not its term's.
        spare = ~np.isin(index, [int(np.argmax(equation.at("gain"))), *equation.networks])
        kept = np.array([term.kept for term in equation.terms])[index]
        prices = _CHANCE * np.where(kept, self.noise, self.variance) + 1e-300
        dropped = np.zeros(count, bool)
        while (left := np.flatnonzero(spare & ~dropped)).size:
            costs = (weights[:count] - rests)[left] ** 2 / (np.diag(covariance)[left] + 1e-300)
            if (costs > prices[left]).all():
                break
            k = left[np.argmin(costs / prices[left])]
            along = covariance[k] / (covariance[k, k] + 1e-300)
            weights = weights - along * (weights[k] - rests[k])
            covariance, dropped[k] = covariance - np.outer(along, covariance[k]), True
        if not dropped.any():
            return None
        weights[:count] = np.where(dropped, rests, weights[:count])
        weights[count:] = equation.weights[count:]
        active = equation.active.copy()
        active[index[dropped], degree[dropped]] = False
        return replace(equation.with_weights(weights), active=active)


def _inverse(gram: Array) -> Array:
    """With a ridge, for columns of any size that may depend on each other."""
    sizes = np.sqrt(np.diag(gram)) + 1e-150
    scales = np.outer(sizes, sizes)
    return np.linalg.inv(gram / scales + _DEPENDENT * np.eye(len(gram))) / scales


def _forward(
    gram: Array, gradient: Array, least: Array, offered: Array, price: float
) -> tuple[Array, float]:
    """Take the best offered column while it removes more than `price`; and what they remove."""
    columns = np.flatnonzero(offered)
    gram, gradient = gram[np.ix_(columns, columns)], gradient[columns]
    chosen, removed = np.zeros(len(offered), bool), 0.0
    for _ in columns:
        squares = np.diag(gram)
        gains = np.where(squares > least[columns], gradient**2 / np.maximum(squares, 1e-300), 0)
        if not gains.max() > price:
            break
        k = gains.argmax()
        chosen[columns[k]], removed, along = True, removed + gains[k], gram[k] / squares[k]
        gram, gradient = gram - np.outer(along, gram[k]), gradient - along * gradient[k]
    return chosen, removed
