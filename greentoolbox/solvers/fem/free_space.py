"""Kernels known in closed form: those of free space, and of flow beside a plane wall."""

import numpy as np
from scipy.special import hankel1

from greentoolbox.arrays import Array


def fundamental(x: Array, y: Array, a: Array, c: complex, slope: bool) -> Array:
    """Φ with ∇·(a ∇Φ) + c Φ = δ(x − y) for constant a (m, d, d); or, if c = 0, its gradient."""
    d = x.shape[1]
    scale = np.trace(a, axis1=1, axis2=2) / d
    shape = a / scale[:, None, None]
    strength = (1 / (2 * (d - 1) * np.pi * scale * np.sqrt(np.linalg.det(shape))))[:, None]
    offset = x - y[:, None]
    dual = offset @ np.linalg.inv(shape)
    r = np.sqrt(np.einsum("mnd,mnd->mn", offset, dual))
    if slope:
        return ((strength / r**d)[..., None] * dual).transpose(1, 0, 2)
    wavenumber = 1j * np.sqrt(-c / scale[:, None] + 0j)  # on the branch that decays
    return (strength * _potential(r, d, wavenumber if c else None)).T


def _potential(r: Array, d: int, k: Array | None = None) -> Array:
    """The radial solution of ∇²u + k²u = 0 whose slope near 0 is r¹⁻ᵈ."""
    if d == 2:
        return np.log(r) if k is None else -0.5j * np.pi * hankel1(0, k * r)
    return -1 / r if k is None else -np.exp(1j * k * r) / r


def _outer(a: Array, b: Array) -> Array:
    return a[..., :, None] * b[..., None, :]


def stokeslet(offset: Array) -> Array:
    d = offset.shape[-1]
    r = np.linalg.norm(offset, axis=-1)[..., None, None]
    return _outer(offset, offset) / r**d - np.eye(d) * _potential(r, d)


def wall_images(x: Array, y: Array, images: Array) -> Array:
    """Blake's images, which stop a Stokeslet's flow on the plane midway between y and its image."""
    d = x.shape[1]
    height = (y - images) / 2
    mirror = np.eye(d) - 2 * _outer(height, height) / np.sum(height**2, axis=1)[:, None, None]
    offset = x[:, None] - images
    r = np.linalg.norm(offset, axis=-1)[..., None, None]
    dipole = np.eye(d) - d * _outer(offset, offset) / r**2
    lever = np.sum(height * (height - offset), axis=-1)[..., None, None]
    doublet = lever * dipole - _outer(offset, height) + _outer(height, offset)
    return 2 * doublet @ mirror / r**d - stokeslet(offset)
