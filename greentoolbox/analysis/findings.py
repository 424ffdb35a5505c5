"""The analyses as users call them."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from greentoolbox.analysis.claim import POOR
from greentoolbox.analysis.conditions import find_constraints
from greentoolbox.analysis.modes import find_spectrum
from greentoolbox.analysis.poles import find_singularities
from greentoolbox.analysis.probe import Probe
from greentoolbox.analysis.recovery import find_equation
from greentoolbox.analysis.results import (
    Constraints,
    Equation,
    Findings,
    Singularities,
    Symmetries,
)
from greentoolbox.analysis.symmetry import find_symmetries
from greentoolbox.analysis.wording import percent

if TYPE_CHECKING:
    from greentoolbox.model.model import Model

Part = TypeVar("Part")


def symmetries(model: Model) -> Symmetries:
    """Self-adjointness, reflection, translation, rotation, and coupling between components."""
    return find_symmetries(Probe(model))


def constraints(model: Model) -> Constraints:
    """Conditions at the boundary and at interior points, periodicity, and conserved integrals."""
    return find_constraints(Probe(model))


def singularities(model: Model) -> Singularities:
    """The poles of the homogeneous solution, and its jumps, layers and kinks."""
    return find_singularities(Probe(model))


def equation(model: Model) -> Equation:
    """The equation a u″ + b u′ + c u = f of a scalar model on an interval, if one fits."""
    probe = Probe(model)
    return find_equation(probe, find_constraints(probe) if model.dimension == 1 else None)


def inspect(model: Model) -> Findings:
    """The spectrum, symmetries, constraints, singularities and equation, in words and numbers."""
    probe = Probe(model)
    failures = []

    def attempt(name: str, find: Callable[[Probe], Part]) -> Part | None:
        # A degenerate model must not cost a run its report, or the other analyses.
        try:
            with np.errstate(all="ignore"):
                return find(probe)
        except (ArithmeticError, ValueError, MemoryError) as error:
            failures.append(f"Cannot tell the {name}: the analysis broke down ({error}).")
            return None

    spectrum = attempt("spectrum", find_spectrum)
    symmetric = attempt("symmetries", find_symmetries)
    constrained = attempt("constraints", find_constraints)
    singular = attempt("singularities", find_singularities)
    recovered = attempt("equation", lambda probe: find_equation(probe, constrained))

    sentences = _highlights(probe, symmetric, constrained, singular, recovered)
    if spectrum and probe.error <= POOR:
        sentences.append(spectrum.sentences[0])
    return Findings(
        sentences=(*sentences, *failures),
        spectrum=spectrum,
        symmetries=symmetric,
        constraints=constrained,
        singularities=singular,
        equation=recovered,
    )


def _highlights(
    probe: Probe,
    symmetric: Symmetries | None,
    constrained: Constraints | None,
    singular: Singularities | None,
    recovered: Equation | None,
) -> list[str]:
    """What was found, without most of what was looked for in vain."""
    sentences = []
    if probe.error > POOR:
        sentences.append(
            f"Cannot tell much from this model: its estimated error is {percent(probe.error)}."
        )
    elif recovered and probe.model.dimension == 1 and probe.units.size == 1:
        sentences += recovered.sentences
    if constrained and not (recovered and recovered.text):
        claims = [constrained.periodic, constrained.boundary, *constrained.integrals]
        points = [*constrained.ends, *constrained.interior]
        if stated := [condition for condition in points if condition.text]:
            texts = ", ".join(str(condition.text) for condition in stated)
            worst = percent(max(condition.residual for condition in stated))
            sentences.append(f"Every response obeys {texts} (residual at most {worst}).")
        sentences += [claim.sentence for claim in claims if claim and claim.holds]
    if symmetric:
        if symmetric.self_adjoint and symmetric.self_adjoint.holds is not None:
            sentences.append(symmetric.self_adjoint.sentence)
        claims = [
            symmetric.reciprocal,
            symmetric.reflection,
            symmetric.translation,
            symmetric.rotation,
        ]
        sentences += [claim.sentence for claim in claims if claim and claim.holds]
        sentences += [
            claim.sentence
            for i, row in enumerate(symmetric.coupling or ())
            for j, claim in enumerate(row)
            if i != j and claim.holds is not None
        ]
    if singular and singular.features:
        sentences += singular.sentences
    return sentences
