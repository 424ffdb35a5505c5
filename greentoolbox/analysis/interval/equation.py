"""The differential equation on an interval, as its form states it or as its kernel shows it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from greentoolbox.analysis.bands import Bands, bands, stated_bands
from greentoolbox.analysis.interval import equation_text
from greentoolbox.analysis.interval.end_conditions import fixed_derivatives, stated_conditions
from greentoolbox.analysis.interval.equation_text import Polynomial
from greentoolbox.analysis.interval.recovery import Recovered, recover
from greentoolbox.analysis.interval.regression import CELLS
from greentoolbox.analysis.probe import Probe, norm
from greentoolbox.analysis.results import Constraints, Equation
from greentoolbox.analysis.terms import SLIGHT, sizes, suffix, support, term, tolerance, unclaimed
from greentoolbox.analysis.verdicts import CLEAR, CLOSE, verdict
from greentoolbox.analysis.weak_form import balance
from greentoolbox.analysis.wording import FOUR_DIGITS, combination, component, number
from greentoolbox.arrays import Array, natural_kernel
from greentoolbox.learn.statement import Statement
from greentoolbox.model.model import Model
from greentoolbox.model.protocol import local_term, profile_of
from greentoolbox.phrases import listing

_STATES = 10  # the lowest, which are as many as one figure can show apart
_NAMES = "c", "b", "a", "a3", "a4"  # of the coefficients of u, u′ and so on
_POINTS = 201  # at which the coefficients are listed: twice as many as sensors usually are
_STEP = 1e-5  # of a central difference: about the cube root of rounding
_ROUNDED = 1.2  # rounding can only raise the best fit's residual, so it needs some room
_STRETCHES = 4  # as many as a sentence can list; it gives the span of more


def find_equation(probe: Probe, constraints: Constraints | None) -> Equation:
    profile = profile_of(probe.model)
    if profile and profile.nonlocal_share > max(CLOSE, CLEAR * probe.error):
        # On smooth forcing some equation comes near any such kernel, so a good fit proves nothing.
        cause = "the kernel has a delay or a shape that none gives"
        return Equation(sentences=(f"No differential equation fits: {cause}.",), found=False)
    if probe.statement is not None:
        return unclaimed(probe, probe.statement) or _from_statement(probe, probe.statement)
    conditions = constraints.text.split(", ") if constraints and constraints.text else []
    if probe.units.size == 1:
        found = recover(probe, constraints)
        return _from_kernel(probe, found, conditions) if isinstance(found, Recovered) else found
    if isinstance(system := balance(probe), Equation):
        return system
    expanded = partial(_expanded, probe, system.statement)
    return _describe(probe, expanded, conditions, system.statement.misfit, system.tolerance)


def _from_statement(probe: Probe, statement: Statement) -> Equation:
    assert statement.ends is not None
    local = local_term(probe.model, probe.at(np.array([0.5])))
    letter = "u" if local is None else "v"
    conditions = stated_conditions(probe, statement.ends, letter)
    if local is not None:
        conditions += [_with_local_term(i, row) for i, row in enumerate(local[0])]
    own, limit = partial(_own_bands, probe.model), tolerance(probe.error, statement.misfit)
    return _describe(probe, own, conditions, statement.misfit, limit, letter)


def _own_bands(model: Model, x: Array) -> Bands:
    """A first-order equation gets a = 0."""
    values, errors = (
        (*part, 0 * part[0])[: max(3, len(part))][::-1] for part in stated_bands(model, x)
    )
    return values, errors


def _expanded(probe: Probe, statement: Statement, x: Array) -> Bands:
    """Of (A u′)′ + b u′ + c u, with the first term multiplied out."""
    step = _STEP * probe.volume
    before, after = (statement.coefficients(x + shift)[0] for shift in (-step, step))
    a, b, c = statement.coefficients(x)
    return bands(
        [a.reshape(c.shape), b[..., 0] + (after - before).reshape(c.shape) / (2 * step), c]
    )


def _with_local_term(i: int, row: Array) -> str:
    name = partial(component, count=len(row))
    short = [(complex(f"{c:.4g}"), name("f", j)) for j, c in enumerate(row)]
    return f"{name('u', i)} = {combination([(1, name('v', i)), *short])}"


def _from_kernel(probe: Probe, found: Recovered, conditions: list[str]) -> Equation:
    regression, fit, error = found.regression, found.fit, found.error
    if regression.order > 2 and "periodic" not in conditions:
        known = {text.split(" = ")[0] for text in conditions}
        more = fixed_derivatives(probe, regression, fit)
        conditions += [text for text in more if text.split(" = ")[0] not in known]
    rounded = {}
    if None not in fit.degrees:
        allowed = max(_ROUNDED * fit.residual, min(CLEAR * max(error, fit.residual), SLIGHT))
        rounded = equation_text.fitted_polynomials(probe, regression, fit, allowed)
    limit = tolerance(error, fit.residual)
    return _describe(probe, found, conditions, fit.residual, limit, rounded=rounded)


def _describe(
    probe: Probe,
    at: Callable[[Array], Bands],
    conditions: Sequence[str],
    residual: float,
    limit: float,
    letter: str = "u",
    rounded: dict[int, Polynomial] | None = None,
) -> Equation:
    """`rounded` holds short polynomials by derivative. Without it they are sought in the bands."""
    x, count = probe.at(np.linspace(0, 1, _POINTS)), probe.model.outputs
    found = at(x[:, None])
    highest = len(found[0]) - 1
    rights = equation_text.right_sides(probe, at(probe.at(CELLS[:, None])))
    terms, rows, written = [], [], True
    for i, right in enumerate(rights):
        parts = []
        for place, j in np.ndindex(highest + 1, count):
            k = highest - place
            if entry := term(_NAMES[k] + suffix(i, j, count), found, place, i, j):
                terms.append(entry)
                short = (
                    equation_text.polynomial(probe, x, entry) if rounded is None else rounded.get(k)
                )
                symbol = component(letter, j, count) + "'" * k
                parts.append(equation_text.summand(probe, entry, short, symbol))
                written &= short is not None
        rows.append(f"{combination(parts)} = {right}")
    text = ", ".join([*rows, *conditions])
    a, b, c = map(natural_kernel, found[0][-3:])
    equation = Equation(
        sentences=(
            f"The kernel matches {text} {support(residual, limit)}.",
            *sizes(terms, partial(_stretches, probe, x)),
        ),
        found=True,
        order=highest - min(entry.entry[0] for entry in terms),
        text=text if written else None,
        residual=residual,
        tolerance=limit,
        x=x,
        a=a,
        b=b,
        c=c,
        terms=tuple(terms),
        mesh=probe.model.mesh,
        _bands=at,
    )
    schrodinger = [(entry.name, entry.constant) for entry in terms] == [("a", True), ("c", False)]
    if schrodinger and np.isrealobj(a) and letter == "u":
        return _with_states(probe, equation, -np.sign(a[0]), c, x)
    return equation


def _stretches(probe: Probe, x: Array, chosen: Array) -> str:
    ends = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2)
    ends[:, 1] -= 1
    places = [[probe.place(point, 0.5 / _POINTS) for point in pair] for pair in x[ends]]
    if len(places) > _STRETCHES:
        return f"at several places from x = {places[0][0]} to {places[-1][1]}"
    return listing([f"at x = {a}" if a == b else f"from x = {a} to {b}" for a, b in places])


def _with_states(probe: Probe, equation: Equation, sign: float, c: Array, x: Array) -> Equation:
    """Add the potential and its lowest states to ±(−h² u″ + V u) = f."""
    if not verdict(probe.galerkin.asymmetry, probe.error):
        return equation
    values, vectors = probe.eigenpairs
    floor = probe.error * norm(probe.galerkin.matrix)
    clear = np.flatnonzero((np.abs(values) > CLEAR * floor) & (values.imag == 0))
    lowest = clear[np.argsort(sign / values[clear].real)][:_STATES]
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
