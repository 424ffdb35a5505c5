"""Samples of each covariance kernel have its covariance."""

import numpy as np
import pytest
from scipy import special

import greentoolbox as gt


def box(dimension):
    """A simplex whose bounding box is [1, 3]ᵈ."""
    corners = 1 + 2 * np.vstack([np.zeros(dimension), np.eye(dimension)])
    return gt.Mesh(corners, np.arange(dimension + 1)[None])


def matern(nu):
    def correlation(d, ell):
        z = np.sqrt(2 * nu) * np.linalg.norm(d, axis=-1) / (2 * ell) + 1e-9
        return 2 ** (1 - nu) / special.gamma(nu) * z**nu * special.kv(nu, z)

    return correlation


def gaussian(d, ell):
    return np.exp(-np.sum(d**2, axis=-1) / (2 * (2 * ell) ** 2))


def periodic(d, ell):
    return np.exp(-2 * np.sum(np.sin(np.pi * d / 2) ** 2, axis=-1) / ell**2)


def band_limited(d, wavelength):
    z, order = 2 * np.pi * np.linalg.norm(d, axis=-1) / wavelength + 1e-9, d.shape[-1] / 2
    return special.gamma(order + 1) * special.jv(order, z) * (2 / z) ** order


class Identity:
    """Stands in for a generator, so that each sample is one term of the series."""

    def __init__(self):
        self.rng = np.random.default_rng(0)

    def __getattr__(self, name):
        return getattr(self.rng, name)

    def standard_normal(self, shape):
        return np.eye(shape[0], int(np.prod(shape[1:]))).reshape(shape)


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize(
    ("name", "parameters", "correlation"),
    [
        ("se", {}, gaussian),
        ("periodic", {}, periodic),
        ("matern", {"nu": 0.5}, matern(0.5)),
        ("matern", {"nu": 3.7}, matern(3.7)),
        ("band-limited", {}, band_limited),
    ],
)
def test_sample_covariance(name, parameters, correlation, dimension):
    rng = np.random.default_rng(0)
    functions = gt.kernel(name, length_scale=0.1, **parameters).sample(box(dimension), 1500, rng)
    points = 1.2 + np.geomspace(0.005, 1, 10)[:, None] * np.ones(dimension)
    f = functions(points)
    assert np.abs(f.T @ f / len(f) - correlation(points[:, None] - points, 0.1)).max() < 0.13


class ByCovariance(gt.Kernel):
    def covariance(self, x, y):
        return gaussian(2 * (x - y), self.length_scale)


@pytest.mark.parametrize("length_scale", [0.03, 1, 100])
@pytest.mark.parametrize(
    ("kernel", "correlation", "tolerance"),
    [
        (gt.kernels()["se"], gaussian, 1e-12),
        (gt.kernels()["periodic"], periodic, 1e-10),
        (gt.kernels()["matern"], matern(2.5), 1e-4),
        (ByCovariance, gaussian, 1e-7),
    ],
)
def test_the_series_has_the_exact_covariance(kernel, correlation, tolerance, length_scale):
    x = np.linspace(1, 3, 37)
    terms = kernel(length_scale).sample(box(1), 1000, Identity())(x)
    exact = correlation((x[:, None] - x)[..., None], length_scale)
    assert np.abs(terms.T @ terms - exact).max() < tolerance


@pytest.mark.parametrize(
    "kernel", [*map(gt.kernel, ["se", "periodic", "matern", "band-limited"]), ByCovariance()]
)
def test_samples_are_smooth_enough_to_solve_for(kernel):
    data = gt.generate("identity", kernel=kernel, pairs=3, sensors=50, forcing_points=50)
    assert np.abs(data.u - data.f).max() < 1e-8


@pytest.mark.parametrize(
    ("name", "parameters"),
    [("se", {"length_scale": 0}), ("se", {"length_scale": 1e-9}), ("matern", {"nu": -1})],
)
def test_bad_parameters_are_refused(name, parameters):
    with pytest.raises(gt.InputError):
        gt.kernel(name, **parameters).sample(box(1), 1, np.random.default_rng(0))


def test_a_kernel_must_be_a_covariance():
    class Box(gt.Kernel):
        def covariance(self, x, y):
            return 1.0 * (np.abs(x - y)[..., 0] < 0.2)

    for kernel, message in [(Box(), "not positive semidefinite"), (gt.Kernel(), "needs a cov")]:
        with pytest.raises(gt.PluginError, match=message):
            gt.generate("laplace", kernel=kernel)
