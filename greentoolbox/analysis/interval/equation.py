"""The differential equation behind a scalar kernel on an interval."""

from dataclasses import replace

import numpy as np

from greentoolbox.analysis.interval.equation_text import left_side, right_side
from greentoolbox.analysis.interval.regression import DEGREE, Fit, Regression
from greentoolbox.analysis.probe import Probe, norm
from greentoolbox.analysis.results import Constraints, Equation
from greentoolbox.analysis.verdicts import CLEAR, CLOSE, MARGIN, POOR, evidence, verdict
from greentoolbox.analysis.wording import FOUR_DIGITS, listing, number, percent
from greentoolbox.arrays import Array

FORM = "equation a u'' + b u' + c u = f"
STATES = 10  # the lowest, which are as many as one figure can show apart
SLIGHT = 1e-3  # a misfit too small to reject an equation for, or to keep a longer one for
_AS_SPLINES, _AS_CUBICS = 2, 1.5  # richer forms also fit the model's error, so must win by this
_UNBALANCED = 0.5  # L u and f that differ by half are no equation, however small the residual
_APART = 0.02  # a piece shorter than two usual sensor spacings cannot fix its coefficients
_ROUNDED = 1.2  # rounding can only raise the best fit's residual, so it needs some room
_LOOSE = 0.01  # a doubt above this reaches a coefficient's second digit, so it is stated


def find_equation(probe: Probe, constraints: Constraints | None) -> Equation:
    error = probe.error
    if error > POOR or not probe.size:
        sentence = f"Cannot tell whether an {FORM} fits: the model's error is too large."
        return Equation(sentences=(sentence,), found=None)
    if probe.has_local_term:
        sentence = "No differential equation fits: the response holds a multiple of f itself."
        return Equation(sentences=(sentence,), found=False)

    regression = Regression(probe, _cuts(probe, constraints))
    error = max(error, CLEAR * regression.unresolved)
    least = regression.fit((None, None, None)).residual
    cubic = regression.fit((DEGREE,) * 3).residual
    # A simpler form is taken if it fits about as well as the richer ones, or nearly exactly.
    as_well = max(_AS_SPLINES * least, min(CLEAR * error, _AS_CUBICS * cubic))
    fit = regression.simplest(max(as_well, min(MARGIN * error, SLIGHT)))
    # A term that the model's error could cancel altogether is no finding.
    idle = error * regression.sensitivities(fit) > 1
    if idle.any():
        fit = regression.fit(tuple(-1 if i else d for d, i in zip(fit.degrees, idle, strict=True)))
    imbalance = regression.imbalance(fit)
    tolerance = max(MARGIN * error, SLIGHT)
    found, proof = verdict(least, tolerance / MARGIN), evidence(least, tolerance)
    if found is False or (least > tolerance and imbalance > _UNBALANCED):
        found = False
        sentence = f"No {FORM} fits: the operator is of higher order, or not local {proof}."
    elif not found or imbalance > CLOSE or fit.degrees[1:] == (-1, -1):
        found = None
        sentence = (
            f"Cannot tell whether an {FORM} fits: the best one's two sides differ by "
            f"{percent(imbalance)} {proof}."
        )
    else:
        return _describe(probe, regression, fit, error, constraints)
    return Equation(sentences=(sentence,), found=found, residual=least, tolerance=tolerance)


def _cuts(probe: Probe, constraints: Constraints | None) -> list[float]:
    """Where the coefficients may jump, as well-separated fractions of the interval."""
    zeros = [condition.point for condition in constraints.interior] if constraints else []
    cuts: list[float] = []
    for t in probe.fraction(np.array([*probe.model.breaks, *zeros])):
        if all(abs(t - other) > _APART for other in (0, 1, *cuts)):
            cuts.append(float(t))
    return sorted(cuts)


def _describe(
    probe: Probe, regression: Regression, fit: Fit, error: float, constraints: Constraints | None
) -> Equation:
    order = 1 if fit.degrees[2] == -1 else 2
    t = np.linspace(0, 1, 201)
    units = probe.volume ** np.arange(3) / regression.norm
    c, b, a = (regression.splines(t) @ fit.splines.T * units).T
    tolerance = max(MARGIN * error, SLIGHT, fit.residual)
    proof = evidence(fit.residual, tolerance)

    text = None
    if None not in fit.degrees:
        allowed = max(_ROUNDED * fit.residual, min(CLEAR * max(error, fit.residual), SLIGHT))
        left = left_side(probe, regression, fit, allowed)
        text = f"{left} = {right_side(probe, regression, fit)}"
        if constraints and constraints.text:
            text += f", {constraints.text}"
        sentence = f"The kernel matches {text} {proof}."
    else:
        names = [name for name, d in zip("abc", fit.degrees[::-1], strict=True) if d is None]
        form = FORM if order == 2 else FORM.replace("a u'' + ", "")
        varies = "varies" if len(names) == 1 else "vary"
        sentence = f"An {form} fits, in which {listing(names)} {varies} with x {proof}."
    doubts = zip("abc", error * regression.sensitivities(fit)[::-1], strict=True)
    loose = [f"{name} by {percent(doubt)}" for name, doubt in doubts if doubt > _LOOSE]
    if loose:
        sentence += f" The model's error could move {listing(loose)}."
    equation = Equation(
        sentences=(sentence,),
        found=True,
        order=order,
        text=text,
        residual=fit.residual,
        tolerance=tolerance,
        x=probe.at(t),
        a=a,
        b=b,
        c=c,
    )
    schrodinger = fit.degrees[1:] == (-1, 0) and fit.degrees[0] not in (-1, 0)
    if schrodinger and np.isrealobj(a):
        return _with_states(probe, equation, -np.sign(a[0]), c, probe.at(t))
    return equation


def _with_states(probe: Probe, equation: Equation, sign: float, c: Array, x: Array) -> Equation:
    """Add the potential and its lowest states to ±(−h² u″ + V u) = f."""
    if not verdict(probe.galerkin.asymmetry, probe.error):
        return equation
    values, vectors = probe.eigenpairs
    floor = probe.error * norm(probe.galerkin.matrix)
    clear = np.flatnonzero((np.abs(values) > CLEAR * floor) & (values.imag == 0))
    lowest = clear[np.argsort(sign / values[clear].real)][:STATES]
    if not len(lowest):
        return equation
    energies = sign / values[lowest].real
    shown = [number(e, abs(e) * max(FOUR_DIGITS, floor * abs(e))) for e in energies]
    sentence = (
        f"It is a Schrödinger operator with potential {'-' if sign < 0 else ''}c(x), whose lowest "
        f"energies are about {listing(shown[:3])}."
    )
    return replace(
        equation,
        sentences=(*equation.sentences, sentence),
        potential=sign * c,
        energies=energies,
        states=probe.galerkin.functions(vectors[:, lowest].real, x[:, None]),
    )
