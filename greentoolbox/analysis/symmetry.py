"""Symmetries of the kernel, each measured as the relative change of G under a map."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from greentoolbox.analysis.claim import MARGIN, Claim, claim, judge, verdict
from greentoolbox.analysis.probe import Probe, norm, ratio, rms
from greentoolbox.analysis.results import Symmetries
from greentoolbox.analysis.wording import component, listing, number
from greentoolbox.arrays import Array

Sample = tuple[Array, Array]
"""G (n, n, outputs, inputs) and the local term (n, outputs, inputs), at the same n points."""


def find_symmetries(probe: Probe) -> Symmetries:
    model = probe.model
    square = model.inputs == model.outputs
    claims = {
        "self_adjoint": _transposed(probe, conjugate=True) if square else None,
        "reciprocal": _transposed(probe, False) if square and model.complex_valued else None,
        "reflection": _reflection(probe),
        "translation": _translation(probe),
        "rotation": _rotation(probe),
    }
    coupling = _coupling(probe) if probe.units.size > 1 else None
    stated = [*claims.values(), *(entry for row in coupling or () for entry in row)]
    return Symmetries(
        sentences=tuple(entry.sentence for entry in stated if entry), coupling=coupling, **claims
    )


def _sample(probe: Probe, keep: Array | slice = slice(None)) -> Sample:
    return probe.samples[keep][:, keep], probe.local(probe.points[keep])


def _changes(first: Sample, second: Sample, factor: Array | float = 1.0) -> Array:
    """(outputs, inputs): the size of first − factor × second."""
    return np.hypot(
        rms(first[0] - factor * second[0], (0, 1)), rms(first[1] - factor * second[1], 0)
    )


def _relative(changes: Array, sample: Sample) -> float:
    return ratio(norm(changes), norm(_changes(sample, sample, 0.0)))


def _transposed(probe: Probe, conjugate: bool) -> Claim:
    green, local = sample = _sample(probe)
    image = green.transpose(1, 0, 3, 2), local.transpose(0, 2, 1)
    if conjugate:
        image = image[0].conj(), image[1].conj()
    # A change of one component's unit scales Gᵢⱼ against Gⱼᵢ, so only their shapes are compared.
    sizes = probe.sizes
    clear = sizes > MARGIN * probe.error * probe.size
    factor = np.divide(sizes, sizes.T, out=np.ones_like(sizes), where=clear & clear.T)
    residual = _relative(_changes(sample, image, factor), sample)
    statement = "the operator is {}self-adjoint"
    if not conjugate:
        statement = "the kernel is {}reciprocal, G(x, y) = G(y, x)"
    if len(sizes) > 1:
        statement += ", allowing for the units of its components"
    return judge(residual, probe.error, statement)


def _moved(probe: Probe, points: Array, share: float) -> tuple[Sample, Sample] | None:
    """The kernel before and after a map, if that keeps `share` of the points in the region."""
    keep = probe.model.mesh.contains(points)
    if keep.mean() < share:
        return None
    return _sample(probe, keep), (probe.square(points[keep]), probe.local(points[keep]))


def _frame(probe: Probe) -> tuple[Array, Array]:
    """The region's centroid, and its principal axes as rows."""
    points, weights = probe.model.mesh.quadrature(2000)
    centre = weights @ points / weights.sum()
    offsets = points - centre
    return centre, np.linalg.eigh(offsets.T @ (weights[:, None] * offsets))[1].T


def _isometry(probe: Probe, centre: Array, matrix: Array) -> float | None:
    """The residual of an orthogonal map about `centre`, or None if it moves the region."""
    mesh = probe.model.mesh
    # Facets only approximate a curved boundary, so its nodes are drawn in a little.
    rim = mesh.points[np.unique(mesh.boundary)] - centre
    inside = [mesh.contains(centre + scale * rim @ matrix.T) for scale in (0.95, 1.0, 1.05)]
    pair = _moved(probe, centre + (probe.points - centre) @ matrix.T, 0.95)
    if pair is None or not np.any(inside, axis=0).all():
        return None
    before, after = pair
    residuals = [_relative(_changes(before, after), before)]
    if probe.units.shape == matrix.shape:
        # The components may be those of a vector, which turns with the points.
        turned = [matrix.T @ (part / probe.units) @ matrix * probe.units for part in after]
        residuals.append(_relative(_changes(before, (turned[0], turned[1])), before))
    return min(residuals)


def _reflection(probe: Probe) -> Claim | None:
    if probe.model.dimension == 1:
        green, local = sample = _sample(probe)
        even, odd = (_changes(sample, (green[::-1, ::-1], local[::-1]), sign) for sign in (1, -1))
        residual = _relative(np.minimum(even, odd), sample)
        middle = probe.place(float(probe.at(0.5)))
        statement = f"the kernel is {{}}symmetric under reflection about x = {middle}"
        if verdict(residual, probe.error) and not verdict(_relative(even, sample), probe.error):
            statement += ", up to sign"
        return judge(residual, probe.error, statement)

    centre, principal = _frame(probe)
    identity = np.eye(len(centre))
    for normals in (identity, principal):
        found = {
            f"({', '.join(number(part, 0.005) for part in normal)})": change
            for normal in normals
            if (change := _isometry(probe, centre, identity - 2 * np.outer(normal, normal)))
            is not None
        }
        if found:
            good = {name: r for name, r in found.items() if verdict(r, probe.error)}
            worst = max(good.values()) if good else min(found.values())
            statement = "the kernel is {}symmetric under reflection along "
            return judge(worst, probe.error, statement + listing(list(good or found)))
    return None


def _translation(probe: Probe) -> Claim | None:
    residuals = []
    if probe.model.dimension == 1:
        n = len(probe.points)
        # Shifts with no common factor, so that a periodic medium does not pass for a uniform one.
        for shift in (11, 29, 47):
            before, after = _sample(probe, slice(n - shift)), _sample(probe, slice(shift, n))
            residuals.append(ratio(norm(_changes(before, after)), probe.size))
    else:
        for step in np.diag(0.2 * (probe.high - probe.low)):
            if pair := _moved(probe, probe.points + step, 0.15):
                residuals.append(_relative(_changes(*pair), pair[0]))
    if not residuals:
        return None
    return judge(max(residuals), probe.error, "the kernel is {}invariant under translation")


def _rotation(probe: Probe) -> Claim | None:
    d = probe.model.dimension
    if d == 1:
        return None
    # Turns by one radian come arbitrarily close to every rotation when they are repeated.
    axes = np.eye(3)[[2] if d == 2 else [2, 0]]
    centre = _frame(probe)[0]
    turns = [_isometry(probe, centre, m[:d, :d]) for m in Rotation.from_rotvec(axes).as_matrix()]
    residuals = [residual for residual in turns if residual is not None]
    if len(residuals) < len(turns):
        return None
    return judge(max(residuals), probe.error, "the kernel is {}invariant under rotation")


def _coupling(probe: Probe) -> tuple[tuple[Claim, ...], ...]:
    outputs, inputs = probe.sizes.shape

    def drives(i: int, j: int) -> Claim:
        share = ratio(probe.sizes[i, j], norm(probe.sizes[i]))
        error = probe.row_errors[i]
        # Weak coupling is common, so only a very small entry counts as absent.
        absent = verdict(share, error, close=0.01)
        statement = f"the response {probe.response(i)} is {{}}driven by {component('f', j, inputs)}"
        entry = claim(None if absent is None else not absent, share, error, statement)
        return replace(entry, sentence=entry.sentence.replace("(residual", "(share"))

    return tuple(tuple(drives(i, j) for j in range(inputs)) for i in range(outputs))
