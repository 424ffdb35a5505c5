"""Symmetries of the kernel, each measured as the relative change of G under a map."""

import numpy as np

from greentoolbox.analysis.probe import Probe, Sample, norm, ratio
from greentoolbox.analysis.results import Claim, Symmetries
from greentoolbox.analysis.verdicts import MARGIN, claim, judge, verdict
from greentoolbox.analysis.wording import component

_UNCOUPLED = 0.01  # weak coupling is common, so only an entry below this share counts as absent


def find_symmetries(probe: Probe) -> Symmetries:
    model = probe.model
    square = model.inputs == model.outputs
    claims = {
        "self_adjoint": _transposed(probe, conjugate=True) if square else None,
        "reciprocal": _transposed(probe, False) if square and model.complex_valued else None,
        "reflection": probe.reflection(),
        "translation": _invariant(probe, "translation", probe.shifts()),
        "rotation": _invariant(probe, "rotation", probe.turns()),
    }
    coupling = _coupling(probe) if probe.units.size > 1 else None
    stated = [*claims.values(), *(entry for row in coupling or () for entry in row)]
    return Symmetries(
        sentences=tuple(entry.sentence for entry in stated if entry), coupling=coupling, **claims
    )


def _transposed(probe: Probe, conjugate: bool) -> Claim:
    sample, sizes = probe.samples, probe.samples.sizes
    parts = sample.green.transpose(1, 0, 3, 2), sample.local.transpose(0, 2, 1)
    image = Sample(*(part.conj() if conjugate else part for part in parts))
    # A change of one component's unit scales Gᵢⱼ against Gⱼᵢ, so only their shapes are compared.
    clear = sizes > MARGIN * probe.error * probe.size
    factor = np.divide(sizes, sizes.T, out=np.ones_like(sizes), where=clear & clear.T)
    statement = "the operator is {}self-adjoint"
    if not conjugate:
        statement = "the kernel is {}reciprocal, G(x, y) = G(y, x)"
    if len(sizes) > 1:
        statement += ", allowing for the units of its components"
    return judge(sample.distance(image, factor), probe.error, statement)


def _invariant(probe: Probe, maps: str, residuals: list[float]) -> Claim | None:
    statement = f"the kernel is {{}}invariant under {maps}"
    return judge(max(residuals), probe.error, statement) if residuals else None


def _coupling(probe: Probe) -> tuple[tuple[Claim, ...], ...]:
    sizes, (outputs, inputs) = probe.samples.sizes, probe.units.shape

    def drives(i: int, j: int) -> Claim:
        share, error = ratio(sizes[i, j], norm(sizes[i])), probe.row_errors[i]
        absent = verdict(share, error, close=_UNCOUPLED)
        statement = f"the response {probe.response(i)} is {{}}driven by {component('f', j, inputs)}"
        holds = None if absent is None else not absent
        return claim(holds, share, error, statement, "{} of it comes from there")

    return tuple(tuple(drives(i, j) for j in range(inputs)) for i in range(outputs))
