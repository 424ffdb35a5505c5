"""What equations share on an interval and on a region: their terms, and the words for them."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from greentoolbox.analysis.bands import CONSTANT, Bands, equation_error, negligible
from greentoolbox.analysis.probe import Probe
from greentoolbox.analysis.results import Equation, Term, pick
from greentoolbox.analysis.verdicts import CLEAR, MARGIN, POOR, evidence
from greentoolbox.analysis.wording import combination, number, plus_minus, shortest
from greentoolbox.arrays import Array
from greentoolbox.learn.statement import Statement
from greentoolbox.phrases import listing, percent

SLIGHT = 1e-3  # a misfit too small to reject an equation for, or to keep a longer one for
WIGGLE = 30.0  # about the wavenumber of the noise's finest wiggles, which derivatives amplify
_VAGUE = 0.5  # a band of this share either way is as wide as the coefficient is large
_CANCELLED = 0.01  # the terms of L u_hom cancel only as well as their coefficients are known
_FAINT = 0.02  # a source below this share of the forcing is not worth stating


def support(misfit: float, limit: float) -> str:
    """A form's own misfit is what the noise and the sampling leave, which may be nothing."""
    return evidence(misfit, limit) if misfit else "(to within the noise and sampling of the data)"


def unclaimed(probe: Probe, statement: Statement) -> Equation | None:
    """The result where a form's own equation may not be taken for the true one."""
    if not statement.holds:
        sentence = (
            "No local equation fits: the best one that was tried leaves "
            f"{percent(statement.misfit)} of the responses unexplained, beyond their noise."
        )
        return Equation(sentences=(sentence,), found=False, residual=statement.misfit)
    if equation_error(statement, probe.error) > POOR:
        sentence = "Cannot tell the equation: the model's error is too large."
        return Equation(sentences=(sentence,), found=None, residual=statement.misfit)
    return None


def tolerance(error: float, residual: float) -> float:
    """Of an equation that is taken to fit."""
    return max(MARGIN * error, SLIGHT, residual)


def term(name: str, found: Bands, *entry: int) -> Term | None:
    """One entry of one coefficient, unless the equation does not have it."""
    values, errors = (pick(part, entry) for part in found)
    if not values.any():
        return None
    if np.abs(values - values[0]).max() > CONSTANT * abs(values[0]):
        return Term(name, False, values, errors, entry)
    return Term(name, True, values[0].item(), float(errors.max()), entry)


def suffix(i: int, j: int, components: int) -> str:
    """Of a term's name, where it takes component j of u into equation i of a system."""
    return f"[{i + 1},{j + 1}]" if components > 1 else ""


def times(entry: Term, symbol: str) -> tuple[complex, str]:
    """A summand of an equation's text."""
    if entry.constant:
        return shortest(entry.value, entry.error), symbol
    return int(not negligible(entry.value, entry.error)), f"{entry.name}(x) {symbol}"


def sizes(terms: Sequence[Term], where: Callable[[Array], str]) -> Iterator[str]:
    """The terms' values and errors in sentences. `where` words a mask of the equation's points."""
    clear = [entry for entry in terms if entry.constant and abs(entry.value) > entry.error]
    if constants := [f"{entry.name} = {plus_minus(entry.value, entry.error)}" for entry in clear]:
        subject = "constants are" if len(constants) > 1 else "constant is"
        yield f"The {subject} {listing(constants)}."
    for entry in terms:
        values, errors, name = np.asarray(entry.value), np.asarray(entry.error), entry.name
        vague = errors > _VAGUE * np.max(np.abs(values) - errors)
        if negligible(values, errors):
            most = np.max(np.abs(values) + errors)
            yield f"The coefficient {name} cannot be told from zero, and is at most {most:.1g}."
        elif entry.constant:
            continue
        elif vague.all():
            yield f"The coefficient {name} is not determined: its error is too large."
        else:
            usual, known = float(np.median(errors[~vague])), values[~vague]
            subject, known = (f"|{name}|", abs(known)) if known.imag.any() else (name, known.real)
            close = max(usual, SLIGHT * float(np.abs(known).max()))
            low, high = (number(end, close) for end in (known.min(), known.max()))
            extent = f"stays near {low}" if low == high else f"runs from {low} to {high}"
            text = f"The coefficient {subject} {extent}, typically to within {usual:.1g}"
            yield text + (f", but it is not determined {where(vague)}." if vague.any() else ".")


def level(values: Array, error: float, share: float) -> complex | None:
    """The number that this share of the values equal to within `error`, if there is one."""
    middle = np.median(values.real) + 1j * np.median(values.imag)
    return middle if np.quantile(np.abs(values - middle), share) <= error else None


def right_side(
    probe: Probe, i: int, parts: Array, gains: Array, name: str, doubt: float = 0.0
) -> str:
    """A forcing's `name`, plus the source L u_hom that an offset or an unmeasured load leaves.

    `parts` (terms, n) sum to row i of L u_hom at some points. `gains` (order + 1, components) are
    the sizes of that row's coefficients, from u up, for a region of unit length. `doubt` is what
    their errors could add.
    """
    source, noise = parts.sum(axis=0), gains @ probe.noise
    varying = np.abs(parts - parts.mean(axis=1, keepdims=True)).sum(axis=0)
    # Medians, because derivatives of the homogeneous solution mean little at its singularities.
    error = _CANCELLED * np.median(varying) + _FAINT * probe.forcing_spread[i] + CLEAR * noise.sum()
    error += doubt
    middle = level(source, error + noise @ WIGGLE ** np.arange(len(noise)), share=0.5)
    if middle is None:
        return f"{name} + s{name[1:]}(x)"
    error += CLEAR * (np.median(np.abs(source - middle)) + probe.error * abs(middle))
    return combination([(1, name), (shortest(middle, error), "")])
