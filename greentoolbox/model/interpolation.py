"""Weights that carry vectors from some values of a parameter to another, and the choice of them.

A rule sees the vectors only through their Gram matrix.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.legendre import legvander

from greentoolbox.arrays import Array

_SCALES: dict[str, Callable[[Array], Array]] = {
    "linear": np.positive,
    "square": np.square,
    "reciprocal": np.reciprocal,
    "logarithm": lambda values: np.log(abs(values)),
}
_HIGHEST = 5  # degree; a higher one would swing between evenly spaced values
_CLEARLY = 3  # times as well, that a rule must predict to displace a plainer one


@dataclass(frozen=True)
class Rule:
    """Least squares by a polynomial in a function of the parameter, or a rational interpolant."""

    scale: str = "linear"
    degree: int | None = _HIGHEST
    """None for the minimal rational interpolant of Pradovera (2020)."""
    sized: bool = False
    """Whether the vectors' lengths are interpolated apart, by their logarithms."""

    def weights(self, values: Array, gram: Array, value: float) -> Array:
        known, wanted = (_SCALES[self.scale](np.array(v, float)) for v in (values, [value]))
        known, wanted = ((v - known.mean()) / (np.ptp(known) or 1) for v in (known, wanted))
        lengths = np.sqrt(np.diag(gram)) + 1e-300
        if self.degree is None and wanted not in known:
            weights = np.linalg.eigh(gram)[1][:, 0] / (wanted - known)
            return weights / weights.sum()
        degree = min(self.degree or len(values), len(values) - 1)
        weights = (legvander(wanted, degree) @ np.linalg.pinv(legvander(known, degree)))[0]
        return weights * np.exp(weights @ np.log(lengths)) / lengths if self.sized else weights

    def without(self, index: int, values: Array, gram: Array, value: float) -> Array:
        """The weights if one of the values had not been measured."""
        kept = np.delete(np.arange(len(values)), index)
        return np.insert(self.weights(values[kept], gram[np.ix_(kept, kept)], value), index, 0)

    def miss(self, values: Array, gram: Array) -> float:
        """The typical relative error in predicting each vector from the others."""
        left = np.array([self.without(k, values, gram, v) for k, v in enumerate(values)])
        left -= np.eye(len(values))
        squares = np.vecdot(left @ gram, left) / (np.diag(gram) + 1e-300)
        # The mean of logarithms keeps the two ends, which are extrapolated, from deciding alone.
        return float(np.nan_to_num(np.exp(np.mean(np.log(abs(squares) + 1e-16)) / 2), nan=np.inf))


def choose(values: Array, gram: Array, noise: float, kernels: bool) -> Rule:
    """The rule that best predicts values left out, for vectors with this relative error.

    A coefficient is mostly a polynomial in the parameter, where a kernel has poles.
    """
    count, best = len(values), Rule(degree=1, sized=kernels)
    if count < 3:
        return best
    least = max(best.miss(values, gram), noise)
    for rule in _rules(values, kernels):
        if _CLEARLY * (miss := max(rule.miss(values, gram), noise)) < least:
            best, least = rule, miss
    # Leaving a value out cannot try the degree that uses them all.
    unfinished = best.degree and best.degree < _HIGHEST and least > _CLEARLY * noise
    return replace(best, degree=min(count - 1, _HIGHEST)) if unfinished else best


def _rules(values: Array, kernels: bool) -> Iterator[Rule]:
    """The plainest first."""
    scales = list(_SCALES) if values.min() * values.max() > 0 else ["linear"]
    for degree in range(1, min(len(values) - 2, _HIGHEST) + 1):
        yield from (Rule(scale, degree, kernels) for scale in scales)
    if kernels:
        yield from (Rule(scale, None) for scale in scales[:2])
