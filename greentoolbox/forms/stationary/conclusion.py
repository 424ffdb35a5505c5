"""The kernel that the search ends with, and how far it can be trusted."""

from dataclasses import replace
from functools import partial

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.forms.stationary.fitting import ROUNDING, Fit, Terms
from greentoolbox.forms.stationary.judge import Judge
from greentoolbox.forms.stationary.kernel import StationaryKernel
from greentoolbox.forms.stationary.quadrature import square_rule
from greentoolbox.forms.stationary.terms import RESTS, infinite, origins
from greentoolbox.learn import marquardt
from greentoolbox.learn.form import Outcome, size, spread, under_loads
from greentoolbox.learn.trust import PROBES, combined

_DRAWS = 12  # from the posterior; they give a standard deviation to about a fifth
_ODDS = 3.0  # their logarithm, for a unit of merit: 4 by the likelihood, but the prices are rough
# Numbers that a rival is forgiven if it needs no infinite power: a logarithm and a decay cost this
# much more than a power, whose core is an extrapolation that brevity alone does not vouch for.
_MILDER = 1.5
_UNLIKELY = 1e-3  # odds at which a sum is no rival
_SETTLING = 5  # steps of the optimiser, which converges fast so near a fit
_AS_SIMPLE = 4  # more numbers than the fit has, that a rival of about the same misfit may have
_GENEROUS = 1.3  # the doubt that the forcing causes is known only this well
_BIAS = 0.4  # of a residual that the forcing explains passes into G
_LOOSE = 0.01  # a kernel that the data leave so open does not spare the other forms their turns
_CHOSEN = 2  # numbers that the choice of a term's family and sides counts as
_YIELDED = 6  # and more for a kernel that an equation could give, so that a tie goes to that
_BENDS, _NEAREST = 2.0, 1e-4  # times the rise in the loss that its slopes foretell; the least reach
_WRONG = 5e-3  # a misfit from which the kernel's error is too large to go unremarked
_MAGNIFIED = 2.0  # the kernel's error over the misfit that it causes, as the forcing is smooth


def conclude(fit: Fit, judge: Judge, others: list[Terms], enough: float) -> Outcome:
    """`others` are sums that lost. A misfit below `enough` spares the other forms their turns."""
    weighting, task = judge.weighting, judge.weighting.task
    rng = np.random.default_rng([task.settings.seed, 5])
    beyond, white = judge.residual()
    sampling = min(_GENEROUS * float(np.hypot(judge.sampling, judge.noisy_forcing)), beyond)
    misfit = float(np.sqrt(beyond**2 - sampling**2))
    variance = judge.variance + max(judge.excess(fit.loss) - judge.scatter, 0) / fit.bench.rank
    numbers, amplitudes = _draws(fit, variance, rng)
    form = replace(
        _kernel(fit), number_changes=numbers, amplitude_changes=amplitudes, misfit=misfit
    )

    ambiguity = _ambiguity(fit, judge, others, noisy=white > 0)
    graded, gridded = (
        spread(form, *probes) / size(form, *probes)
        for probes in (_probes(fit, fit.terms), task.geometry.probes(PROBES))
    )
    doubt = combined(graded, ambiguity)
    # The shared estimate has the spread on its grid already.
    unseen = np.sqrt(max(graded**2 - gridded**2, 0))
    # A sharp edge or a singularity may be in doubt under noise, but no other form knows it better.
    settled = bool(misfit < enough and (doubt < _LOOSE or white > 0))
    local = all(term.differential for term in fit.terms)
    integrator = partial(under_loads, form.green) if task.point_loads else form.integrator
    return Outcome(
        form,
        integrator(task.x, task.y),
        judge.freedom(fit) + _CHOSEN * len(fit.terms) + _YIELDED * local,
        _MAGNIFIED * misfit,
        weighting.weights,
        bool(weighting.noise) and misfit**2 < white,
        good_enough=settled,
        provisional=settled and (local or beyond**2 + white > enough**2),
        discretisation=combined(_BIAS * sampling, ambiguity, unseen),
        reusable=True,
        warnings=_warnings(fit, misfit),
    )


def _probes(fit: Fit, terms: Terms) -> tuple[Array, Array, Array]:
    """Points x and y, and the weights of a mean square, that follow these terms' singularities."""
    pairs = fit.bench.pairs
    s, weights = square_rule(origins(terms), pairs.periodic)
    return pairs.length * s[:, None], np.zeros((1, 1)), weights[:, None]


def _ambiguity(fit: Fit, judge: Judge, others: list[Terms], noisy: bool) -> float:
    """The most that a sum which lost differs, relatively, times the root of its probability."""
    kernel, found = _kernel(fit), [0.0]
    floor = 0 if noisy else judge.floor**2 * fit.bench.values
    least = floor + max(judge.excess(fit.loss) - judge.scatter, 0)
    for terms in dict.fromkeys(others):
        other = replace(fit, terms=terms)
        if _pattern(terms) == _pattern(fit.terms):  # It may be the fit itself, before it settled.
            other = other.refined(_SETTLING)
        behind = judge.merit(other) - judge.merit(fit)
        behind -= _MILDER * (infinite(fit.terms) and not infinite(terms))
        odds = np.exp(-_ODDS * max(behind, 0))
        if judge.cost(other) < judge.cost(fit) + _AS_SIMPLE:
            # Where no sum is exact, one that misses by a little more is hardly less likely.
            odds = max(odds, min(least / (other.loss + 1e-300), 1) ** 2)
        if odds > _UNLIKELY:
            x, y, weights = probes = _probes(fit, fit.terms + other.terms)
            rival = _kernel(other)
            square = np.tensordot(weights, (rival.green(x, y) - kernel.green(x, y)) ** 2).mean()
            smaller = min(size(form, *probes) for form in (kernel, rival))
            found.append(np.sqrt(square * odds / (1 + odds)) / smaller)
    return float(np.nanmax(found))


def _pattern(terms: Terms) -> list[tuple[str, str, list[str]]]:
    return sorted((term.kind, term.side, term.free) for term in terms)


def _warnings(fit: Fit, misfit: float) -> tuple[str, ...]:
    task, found = fit.bench.pairs.task, []
    if misfit > _WRONG and task.settings.form == "stationary":
        found.append(
            f"The kernel does not seem to depend on x − y alone: the best such kernel leaves "
            f"{misfit:.1%} of the responses, which is not noise. Leave the form out, so that the "
            "others are tried too."
        )
    if not fit.bench.pairs.has_mean.all():
        found.append(
            "The forcing has no mean, so a constant added to the kernel would change no response. "
            + ("The kernel's mean is taken as zero. " if fit.bench.pairs.periodic else "")
            + "To measure it, add a pair whose forcing has a mean."
        )
    return tuple(found)


def _draws(fit: Fit, variance: float, rng: np.random.Generator) -> tuple[Array, Array]:
    """Changes of the numbers (count, terms, 6) and of the amplitudes, from the posterior."""
    bench, (q, r), jacobian = fit.bench, fit.factors, fit.jacobian
    gram = jacobian @ jacobian.T
    least = variance / _reaches(fit, variance) ** 2 + ROUNDING * np.trace(gram) + 1e-300
    steps = marquardt.draws(gram, least, variance, count := _DRAWS, rng)
    shape = count, *fit.amplitudes.shape
    noise = rng.standard_normal((*shape, 2)) @ [1, 1j if np.iscomplexobj(r) else 0]
    follow = q[:, : bench.target.shape[1]].conj().mT @ np.tensordot(steps, fit.slopes, 1)
    amplitudes = np.linalg.solve(r, np.sqrt(variance) * noise - follow)
    numbers = np.zeros((count, len(fit.terms), len(RESTS)))
    for (name, sharing), step in zip(fit.numbers, (steps * fit.units).T, strict=True):
        numbers[:, sharing, list(RESTS).index(name)] = step[:, None]
    # The mean of a periodic k is zero by convention where the forcing has none.
    levels = np.repeat([term.kind == "level" for term in fit.terms], [t.columns for t in fit.terms])
    measured = ~levels[:, None, None] | bench.pairs.has_mean
    return numbers, np.array([bench.by_entry(own) for own in amplitudes]) * measured * _units(fit)


def _reaches(fit: Fit, variance: float) -> Array:
    """How far each number may stray where slopes do not hold it: one of its units, or less.

    Where k starts from zero, a change of phase makes up for a delay, but only to first order.
    """
    reaches = np.ones(len(fit.numbers))
    for k, step in enumerate(np.eye(len(reaches))):
        while fit.numbers[k][0] == "origin" and reaches[k] > _NEAREST:
            rises = [
                replace(fit, terms=fit.moved(h * step)).loss - fit.loss
                for h in (reaches[k], -reaches[k])
            ]
            if min(rises) < _BENDS * (variance + np.sum((reaches[k] * fit.jacobian[k]) ** 2)):
                break
            reaches[k] /= 2
    return reaches


def _units(fit: Fit) -> Array:
    """(outputs, inputs): what takes k from working units to the user's."""
    bench = fit.bench
    return bench.pairs.task.units[: len(bench.gains), : bench.inputs] / bench.pairs.length


def _kernel(fit: Fit) -> StationaryKernel:
    pairs, own = fit.bench.pairs, fit.bench.by_entry(fit.amplitudes)
    blank = np.zeros((0, len(fit.terms), len(RESTS))), np.zeros((0, *own.shape))
    parts = fit.terms, own * _units(fit), pairs.sampled.degree, *blank, not pairs.has_mean.all()
    return StationaryKernel(pairs.task.mesh, float(pairs.length), pairs.extent, *parts)
