"""Conditions that every response obeys: linear functionals of u that vanish on G(·, y)."""

from dataclasses import replace

import numpy as np

from greentoolbox.analysis.probe import Probe, norm, ratio
from greentoolbox.analysis.results import Claim, Constraints
from greentoolbox.analysis.verdicts import CLOSE, judge
from greentoolbox.analysis.wording import number
from greentoolbox.arrays import natural_points

_MOMENTS = 4  # the integral, and higher moments of both parities to hold it against


def find_constraints(probe: Probe) -> Constraints:
    """The probe's own conditions, and the conserved integrals."""
    integrals = [_integral(probe, i) for i in range(probe.model.outputs)]
    claims, values, texts = zip(*integrals, strict=True)
    found = probe.conditions()
    points = sorted(found.ends + found.interior, key=lambda entry: (entry.component, entry.point))
    parts = [*(entry.text for entry in points), *texts]
    if found.periodic and found.periodic.holds:
        parts.append("periodic")
    sentences = (*found.sentences, *(entry.sentence for entry in claims))
    text = ", ".join(filter(None, parts)) or None
    return replace(found, sentences=sentences, text=text, integrals=claims, integral_values=values)


def _integral(probe: Probe, i: int) -> tuple[Claim, complex | None, str | None]:
    """The claim that ∫uᵢ does not depend on the forcing, with its value and its formula."""
    galerkin, name = probe.galerkin, probe.response(i)
    powers = np.vander(probe.fraction(galerkin.points[:, 0]), _MOMENTS, increasing=True)
    weights = np.linalg.qr(galerkin.project(powers))[0]
    matrix = (galerkin.blocks[i] * probe.units[i][:, None]).reshape(galerkin.size, -1)
    size = norm(probe.samples.sizes[i])
    residual, *others = (ratio(norm(moment), size) for moment in weights.T @ matrix)
    # An oscillatory kernel has small moments of every low degree, and conserves none of them.
    # Nor does one that is nearly a single mode, whose integral happens to vanish.
    second = np.linalg.svd(matrix, compute_uv=False)[1:].max(initial=0.0)
    close = CLOSE * min(max(others, default=0.0), ratio(second, size))
    statement = f"the integral of {name} is {{}}conserved"
    entry = judge(residual, probe.row_errors[i], statement, close)
    if not entry.holds:
        return entry, None, None
    homogeneous = probe.homogeneous(natural_points(galerkin.points))[:, i]
    value = (galerkin.weights @ homogeneous).item()
    doubt = probe.precision[i] + probe.quadrature_error * homogeneous.std()
    text = number(value, probe.volume * doubt)
    entry = judge(residual, probe.row_errors[i], f"{statement}, at {text}", close)
    return entry, value, f"∫{name} = {text}"
