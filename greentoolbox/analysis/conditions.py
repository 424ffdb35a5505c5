"""Conditions that every response obeys: linear functionals of u that vanish on G(·, y)."""

import numpy as np

from greentoolbox.analysis.claim import CLOSE, Claim, judge
from greentoolbox.analysis.pointwise import Rows
from greentoolbox.analysis.probe import Probe, norm, ratio, rms
from greentoolbox.analysis.results import Constraints
from greentoolbox.analysis.wording import number
from greentoolbox.arrays import natural_points


def find_constraints(probe: Probe) -> Constraints:
    outputs = range(probe.model.outputs)
    integrals = [_integral(probe, i) for i in outputs]
    claims, values, texts = zip(*integrals, strict=True)
    ends, interior, periodic, boundary, sentences = [], [], None, None, []
    if probe.model.dimension == 1:
        rows = Rows(probe)
        ends = [rows.end(side, i) for i in outputs for side in (0, 1)]
        interior = [zero for i in outputs for zero in rows.zeros(i)]
        periodic = rows.periodic(ends)
        sentences = [rows.sentence(condition) for condition in (*ends, *interior)]
    else:
        boundary = _boundary(probe)
    sentences += [entry.sentence for entry in (periodic, boundary, *claims) if entry]

    points = sorted([*ends, *interior], key=lambda entry: (entry.component, entry.point))
    parts = [*(entry.text for entry in points), *texts]
    if periodic and periodic.holds:
        parts.append("periodic")
    return Constraints(
        sentences=tuple(sentences),
        text=", ".join(filter(None, parts)) or None,
        ends=tuple(ends),
        interior=tuple(interior),
        periodic=periodic,
        boundary=boundary,
        integrals=claims,
        integral_values=values,
    )


def _boundary(probe: Probe) -> Claim:
    mesh = probe.model.mesh
    nodes = np.unique(mesh.boundary)
    rim = mesh.points[nodes[:: 1 + len(nodes) // 128]]
    sizes = np.hypot(rms(probe.green(rim, probe.points), (0, 1)), rms(probe.local(rim), 0))
    statement = "the responses are {}fixed on the whole boundary, as by a Dirichlet condition"
    return judge(ratio(norm(sizes), probe.size), probe.error, statement)


def _integral(probe: Probe, i: int) -> tuple[Claim, complex | None, str | None]:
    """The claim that ∫uᵢ does not depend on the forcing, with its value and its formula."""
    galerkin, name = probe.galerkin, probe.response(i)
    first = (galerkin.points[:, 0] - probe.low[0]) / (probe.high - probe.low)[0]
    weights = np.linalg.qr(galerkin.project(np.vander(first, 4, increasing=True)))[0]
    matrix = (galerkin.blocks[i] * probe.units[i][:, None]).reshape(galerkin.size, -1)
    size = norm(probe.sizes[i])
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
    quadrature = 1e-5 if probe.model.dimension == 1 else 1e-2
    text = number(value, probe.volume * (probe.precision[i] + quadrature * homogeneous.std()))
    entry = judge(residual, probe.row_errors[i], f"{statement}, at {text}", close)
    return entry, value, f"∫{name} = {text}"
