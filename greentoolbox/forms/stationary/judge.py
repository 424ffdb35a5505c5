"""What a term is worth, beside the noise in the pairs."""

from dataclasses import dataclass

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.forms.stationary.fitting import Fit, Terms
from greentoolbox.forms.stationary.pairs import Bench
from greentoolbox.forms.stationary.survey import SPARE
from greentoolbox.forms.stationary.terms import infinite
from greentoolbox.learn.noise import white_part
from greentoolbox.learn.weighting import Weighting

_PRICE = 8.0  # variances that a number must remove, as Schwarz's rule asks with 3,000 values
_SHARE = 0.06  # of a misfit's square that it must remove, where that is far above the noise
_FEWEST, _EACH = 100, 5  # a smooth residual is as telling as so many values, or so many a pair
_CHOICE, _UNUSUAL = 1.0, 0.25  # numbers that a term's family counts as, and more if it is no mode
_WILD, _PAIRED = 2.0, 0.5  # more if its square is not integrable; less for a logarithm's constant
_ENTRY, _WAVE = 0.25, 0.3  # a further entry's amplitude, and a series', need only beat chance
_PRIOR = 3  # numbers that say how large and how smooth a series is
_HANDICAP = 1.2  # on the misfit's square, for each unit of strangeness
_CHANCE = 3.5  # standard deviations
_ALTERED = 0.1  # of a weight: a smaller change is not worth a new pass over the pairs
_CRUDE = 1e-3  # a larger misfit is worth a search, however the forcing was sampled
_PATTERNS = 12  # of the responses, on each side, along which a misfit would gather
_EXACT, _PLAIN = 1e-4, 0.02  # a misfit that is as good as none; and the least that wrong ends give


@dataclass(frozen=True, eq=False)
class Judge:
    """Squares are weighted, in working units."""

    bench: Bench
    weighting: Weighting
    tolerance: float
    rest: float
    """The mean square that no k explains."""
    white: float
    """The part of it that is independent from value to value."""
    responses: Array | None = None
    sampling: float = 0.0
    noisy_forcing: float = 0.0
    """The latest fit's responses, and the doubt in them from the forcing's samples and noise."""

    @classmethod
    def first(cls, bench: Bench, weighting: Weighting, tolerance: float) -> "Judge":
        spare = bench.values - bench.rank
        rest = bench.rest / spare if spare >= SPARE else tolerance
        return cls(bench, weighting, tolerance, rest, rest)

    def after(self, fit: Fit, reweigh: bool = True) -> tuple["Judge", bool]:
        """With what a fit shows of the noise, and whether the values' weights have changed."""
        bench, weighting = self.bench, self.weighting
        kernel, before = (bench.panels, fit.moments()), weighting.weights
        responses = bench.pairs.responses(*kernel)
        square = (fit.loss + bench.rest) / max(bench.values - self.freedom(fit), 1)
        spare = bench.values - bench.rank
        rest = min(square, bench.rest / spare) if spare >= SPARE else square
        if reweigh and square < 2 * rest:
            weighting.review(responses)
        changed = not np.allclose(weighting.weights, before, rtol=_ALTERED)
        left = weighting.residuals(responses)
        white = (
            rest if weighting.noise else white_part(left.weights * left.values, weighting.task.x)
        )
        found = rest, min(white, rest), responses, *bench.pairs.doubts(*kernel)
        return Judge(bench, weighting, self.tolerance, *found), changed

    @property
    def alike(self) -> float:
        """How many values of a smooth residual tell as much as one independent value."""
        pairs = len(self.weighting.task.fitted)
        return max(self.bench.values / max(_FEWEST, _EACH * pairs), 1)

    @property
    def variance(self) -> float:
        """What fitting one more number removes from the loss by chance."""
        return self.white + (self.rest - self.white + self.tolerance**2) * self.alike

    @property
    def errors(self) -> tuple[float, float]:
        """The latest fit's mean square on the fitted pairs, and its root on the others."""
        assert self.responses is not None
        squares, task = self.weighting.residuals(self.responses).squares, self.weighting.task
        fitted, tested = (
            np.nansum(squares[k]) / np.isfinite(squares[k]).sum()
            for k in (task.fitted, task.held_out)
        )
        return float(fitted), float(np.sqrt(tested))

    @property
    def _entries(self) -> int:
        return self.bench.inputs * self.weighting.task.u.shape[2]

    def freedom(self, fit: Fit) -> float:
        """How many numbers were fitted."""
        return len(fit.numbers) + self._entries * float(fit.determined.sum())

    def cost(self, fit: Fit) -> float:
        """The same, with each weighed by how easily it fits noise."""
        total = float(len(fit.numbers))
        for term, count in zip(fit.terms, fit.determined, strict=True):
            if term.kind == "series":
                total += _PRIOR * _CHOICE + _WAVE * count * self._entries
            else:
                total += term.columns * (1 + _ENTRY * (self._entries - 1))
                # Beside an infinite power, a δ can cancel the core that the data do not resolve.
                chosen = term.shaped or (term.kind == "local" and infinite(fit.terms))
                total += chosen * (_CHOICE + _UNUSUAL * (not term.exponential))
                total += _WILD * (term.power <= -0.5) - _PAIRED * (term.kind == "log")
        return total

    def excess(self, loss: float) -> float:
        """The part of a loss that a better k could remove, beyond what noise explains."""
        return loss + self.bench.rest - self.rest * self.bench.values

    def merit(self, fit: Fit, loss: float | None = None) -> float:
        """Lower is better: Schwarz's criterion near the noise, and the misfit's log above it.

        While much is unexplained, a strange term often patches more of it than the true one does.
        So it must then do clearly better.
        """
        excess = self.excess(fit.loss if loss is None else loss)
        excess += max(excess - self.scatter, 0) * (_HANDICAP ** _strangeness(fit.terms) - 1)
        merit = np.arcsinh(_SHARE * excess / (_PRICE * self.variance)) / _SHARE + self.cost(fit)
        return float(merit) if np.isfinite(merit) else np.inf

    @property
    def scatter(self) -> float:
        """The most `excess` that chance gives."""
        return _CHANCE * self.variance * np.sqrt(2 * self.bench.rank)

    @property
    def floor(self) -> float:
        """A misfit below this is not worth removing."""
        sampling = 0.0 if self.noisy_forcing else min(self.sampling, _CRUDE)
        return max(self.tolerance, sampling)

    def satisfied(self, fit: Fit) -> bool:
        return fit.loss < self.floor**2 * self.bench.values

    def explained(self, fit: Fit) -> bool:
        """Whether no k could leave less, but by chance."""
        return self.excess(fit.loss) < self.scatter

    def residual(self) -> tuple[float, float]:
        """The latest fit's root mean square beyond the noise, and the noise's mean square."""
        assert self.responses is not None
        left, shape = self.weighting.residuals(self.responses), (len(self.responses), -1)
        values, square = left.weights * left.values, float(np.nanmean(left.squares))
        count = np.isfinite(values).sum()
        white = white_part(values, self.weighting.task.x) or square * bool(self.weighting.noise)
        # A misfit that is lost among the values still shows along the responses' leading patterns.
        pairs, _, sensors = np.linalg.svd(self.responses.reshape(shape), full_matrices=False)
        along = pairs.T[:_PATTERNS] @ np.nan_to_num(values).reshape(shape) @ sensors[:_PATTERNS].T
        chance = white * (along.size + _CHANCE * np.sqrt(2 * along.size))
        gathered = (np.sum(along**2) * values.size / count - chance) / count
        beyond = square - white * (1 + _CHANCE / np.sqrt(count))
        return float(np.sqrt(max(beyond, gathered, 0))), white

    def beyond_doubt(self) -> bool:
        """Whether the latest fit has no misfit, in pairs that would show a small one."""
        beyond, white = self.residual()
        hidden = white * _CHANCE * np.sqrt(2) * _PATTERNS / self.bench.values
        return beyond < max(_EXACT, self.sampling) and hidden < _PLAIN**2

    def total(self, fit: Fit) -> float:
        """A criterion that compares fits on different benches, by all the pairs."""
        assert self.responses is not None
        square = np.nanmean(self.weighting.residuals(self.responses).squares)
        share = _PRICE * self.variance / (self.bench.values * (self.rest + self.tolerance**2))
        return float(np.log(square + self.tolerance**2) + share * self.cost(fit))


def _strangeness(terms: Terms) -> float:
    """Zero for modes that start at s = 0."""
    unusual = [term for term in terms if term.shaped and not term.exponential]
    twists = sum(2 * bool(term.frequency and term.kind == "shape") for term in unusual)
    return len(unusual) + twists + 2 * len({term.origin for term in terms} - {0.0})
