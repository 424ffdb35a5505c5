"""The analyses as users call them."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeVar, overload

import numpy as np

from greentoolbox.analysis.constraints import find_constraints
from greentoolbox.analysis.dynamics import Dynamics, find_dynamics
from greentoolbox.analysis.interval.probe import IntervalProbe
from greentoolbox.analysis.interval.stationary import find_stationary
from greentoolbox.analysis.probe import Probe
from greentoolbox.analysis.region.probe import RegionProbe
from greentoolbox.analysis.results import Constraints, Equation, Findings, Singularities, Symmetries
from greentoolbox.analysis.spectrum import find_spectrum
from greentoolbox.analysis.symmetry import find_symmetries
from greentoolbox.analysis.verdicts import POOR
from greentoolbox.errors import InputError
from greentoolbox.model.model import Model
from greentoolbox.model.record_model import RecordModel
from greentoolbox.phrases import percent

Part = TypeVar("Part")


def symmetries(model: Model) -> Symmetries:
    """Test the symmetries of the Green's function, and which components drive which.

    Args:
        model: A `Model`, such as `result.model`.

    Returns:
        A `Claim` each on self-adjointness, reflection, translation, rotation and coupling.

    Examples:
        A string looks the same in a mirror, but its held ends spoil the symmetry of translation.

        >>> found = gt.symmetries(model)
        >>> found.reflection.holds, found.translation.holds
        (True, False)
    """
    return find_symmetries(_probe(model))


def constraints(model: Model) -> Constraints:
    """Find the conditions that every response obeys, whatever the forcing.

    In 1D these are the conditions at the ends, the points inside at which u is held, and
    periodicity. In 2D and 3D the test is whether u is held on the whole boundary; `equation` gives
    the conditions wall by wall. In any dimension ∫ u may be conserved.

    Args:
        model: A `Model`, such as `result.model`.

    Returns:
        The conditions, as text and one by one.

    Examples:
        >>> gt.constraints(model).text
        'u(0) = 0, u(1) = 0'
    """
    return find_constraints(_probe(model))


def singularities(model: Model) -> Singularities:
    """Find the jumps, thin layers and kinks of the homogeneous solution of a 1D model.

    They show as poles that crowd towards the real axis when u_hom is continued to complex x. A
    singularity that leaves no mark on u_hom, as when that is zero, is not found.

    Args:
        model: A `Model`, such as `result.model`. In 2D and 3D nothing is sought.

    Returns:
        The sharp features, with their places, and the poles.

    Examples:
        >>> gt.singularities(model).smooth
        True
    """
    return _probe(model).singularities()


def equation(model: Model) -> Equation:
    """Find the differential equation of which the model's G is the Green's function.

    Args:
        model: A `Model`, such as `result.model`.

    Returns:
        The equation, its boundary conditions, and its coefficients with their errors. Look at its
            `found` first: some systems obey no differential equation.

    Examples:
        The data obey −u″ = f, so in a u″ + b u′ + c u = f the coefficient a is −1.

        >>> found = gt.equation(model)
        >>> found.found, found.order
        (True, 2)
        >>> a, b, c = found.coefficients([0.25, 0.5])
        >>> a.round(1)
        array([-1., -1.])
    """
    probe = _probe(model)
    needed = model.dimension == 1 and probe.statement is None
    return probe.equation(find_constraints(probe) if needed else None)


@overload
def inspect(model: Model) -> Findings: ...
@overload
def inspect(model: RecordModel) -> Dynamics: ...
def inspect(model: Model | RecordModel) -> Findings | Dynamics:
    """Say all that a model reveals about the system behind it, in words and numbers.

    This finds the spectrum, and runs `equation`, `constraints`, `symmetries` and `singularities`.
    It uses only the model and its data.

    Args:
        model: A `Model` or a `RecordModel`. Of a `Family`, give `family.at(value)`.

    Returns:
        `Findings`; or for a model of records `Dynamics`, which holds its modes, delays and gains.

    Examples:
        >>> findings = gt.inspect(model)
        >>> print(*findings.sentences, sep="\\n")
        The kernel matches ...u'' = f, u(0) = 0, u(1) = 0 ...
        The operator is self-adjoint ...
        The kernel is symmetric under reflection about x = 0.5 ...
    """
    if isinstance(model, RecordModel):
        return find_dynamics(model)
    probe = _probe(model)
    failures = []

    def attempt(name: str, find: Callable[[Probe], Part]) -> Part | None:
        # A degenerate model must not cost a run its report, or the other analyses.
        try:
            with np.errstate(all="ignore"):
                return find(probe)
        except (ArithmeticError, ValueError, MemoryError) as error:
            failures.append(f"Cannot tell the {name}: the analysis broke down ({error}).")
            return None

    found = Findings(
        sentences=(),
        spectrum=attempt("spectrum", find_spectrum),
        symmetries=attempt("symmetries", find_symmetries),
        constraints=(constrained := attempt("constraints", find_constraints)),
        singularities=attempt("singularities", lambda probe: probe.singularities()),
        equation=attempt("equation", lambda probe: probe.equation(constrained)),
        stationary=attempt("kernel of x − y", find_stationary),
    )
    return replace(found, sentences=(*_highlights(probe, found), *failures))


def _probe(model: Model) -> Probe:
    if isinstance(model, RecordModel):
        raise InputError(
            "This analysis is not for a model of records. Use inspect, or its modes()."
        )
    if not hasattr(model, "error_estimate"):
        raise InputError(
            f"Expected a model, not {type(model).__name__}. "
            "Pass result.model, what gt.load returns, or family.at(value)."
        )
    return IntervalProbe(model) if model.dimension == 1 else RegionProbe(model)


def _highlights(probe: Probe, found: Findings) -> Iterator[str]:
    """What was found, without most of what was looked for in vain."""
    if probe.statement is None and not probe.model.data._forced:
        yield "Nothing can be said of G, since only the boundary was driven."
        return
    if probe.error > POOR:
        yield f"Cannot tell much from this model: its estimated error is {percent(probe.error)}."
    if found.stationary:
        yield from found.stationary.sentences
    if found.equation and (probe.error <= POOR or found.equation.found):
        yield from found.equation.sentences
    if obeyed := found.constraints:
        told = " ".join(found.equation.sentences) if found.equation else ""
        points = obeyed.ends + obeyed.interior
        if stated := [entry for entry in points if entry.text and entry.text not in told]:
            texts = ", ".join(str(condition.text) for condition in stated)
            worst = percent(max(condition.residual for condition in stated))
            yield f"Every response obeys {texts} (off by {worst} at worst)."
        claims = [
            None if "periodic" in told else obeyed.periodic,
            None if found.equation and found.equation.walls else obeyed.boundary,
            *(() if "∫" in told else obeyed.integrals),
        ]
        yield from (claim.sentence for claim in claims if claim and claim.holds)
    if part := found.symmetries:
        if part.self_adjoint and part.self_adjoint.holds is not None:
            yield part.self_adjoint.sentence
        claims = [part.reciprocal, part.reflection, part.translation, part.rotation]
        yield from (claim.sentence for claim in claims if claim and claim.holds)
        for i, row in enumerate(part.coupling or ()):
            yield from (c.sentence for j, c in enumerate(row) if i != j and c.holds is not None)
    if found.singularities and found.singularities.features:
        yield from found.singularities.sentences
    if found.spectrum and probe.error <= POOR:
        yield found.spectrum.sentences[0]
