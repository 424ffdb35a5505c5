"""The spectrum, and how much of it the model resolves."""

import numpy as np

from greentoolbox.analysis.claim import POOR
from greentoolbox.analysis.probe import MODES, Probe, norm
from greentoolbox.analysis.results import Spectrum
from greentoolbox.analysis.wording import listing, number
from greentoolbox.model.spectrum import singular_triples

DRAWN = 6


def find_spectrum(probe: Probe) -> Spectrum:
    model, galerkin = probe.model, probe.galerkin
    count = max(1, min(MODES, min(galerkin.matrix.shape) // 4))
    left, singular, right = singular_triples(galerkin, count)
    # No singular value moves by more than the norm of the kernel's error (Weyl).
    floor = float(probe.error * norm(probe.sizes / probe.units)) if probe.size else 0.0
    resolved = int(np.sum(singular > 3 * floor))

    x = probe.at(np.linspace(0, 1, 400)) if model.dimension == 1 else model.mesh.points
    points = x.reshape(len(x), -1)
    values, modes = np.empty(0), None
    if model.inputs == model.outputs:
        values = probe.eigenpairs[0][:count]
        modes = galerkin.functions(probe.eigenpairs[1][:, : min(DRAWN, count)], points)
    reciprocals = np.divide(1, values, out=np.full_like(values, np.inf), where=values != 0)

    def leading(of: np.ndarray, sizes: np.ndarray) -> str:
        errors = np.maximum(floor / sizes[: min(3, resolved)], 5e-5).clip(max=0.1)
        return listing([number(v, e * abs(v)) for v, e in zip(of, errors, strict=False)])

    if not resolved or probe.error > POOR:
        first = "Cannot tell the spectrum: the model's error is too large."
    elif probe.has_local_term:
        first = (
            "The kernel holds a local term c(x) δ(x − y), so its spectrum does not decay. "
            f"The largest singular value is {leading(singular[:1], singular)}."
        )
    elif len(values) and abs(values[:3]).min() > 3 * floor:
        first = (
            "The differential operator's eigenvalues nearest zero are about "
            f"{leading(reciprocals, np.abs(values))}."
        )
    else:
        first = f"The largest singular values are about {leading(singular, singular)}."
    second = (
        f"{resolved} of the first {count} singular values stand clear of the model's error "
        f"of {floor:.2g}."
    )
    return Spectrum(
        sentences=(first, second),
        eigenvalues=values,
        operator_eigenvalues=reciprocals,
        singular_values=singular,
        resolved=resolved,
        floor=floor,
        x=x,
        modes=modes,
        left=galerkin.functions(left[:, :DRAWN], points),
        right=galerkin.functions(right[:, :DRAWN], points),
    )
