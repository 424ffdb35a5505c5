"""The spectrum, and how much of it the model resolves."""

import numpy as np

from greentoolbox.analysis.probe import MODES, Probe, norm
from greentoolbox.analysis.results import Spectrum
from greentoolbox.analysis.verdicts import CLEAR, CLOSE, POOR
from greentoolbox.analysis.wording import FOUR_DIGITS, number
from greentoolbox.model.protocol import profile_of
from greentoolbox.model.spectrum import singular_triples
from greentoolbox.phrases import listing

_DRAWN = 6  # functions that a result keeps for figures
_NAMED = 3  # values that a sentence lists
_PER_MODE = 4  # basis functions, as only the leading part of a Galerkin spectrum is accurate


def _causal(probe: Probe) -> bool:
    """Whether G is zero on one side of the diagonal by construction."""
    if probe.time_axis is not None:
        return True
    if not profile_of(probe.model):
        return False
    used = probe.samples.green.any(axis=(2, 3))
    return not (np.triu(used).any() and np.tril(used).any())


def find_spectrum(probe: Probe) -> Spectrum:
    model, galerkin = probe.model, probe.galerkin
    count = max(1, min(MODES, min(galerkin.matrix.shape) // _PER_MODE))
    left, singular, right = singular_triples(galerkin, count)
    # No singular value moves by more than the norm of the kernel's error (Weyl).
    floor = float(probe.error * norm(probe.samples.sizes / probe.units)) if probe.size else 0.0
    resolved = int(np.sum(singular > CLEAR * floor))

    x = probe.drawn_points
    points = x.reshape(len(x), -1)
    values, modes = np.empty(0), None
    # A causal kernel has no eigenfunctions, as each would have to vanish at first, and so for ever.
    if model.inputs == model.outputs and not _causal(probe):
        values = probe.eigenpairs[0][:count]
        modes = galerkin.functions(probe.eigenpairs[1][:, : min(_DRAWN, count)], points)
    reciprocals = np.divide(1, values, out=np.full_like(values, np.inf), where=values != 0)

    def leading(of: np.ndarray, sizes: np.ndarray) -> str:
        errors = np.maximum(floor / sizes[: min(_NAMED, resolved)], FOUR_DIGITS).clip(max=CLOSE)
        return listing([number(v, e * abs(v)) for v, e in zip(of, errors, strict=False)])

    if not resolved or probe.error > POOR:
        first = "Cannot tell the spectrum: the model's error is too large."
    elif probe.has_local_term:
        first = (
            "The kernel holds a local term c(x) δ(x − y), so its spectrum does not decay. "
            f"The largest singular value is {leading(singular[:1], singular)}."
        )
    elif len(values) and abs(values[:_NAMED]).min() > CLEAR * floor:
        first = (
            "The operator's eigenvalues nearest zero are about "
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
        left=galerkin.functions(left[:, :_DRAWN], points),
        right=galerkin.functions(right[:, :_DRAWN], points),
    )
