"""What equations share on an interval and on a region: terms with error bands, and their words."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from greentoolbox.analysis.probe import FINEST, Probe, rms
from greentoolbox.analysis.results import Equation, Term, pick
from greentoolbox.analysis.verdicts import CLEAR, MARGIN, POOR, evidence
from greentoolbox.analysis.wording import (
    combination,
    listing,
    number,
    percent,
    plus_minus,
    shortest,
)
from greentoolbox.arrays import Array
from greentoolbox.geometry.clock import Clock
from greentoolbox.learn.statement import Statement
from greentoolbox.model.model import Model

SLIGHT = 1e-3  # a misfit too small to reject an equation for, or to keep a longer one for
WIGGLE = 30.0  # about the wavenumber of the noise's finest wiggles, which derivatives amplify
_ROUNDING = 1e-9  # a coefficient that changes by less than this share of itself is constant
_SHAPE = 8.0  # a varying coefficient from exact data was this many bands off, at one point in ten
_SHAPE_LIMIT = 0.01  # of its size; a wider band comes from noise, which the versions do show
_SAMPLE = 64  # points, which are enough to see that a coefficient varies
_VAGUE = 0.5  # a band of this share either way is as wide as the coefficient is large
_CANCELLED = 0.01  # the terms of L u_hom cancel only as well as their coefficients are known
_FAINT = 0.02  # a source below this share of the forcing is not worth stating

Bands = tuple[tuple[Array, ...], tuple[Array, ...]]
"""An equation's coefficients at some points, from the highest derivative down, and their errors."""


def band(versions: Array) -> Array:
    """The half-width of the error band of the first of some versions."""
    spread = rms(versions[1:] - versions[0], 0) if len(versions) > 1 else 0.0
    return np.maximum(CLEAR * spread, FINEST * np.abs(versions[0]))


def bands(versions: Sequence[Array]) -> Bands:
    return tuple(part[0] for part in versions), tuple(map(band, versions))


def negligible(values: Array, errors: Array) -> bool:
    """Whether zero lies in the band, in the mean: some of many points stray out of any band."""
    shares = np.divide(np.abs(values), errors, out=np.zeros(np.shape(values)), where=errors > 0)
    return bool(rms(shares) <= 1)


def stated_bands(model: Model, points: Array) -> Bands:
    """Of a model's own equation, in the order of its statement.

    Data cannot place a feature that is finer than their spacing, so the band also holds any such
    feature. A fifth difference shows a jump at its full height, and all but ignores a smooth curve.
    The versions show neither the bias from the form's own mesh, which may be as large as the
    model's error, nor what the shape of a varying coefficient cannot follow.
    """
    statement, mesh = model._statement, model.mesh
    assert statement is not None
    values, errors = bands(statement.coefficients(points))
    across = statement.coefficients(mesh.sample(_SAMPLE, np.random.default_rng(0)))
    for error, part, (usual, *_) in zip(errors, values, across, strict=True):
        varies = np.abs(usual - usual[0]).max(axis=0) > _ROUNDING * np.abs(usual[0])
        error += varies * np.minimum(_SHAPE * error, _SHAPE_LIMIT * np.abs(usual).max(axis=0))
        largest = np.abs(part).max(axis=tuple(range(1, part.ndim)), keepdims=True)
        # Terms in time and in space have different units.
        largest = largest * (part != 0) if statement.error is None else np.abs(part)
        error += max(statement.misfit, equation_error(statement, model.error_estimate)) * largest
    for axis in np.diag(sensor_spacing(model) / 2):
        nodes = points + np.multiply.outer(np.arange(6) - 2.5, axis)[:, None]
        inside = mesh.contains(np.concatenate(nodes[[0, -1]])).reshape(2, -1).all(axis=0)
        if inside.any():
            around = statement.coefficients(np.concatenate(nodes[:, inside]))
            for error, part in zip(errors, around, strict=True):
                fine = np.diff(part[0].reshape(6, -1, *part.shape[2:]), 5, axis=0)[0] / 6
                error[inside] = np.maximum(error[inside], np.abs(fine))
    return values, errors


def sensor_spacing(model: Model) -> Array:
    """Along each axis."""
    x, axis, mesh = model.data.full()[0], model.data.time_axis, model.mesh
    factors = (Clock(0) if axis is None else Clock.of(x, axis)).factors(mesh.dimension)
    return (mesh.volume * factors.prod() / len(x)) ** (1 / mesh.dimension) / factors


def equation_error(statement: Statement, of_kernel: float) -> float:
    """A wave's kernel may be too rough to evaluate as well as it is known."""
    return of_kernel if statement.error is None else statement.error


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
    if np.abs(values - values[0]).max() > _ROUNDING * abs(values[0]):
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
    middle = level(source, error + noise @ WIGGLE ** np.arange(len(noise)), 0.5)
    if middle is None:
        return f"{name} + s{name[1:]}(x)"
    error += CLEAR * (np.median(np.abs(source - middle)) + probe.error * abs(middle))
    return combination([(1, name), (shortest(middle, error), "")])
