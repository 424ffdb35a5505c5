"""Kernels known in closed form, at offsets x − y of shape (n, d)."""

import numpy as np
from scipy import special

from greentoolbox.arrays import Array


def elliptic(offset: Array, a: Array, b: Array, c: complex) -> Array:
    """Φ and its gradient (n, 1 + d), where ∇·(a ∇Φ) + b·∇Φ + c Φ = δ for constants a, b and c.

    Φ is exp(β·x) times a radial solution of ∇²ψ = κ²ψ, in the metric that a gives.
    """
    d = len(a)
    scale = np.trace(a) / d
    beta = -np.linalg.solve(a, b) / 2
    kappa = np.emath.sqrt(-(c + b @ beta / 2) / scale)
    dual = offset @ np.linalg.inv(a / scale)
    r = np.sqrt(np.einsum("nd,nd->n", offset, dual))
    value, slope = _radial(r, d, kappa)
    gradient = (slope / r)[:, None] * dual + value[:, None] * beta
    size = np.exp(offset @ beta - kappa * r) / (_sphere(d) * scale)
    return np.column_stack([value, gradient]) * (size / np.sqrt(np.linalg.det(a / scale)))[:, None]


def kelvin(offset: Array, nu: complex) -> tuple[Array, Array]:
    """A solid's response to a point force, for μ = 1; or a fluid's, if ν = ½.

    Gives the jet (n, d, 1 + d, d) of u and the pressure −λ ∇·u, (n, d). The force's axis is last.
    """
    d, (potential, first, second, _) = offset.shape[1], _harmonic(offset)
    eye, strength = np.eye(d), 1 / (4 * _sphere(d) * (1 - nu))
    value = np.einsum("ni,nj->nij", offset, first) - (3 - 4 * nu) * potential[:, None, None] * eye
    gradient = np.einsum("ik,nj->nikj", eye, first) + np.einsum("ni,nkj->nikj", offset, second)
    gradient = gradient - (3 - 4 * nu) * np.einsum("ij,nk->nikj", eye, first)
    jet = np.concatenate([value[:, :, None], gradient], axis=2)
    return strength * jet, 4 * nu * strength * first


def held_wall(offset: Array, nu: complex, normal: Array, height: float) -> tuple[Array, Array]:
    """What cancels that on a plane wall, at offsets from the force's mirror image.

    The opposite force at the image leaves values on the wall that extend to a harmonic field H.
    With z the distance from the wall, H − z ∇χ solves the equation if ∂χ/∂z = ∇·H / (3 − 4ν).
    For a fluid this is Blake's solution.
    """
    d, (_, first, second, third) = offset.shape[1], _harmonic(offset)
    along = np.eye(d) - np.outer(normal, normal)
    mirror = (2 * along - np.eye(d)) / (3 - 4 * nu)
    # The jets of ∇P, where P is the potential, of H and of z ∇χ.
    field = np.concatenate([first[:, :, None], second], axis=2)
    harmonic = np.einsum("ia,nak,j->nikj", along, field, -normal)
    z = -offset @ normal - height
    shear = z[:, None, None, None] * np.concatenate([second[:, :, None], third], axis=2)
    shear[:, :, 1:] -= np.einsum("k,nij->nikj", normal, second)
    added = harmonic + harmonic.swapaxes(1, 3) - shear @ mirror
    strength, (jet, pressure) = height / (2 * _sphere(d) * (1 - nu)), kelvin(offset, nu)
    return strength * added - jet, 4 * nu * strength * (normal @ second @ mirror) - pressure


def _harmonic(offset: Array) -> tuple[Array, Array, Array, Array]:
    """The potential log r or −1/r, and its first three derivatives, with an axis for each."""
    d, r = offset.shape[1], np.linalg.norm(offset, axis=1)
    unit, eye = offset / r[:, None], np.eye(d)
    dyad = unit[:, :, None] * unit[:, None]
    spread = eye[:, :, None] * unit[:, None, None]
    third = (d + 2) * dyad[..., None] * unit[:, None, None]
    third -= spread + spread.swapaxes(1, 3) + spread.swapaxes(2, 3)
    return (
        _radial(r, d, 0)[0],
        unit / r[:, None] ** (d - 1),
        (eye - d * dyad) / r[:, None, None] ** d,
        d * third / r[:, None, None, None] ** (d + 1),
    )


def _radial(r: Array, d: int, kappa: complex) -> tuple[Array, Array]:
    """ψ and ψ′ times exp(κr), for the solution of ∇²ψ = κ²ψ whose slope near 0 is r¹⁻ᵈ."""
    z = kappa * r
    if d == 3:
        return -1 / r, (1 + z) / r**2
    if not kappa:
        return np.log(r), 1 / r
    if np.iscomplexobj(z):
        return -special.kve(0, z), kappa * special.kve(1, z)
    return -special.k0e(z), kappa * special.k1e(z)  # Several times quicker.


def _sphere(d: int) -> float:
    """The length of the unit circle, or the area of the unit sphere."""
    return 2 * (d - 1) * np.pi
