"""A smooth rest of k, for what no few terms describe: a Gaussian process, as a sum of cosines."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from greentoolbox.forms.stationary.fitting import ROUNDING, Fit, Terms
from greentoolbox.forms.stationary.terms import Term

_CUTOFFS = 4.0, 12.0, 36.0, 72.0, 140.0  # wavenumbers, beyond which the cosines' sizes fall
_FALLS = 1.5, 3.0, 8.0, 20.0  # the powers as which they do: from a rough function to a smooth one
_SIZES = np.geomspace(1e-8, 100, 41)  # of the whole, over the bench's usual k


def with_series(fit: Fit) -> Iterator[Terms]:
    """The fit's terms and the series that has most evidence, at zero and at the first origin."""
    bench = fit.bench
    count = bench.target.shape[2] * (1 + np.iscomplexobj(bench.target))

    @cache
    def judged(term: Term) -> tuple[float, Term]:
        """−2 log of the evidence, less the fit's own, and the term at its likeliest size."""
        columns = fit.unexplained(bench.columns([term])[0][0])
        squares, vectors = np.linalg.eigh(columns.conj().mT @ columns)
        squares = np.maximum(squares, ROUNDING * squares.max() + 1e-300)
        seen = np.sum(abs((columns @ vectors).conj().mT @ fit.residual) ** 2, axis=2) / squares
        ratios = _SIZES[:, None, None] ** 2 * squares / fit.variance
        surprise = count * np.log1p(ratios) - seen / fit.variance * ratios / (1 + ratios)
        surprise = surprise.sum(axis=(1, 2))
        return surprise.min(), term.but(tail=float(_SIZES[surprise.argmin()] * term.tail))

    sides = ("right", "left", "even", "both") if bench.pairs.extent == "line" else ("right",)
    first = [term.origin for term in fit.terms if term.shaped][:1]
    for origin in sorted({0.0, *first}):
        term = Term("series", "right", origin, _FALLS[1], _CUTOFFS[2], tail=bench.usual)
        for name, values in [
            ("side", sides),
            ("rate", _CUTOFFS),
            ("power", _FALLS),
            ("rate", _CUTOFFS),
        ]:
            term = min((term.but(**{name: value}) for value in values), key=judged)
        yield (*fit.terms, judged(term)[1])
