"""The equation behind a scalar kernel that states none: its order, its form and its errors."""

from dataclasses import dataclass

import numpy as np

from greentoolbox.analysis.bands import Bands
from greentoolbox.analysis.interval.regression import DEGREE, Fit, Regression
from greentoolbox.analysis.probe import FINEST, Probe, rms
from greentoolbox.analysis.results import Constraints, Equation
from greentoolbox.analysis.terms import SLIGHT
from greentoolbox.analysis.verdicts import CLEAR, CLOSE, MARGIN, POOR, evidence, verdict
from greentoolbox.arrays import Array
from greentoolbox.phrases import percent

_FORM = "differential equation of order up to four"
_HIGHER = 3, 4  # the orders that are tried if none up to two fits
_AS_SPLINES, _AS_CUBICS = 2, 1.5  # richer forms also fit the model's error, so must win by this
_UNBALANCED = 0.5  # L u and f that differ by half are no equation, however small the residual
_MAGNIFIED = 0.01  # the most misfit that this excuses: the kernel |x − y|^1.5 leaves only 2%
_APART = 0.02  # a piece shorter than two usual sensor spacings cannot fix its coefficients
_TREND = 1  # the degree of an error that all the forcings might share; finer ones set them at odds
_SMOOTHER = 10  # the next decade of smoothing shows how much this one may have flattened


@dataclass(frozen=True, eq=False)
class Recovered:
    regression: Regression
    fit: Fit
    error: float
    """The misfit that the model's error explains."""
    probe: Probe

    def __call__(self, x: Array) -> Bands:
        """At points (n, 1).

        The band adds the most that the model's error could shift or tilt a coefficient unseen, how
        far the forcings disagree about it, and what smoothing may have flattened. An absent term
        has the band of a constant.
        """
        regression, fit = self.regression, self.fit
        t = np.clip(self.probe.fraction(x[:, 0]), 0, 1)

        def curves(t: Array, of: Fit = fit) -> Array:
            return of.splines @ regression.splines(t).T

        values = curves(t)
        splines = np.array([[degree is None] for degree in fit.degrees])
        degrees = tuple(_TREND if degree is None else max(degree, 0) for degree in fit.degrees)
        errors = max(self.error, fit.residual) * regression.reach(degrees, t)
        errors += CLEAR * regression.scatter(fit, t)
        # A spline rings round a feature that is finer than its knots, by about the misfit.
        errors += CLEAR * fit.residual * rms(fit.splines, 1)[:, None] * splines
        if fit.smoothing:
            rougher = regression.fit(fit.degrees, fit.smoothing / _SMOOTHER)
            errors += abs(curves(t, rougher) - values)
        for cut in regression.cuts[1:-1]:  # the data place a jump only between two sensors
            jump = np.diff(curves(cut + FINEST * np.array([-1, 1])))
            errors += np.abs(jump) * (np.abs(t - cut) < _APART / 2)
        units = self.probe.length ** np.arange(len(values))[:, None] / regression.norm
        values, errors = ((part * units)[::-1, :, None, None] for part in (values, errors))
        return tuple(values), tuple(errors)


def recover(probe: Probe, constraints: Constraints | None) -> Recovered | Equation:
    """The equation of the lowest order that fits, or the result that says why there is none."""
    if probe.error > POOR or not probe.size:
        sentence = f"Cannot tell whether a {_FORM} fits: the model's error is too large."
        return Equation(sentences=(sentence,), found=None)
    if probe.has_local_term:
        sentence = "No differential equation fits: the response holds a multiple of f itself."
        return Equation(sentences=(sentence,), found=False)
    cuts = _cuts(probe, constraints)
    if isinstance(second := _up_to_second_order(probe, cuts), Recovered):
        return second
    # Short pieces magnify the model's error, so they are tried last: a beam on supports needs them.
    for pieces in ([], cuts) if cuts else ([],):
        for order in _HIGHER:
            if found := _higher_order(probe, Regression(probe, pieces, order)):
                return found
    return second


def _up_to_second_order(probe: Probe, cuts: list[float]) -> Recovered | Equation:
    regression = Regression(probe, cuts, 2)
    error = max(probe.error, CLEAR * regression.unresolved)
    least = regression.fit(regression.richest).residual
    fit = _simplest(regression, error, least)
    imbalance = regression.imbalance(fit)
    tolerance = max(MARGIN * error, SLIGHT)
    found, proof = verdict(least, tolerance / MARGIN), evidence(least, tolerance)
    if found is False or (least > tolerance and imbalance > _UNBALANCED):
        found = False
        sentence = f"No {_FORM} fits: the operator is of higher order, or not local {proof}."
    elif not found or imbalance > CLOSE or fit.degrees[1:] == (-1, -1):
        found = None
        sentence = (
            f"Cannot tell whether a {_FORM} fits: the two sides of the best one of order two "
            f"differ by {'over 100%' if imbalance > 1 else percent(imbalance)} {proof}."
        )
    else:
        return Recovered(regression, fit, error, probe)
    return Equation(sentences=(sentence,), found=found, residual=least, tolerance=tolerance)


def _higher_order(probe: Probe, regression: Regression) -> Recovered | None:
    error = max(probe.error, CLEAR * regression.unresolved)
    least = (richest := regression.fit(regression.richest)).residual
    # Where one mode makes up nearly all of G, as in a cantilever, its error looms over the others.
    magnified = min(error * regression.gain * float(rms(richest.splines[-1])), _MAGNIFIED)
    if least > magnified and not verdict(least, max(error, SLIGHT / MARGIN)):
        return None
    fit = _simplest(regression, error, least)
    if fit.degrees[-1] == -1:
        return None
    return Recovered(regression, fit, error, probe)


def _simplest(regression: Regression, error: float, least: float) -> Fit:
    """The simplest form that fits about as well as the richest, whose residual is `least`."""
    cubic = regression.fit((DEGREE,) * (regression.order + 1)).residual
    as_well = max(_AS_SPLINES * least, min(CLEAR * error, _AS_CUBICS * cubic))
    fit = regression.simplest(max(as_well, min(MARGIN * error, SLIGHT)), error)
    # A term that the model's error could cancel altogether is no finding.
    idle = error * regression.sensitivities(fit) > 1
    degrees = tuple(-1 if i else d for d, i in zip(fit.degrees, idle, strict=True))
    return regression.fit(degrees, fit.smoothing) if idle.any() else fit


def _cuts(probe: Probe, constraints: Constraints | None) -> list[float]:
    """Where the coefficients may jump, as well-separated fractions of the interval."""
    zeros = [condition.point for condition in constraints.interior] if constraints else []
    cuts: list[float] = []
    for t in probe.fraction(np.array([*probe.model.breaks, *zeros])):
        if all(abs(t - other) > _APART for other in (0, 1, *cuts)):
            cuts.append(float(t))
    return sorted(cuts)
