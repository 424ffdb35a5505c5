"""Eigenvalues and singular values of kernels whose spectra are known."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special
from standin import disk, stand_in

import greentoolbox as gt

NODES, WEIGHTS = np.polynomial.legendre.leggauss(120)
X, W = (NODES + 1) / 2, WEIGHTS / 2


@pytest.fixture(scope="module")
def laplace():
    return stand_in("laplace", 1e-9)


def test_laplace_has_sines_and_inverse_squares(laplace):
    values, functions = laplace.eig(100)
    n = np.arange(1, 101)
    assert values.dtype == float
    assert np.allclose(1 / values, (np.pi * n) ** 2, rtol=1e-4)
    sines = np.sqrt(2) * np.sin(np.pi * n[:10, None] * laplace.data.x)
    assert np.allclose(functions[:10], sines, atol=1e-5)


def test_double_eigenvalues_stay_real_under_an_unsymmetric_error():
    values, _ = stand_in("periodic-helmholtz", 1e-4).eig(5)
    assert values.dtype == float
    assert np.allclose(1 / values, 225 - (2 * np.pi * np.array([2, 2, 3, 3, 1])) ** 2, rtol=2e-3)


def test_an_operator_that_is_not_self_adjoint_keeps_its_eigenvalues():
    values, _ = stand_in("advection-diffusion", 1e-9).eig(8)
    assert np.allclose(1 / values, -((np.pi * np.arange(1, 9)) ** 2) / 4, rtol=1e-6)


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.floats(0.3, 3), st.floats(-1, 1))
def test_singular_values_of_an_integral_with_a_jump_on_the_diagonal(gain, phase):
    def volterra(x, y):
        return gain * np.exp(1j * phase * x[:, None]) * (x[:, None] > y)

    left, values, right = replace(stand_in("laplace"), green=volterra).svd(6, x=X, y=X)
    assert np.allclose(values, gain / (np.pi * (np.arange(6) + 0.5)), rtol=1e-7)
    assert np.allclose((left * W) @ left.conj().T, np.eye(6), atol=1e-7)
    # The left function is the image of the right one; at x = 1 that is its integral.
    end = replace(stand_in("laplace"), green=volterra).svd(6, x=[1.0], y=X)[0][:, 0]
    assert np.allclose(gain * np.exp(1j * phase) * (right @ W), values * end, atol=1e-7)


def test_a_system_has_the_modes_of_its_matrix_times_those_of_its_kernel(laplace):
    mixing = np.array([[2.0, 1.0], [0.0, 0.7]])
    pairs = np.stack([laplace.data.f] * 2, axis=-1)
    model = replace(
        laplace,
        data=gt.Dataset(laplace.data.x, laplace.data.y, pairs, pairs),
        green=lambda x, y: laplace.green(x, y)[..., None, None] * mixing,
    )
    values, functions = model.eig(3, x=X)
    assert np.allclose(values * np.pi**2, [2, 0.7, 0.5])
    assert functions.shape == (3, len(X), 2)
    assert np.allclose(functions[1] @ [1, 1 / 1.3], 0, atol=1e-6)
    assert np.allclose(np.einsum("kxc,x->k", functions**2, W), 1)


def test_unequal_numbers_of_inputs_and_outputs_have_only_an_svd(laplace):
    data = replace(laplace.data, u=np.stack([laplace.data.u] * 2, axis=-1))
    model = replace(
        laplace, data=data, green=lambda x, y: laplace.green(x, y)[..., None, None] * [[3], [4]]
    )
    left, values, right = model.svd(2)
    assert (left.shape, right.shape) == ((2, 100, 2), (2, 100))
    assert np.allclose(values * np.pi**2, [5, 1.25])
    with pytest.raises(gt.InputError, match="svd"):
        model.eig(2)


def test_a_local_term_shifts_the_spectrum(laplace):
    values, _ = replace(laplace, local=lambda x: np.full(len(x), 0.5)).eig(4)
    assert np.allclose(values, 0.5 + (np.pi * np.arange(1, 5)) ** -2.0)


def test_the_disk_has_squared_bessel_zeros():
    values, functions = disk().eig(6, x=[[0.0, 0.0]])
    zeros = np.sort(np.concatenate([special.jn_zeros(abs(m), 2) for m in range(-2, 3)]))[:6]
    assert values.dtype == float
    assert np.allclose(-1 / values, zeros**2, rtol=1e-2)
    assert functions[0, 0] == pytest.approx(1 / np.sqrt(np.pi) / special.j1(zeros[0]), rel=1e-2)


@pytest.mark.parametrize("k", [0, -1, 2.5, True, 10**6])
def test_a_bad_count_is_refused(laplace, k):
    with pytest.raises(gt.InputError, match="whole number"):
        laplace.eig(k)


def test_points_outside_the_region_are_refused(laplace):
    with pytest.raises(gt.InputError, match="outside"):
        laplace.svd(1, y=[1.5])
